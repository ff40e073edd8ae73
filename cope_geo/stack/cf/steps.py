"""The dimensions of a CF variable besides its grid: which one holds the layers, and their dates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...backend import ArrayFile, Key, Variable
from ...errors import CopeError, listing, option
from ..source import ReadOptions
from ..time import units as time_units
from ..time.calendars import Calendar, Stamp, month_stamp
from ..time.text import find_dates
from ..values import numbers_in
from .roles import attribute, companions, is_numeric, role_by_name, role_of, text
from .space import bounds_of, coordinate_values

Dates = tuple[list[Stamp], Calendar]
_MERGED = "expver"  # ERA5 splits final and preliminary data along it


@dataclass(frozen=True)
class Steps:
    """`picks` fixes the dimensions that are neither the grid's, `dim` nor `merged`."""

    dim: str | None
    picks: dict[str, int]
    merged: str | None


def find_steps(
    file: ArrayFile, name: str, grid_dims: tuple[str, str], options: ReadOptions
) -> Steps:
    variable = file.variables[name]
    sizes = {dim: size for dim, size in zip(variable.dims, variable.shape) if dim not in grid_dims}
    if 0 in variable.shape:
        raise CopeError(f"Its variable {name!r} is empty. Download or write the file again.")
    picks = {}
    for dim, value in options.select.items():
        if dim not in sizes:
            raise CopeError(
                f"{option('select')} names {dim!r}, but the dimensions to select along are: "
                f"{listing(sizes) or 'none'}."
            )
        picks[dim] = _position(file, name, dim, sizes[dim], value)
    free = [dim for dim, size in sizes.items() if dim not in picks and size > 1]
    merged = _MERGED if _MERGED in free else None
    free = [dim for dim in free if dim != merged]
    roles = {dim: _dim_role(file, name, dim) for dim in sizes}
    times = [dim for dim in free if roles[dim] == "time"]
    # In a set of files the layers are the files or their times, never each file's own members.
    others = [
        dim for dim in free if roles[dim] != "z" and (options.alone or "time" not in roles.values())
    ]
    layer = next(iter(times or others), None)
    for dim in free:
        if dim != layer:
            labels = _labels(file, name, dim, sizes[dim])
            raise CopeError(
                f"Its variable {name!r} has the further dimension {dim!r} ({listing(labels)}). "
                f"Pick one value with {option('select')}, as in {dim}={labels[0]}."
            )
    return Steps(
        layer, {dim: picks.get(dim, 0) for dim in sizes if dim not in (layer, merged)}, merged
    )


def _dim_role(file: ArrayFile, name: str, dim: str) -> str | None:
    roles = [role_of(other, v) for other, v in companions(file, name).items() if v.dims == (dim,)]
    if dim in file.variables and role_of(dim, file.variables[dim]):
        return role_of(dim, file.variables[dim])
    return "time" if "time" in roles else role_by_name(dim)


def _labels(file: ArrayFile, name: str, dim: str, size: int) -> list[str]:
    """What to call each position of a dimension: its coordinate, or else its index from 0."""
    if dim not in file.variables or file.variables[dim].dims[:1] != (dim,):
        return [str(position) for position in range(size)]
    if not is_numeric(file.variables[dim]):
        return _strings(file.read(dim), size)
    dates = _decode(file, dim, ()) if role_of(dim, file.variables[dim]) == "time" else None
    return (
        [str(stamp) for stamp in dates[0]]
        if dates
        else [f"{v:.7g}" for v in coordinate_values(file, dim)]
    )


def _position(file: ArrayFile, name: str, dim: str, size: int, value: Any) -> int:
    labels = _labels(file, name, dim, size)
    wanted = str(value).strip()
    number = f"{numbers_in(wanted)[0]:.7g}" if len(numbers_in(wanted)) == 1 else wanted
    found = [i for i, label in enumerate(labels) if label in (wanted, number)]
    found = found or [
        i for i, label in enumerate(labels) if label.startswith((f"{wanted}-", f"{wanted} "))
    ]
    if len(found) != 1:
        raise CopeError(
            f"{option('select')} {dim}={value} must match one of: {listing(labels, 20)}."
        )
    return found[0]


def _strings(values: Any, count: int) -> list[str]:
    """NetCDF-3 stores each string as a row of characters."""
    rows = np.asarray(values).reshape(count, -1).tolist()
    return [
        text(b"".join(row) if isinstance(row[0], bytes) else "".join(map(str, row))) for row in rows
    ]


def find_dates_of(file: ArrayFile, name: str, steps: Steps) -> Dates | None:
    """The dates along the layers, or the one date of a single map."""
    found = []
    for order, (other, variable) in enumerate(companions(file, name).items()):
        dims = variable.dims if is_numeric(variable) else variable.dims[:1]
        loose = [dim for dim in dims if dim not in steps.picks]
        along = loose == ([steps.dim] if steps.dim else []) or (
            not is_numeric(variable) and not steps.dim and len(variable.dims) == 1
        )
        is_time = role_of(other, variable) == "time" or (
            other == steps.dim and not is_numeric(variable)
        )
        if along and is_time:
            issued = (
                "reference" in other + attribute(variable, "standard_name") or "reftime" in other
            )
            bare = is_numeric(variable) and not time_units.is_time_units(
                attribute(variable, "units")
            )
            # WRF's text Times is exact, where its float32 XTIME is not.
            found.append((issued, bare, other != "Times", order, other))
    for *_, other in sorted(found):
        variable = file.variables[other]
        key = tuple(steps.picks.get(dim, slice(None)) for dim in variable.dims)
        if is_numeric(variable):
            dates = _decode(file, other, key)
        else:
            count = variable.shape[0] if steps.dim else 1
            read = find_dates(_strings(file.read(other, key), count))
            dates = (read.stamps, read.calendar) if read else None
        if dates:
            return dates
    return _band_dates(file, name) if steps.dim == "band" else None


def band_descriptions(variable: Variable) -> list[str]:
    """rioxarray lists them as the long name: all of the file's, even after a selection."""
    names = variable.attrs.get("long_name")
    return [text(one) for one in names] if isinstance(names, (list, tuple)) else []


def _band_dates(file: ArrayFile, name: str) -> Dates | None:
    descriptions = band_descriptions(file.variables[name])
    if not descriptions or "band" not in file.variables:
        return None
    by_number = {str(number): one for number, one in enumerate(descriptions, start=1)}
    bands = _labels(file, name, "band", file.variables["band"].shape[0])
    found = find_dates([by_number.get(band, "") for band in bands])
    return (found.stamps, found.calendar) if found else None


def _decode(file: ArrayFile, name: str, key: Key) -> Dates | None:
    variable = file.variables[name]
    values = coordinate_values(file, name, key).ravel()
    units = attribute(variable, "units")
    calendar = Calendar.named(
        attribute(variable, "calendar") or attribute(variable, "calendar_type")
    )
    if not time_units.is_time_units(units):
        if units.lower() == "yyyymm" and np.all((values % 100 >= 1) & (values % 100 <= 12)):
            return [month_stamp(*divmod(int(value), 100)) for value in values], calendar
        is_year = name.lower().startswith("year") or (
            not units and np.all((values >= 1600) & (values < 2500))
        )
        if not (is_year or units.lower() == "yyyymmdd"):
            return None
        units = "year" if is_year else "day as %Y%m%d"
    bounds = bounds_of(file, name) if len(variable.dims) <= 1 else None
    if bounds is not None:
        own_units = attribute(file.variables[attribute(variable, "bounds")], "units")
        bounds = bounds[key].reshape(-1, 2)
        if own_units != units and time_units.is_time_units(own_units):
            return time_units.decode(bounds.mean(axis=1), own_units, calendar, bounds), calendar
    return time_units.decode(values, units, calendar, bounds), calendar
