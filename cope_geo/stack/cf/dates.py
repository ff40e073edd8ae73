"""The dates of a CF variable's layers."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ...base.arrays import Array
from ...base.errors import CopeError, option
from ...base.interfaces import ArrayFile, Key, Variable
from ...base.notes import Notes
from ..time import units as time_units
from ..time.calendars import Calendar, Stamp
from ..time.spacing import MONTHLY, YEARLY, cadence
from ..time.text import find_dates
from ..values.packing import numbers_in
from .roles import attribute, companions, is_numeric, role_of, strings, text
from .space import bounds_of, coordinate_values

Dates = tuple[list[Stamp], Calendar]
_PARTS = {
    "year": "years?|yr|yyyy",
    "month": "months?|mon|mo|mm",
    "day": "days?|dd|dy|day_?of_?month",
    "yearday": "doy|yday|jday|day_?of_?year|julian_?day",
    "hour": "hours?|hr|hh",
    "minute": "minutes?",
}


def find_dates_of(
    file: ArrayFile, name: str, dim: str | None, picks: Mapping[str, int], notes: Notes
) -> Dates | None:
    """The dates along the layers' dimension `dim`, or the one date of a single map."""
    parts = _parts(file, name, dim, picks)
    found = []
    for order, (other, variable) in enumerate(companions(file, name).items()):
        dims = variable.dims if is_numeric(variable) else variable.dims[:1]
        loose = [one for one in dims if one not in picks]
        along = loose == ([dim] if dim else []) or (
            not is_numeric(variable) and not dim and len(variable.dims) == 1
        )
        is_time = role_of(other, variable) == "time" or (other == dim and not is_numeric(variable))
        in_parts = other == parts.get("year") and len(parts) > 1
        if (along and is_time) or in_parts:
            issued = (
                "reference" in other + attribute(variable, "standard_name") or "reftime" in other
            )
            bare = is_numeric(variable) and not time_units.is_time_units(
                attribute(variable, "units")
            )
            rank = 1 if in_parts else 2 if bare or other == parts.get("year") else 0
            # WRF's text Times is exact, where its float32 XTIME is not.
            found.append((issued, rank, other != "Times", order, other))
    for _, rank, *_, other in sorted(found):
        variable = file.variables[other]
        if rank == 1:
            values = {part: _picked(file, one, picks) for part, one in parts.items()}
            stated = "calendar" in variable.attrs
            dates: Dates | None = time_units.from_parts(
                values, _calendar(variable) if stated else None
            )
        elif is_numeric(variable):
            dates = decode_dates(file, other, _key(variable, picks))
        else:
            count = variable.shape[0] if dim else 1
            read = find_dates(strings(file.read(other, _key(variable, picks)), count))
            dates = (read.stamps, read.calendar) if read else None
        if dates:
            if other == parts.get("year") and other != dim:
                _check_distinct(dates[0], list(parts.values()))
            _note_absent_bounds(file, other, dates, notes)
            return dates
    return _band_dates(file, name) if dim == "band" else None


def _key(variable: Variable, picks: Mapping[str, int]) -> Key:
    return tuple(picks.get(dim, slice(None)) for dim in variable.dims)


def _picked(file: ArrayFile, name: str, picks: Mapping[str, int]) -> Array:
    return np.ravel(coordinate_values(file, name, _key(file.variables[name], picks)))


def _parts(file: ArrayFile, name: str, dim: str | None, picks: Mapping[str, int]) -> dict[str, str]:
    """The variables that hold the year, the month and so on, if together they date the layers."""
    parts: dict[str, str] = {}
    for other, variable in companions(file, name).items():
        counts = is_numeric(variable) and " since " not in attribute(variable, "units")
        if counts and set(variable.dims) <= {dim, *picks}:
            for part, names in _PARTS.items():
                if re.fullmatch(names, other.lower()):
                    parts.setdefault(part, other)
    if "month" not in parts and "day" in parts:
        parts.setdefault("yearday", parts.pop("day"))
    if "day" not in parts and "yearday" not in parts:
        parts = {part: parts[part] for part in ("year", "month") if part in parts}
    runs_along = dim is None or any(dim in file.variables[one].dims for one in parts.values())
    return parts if runs_along else {}


def _check_distinct(stamps: list[Stamp], names: list[str]) -> None:
    """Layers that share a year or a month are finer steps, not copies of one."""
    if 1 < len(set(stamps)) < len(stamps) and all(stamp.text for stamp in stamps):
        raise CopeError(
            f"Its layers are dated only by {' and '.join(names)}, and several share a date. Give "
            f"their full dates with {option('dates')}, or set that to none if they are replicates."
        )


def _note_absent_bounds(file: ArrayFile, name: str, dates: Dates, notes: Notes) -> None:
    named = attribute(file.variables[name], "bounds")
    if not named or len(file.variables[name].dims) > 1 or bounds_of(file, name) is not None:
        return
    absent = f"The bounds {named!r} that {name!r} names are absent or misshapen"
    stamps, days = dates[0], cadence(*dates) if len(dates[0]) > 1 else MONTHLY
    # The parts of a date, from the second up, that are at their lowest where a step begins.
    step, parts = ("year", 3) if days >= YEARLY else ("month", 2) if days >= MONTHLY else ("day", 1)
    if days >= 1 and all(stamp.date[-parts:] == (1, 1, 0)[-parts:] for stamp in stamps):
        notes.warn(
            f"{absent}, and each stamp lies where a {step} begins. If the stamps mark the ends of "
            f"their steps, every layer is dated one step late. Give the file or Dataset that holds "
            f"the bounds, or the true dates with {option('dates')}."
        )
    else:
        notes.remark(f"{absent}, so each layer is dated by its stamp.")


def band_descriptions(variable: Variable) -> list[str]:
    """rioxarray lists them as the long name: all of the file's, even after a selection."""
    names = variable.attrs.get("long_name")
    return [text(one) for one in names] if isinstance(names, (list, tuple)) else []


def _band_dates(file: ArrayFile, name: str) -> Dates | None:
    by_number = dict(enumerate(band_descriptions(file.variables[name]), start=1))
    if not by_number or "band" not in file.variables or not is_numeric(file.variables["band"]):
        return None
    found = find_dates([by_number.get(band, "") for band in file.read("band").tolist()])
    return (found.stamps, found.calendar) if found else None


def _calendar(variable: Variable) -> Calendar:
    name = attribute(variable, "calendar") or attribute(variable, "calendar_type")
    lengths = numbers_in(variable.attrs.get("month_lengths"))
    if lengths and "leap_year" not in variable.attrs:
        return Calendar.of_months(lengths)
    return Calendar.named(name)


def _are_years(values: Array) -> bool:
    return bool(np.all((values >= 1600) & (values < 2500)))


def _packed_dates(values: Array, stated: Calendar | None, is_bare: bool) -> Dates | None:
    """Whole numbers such as 200412, 20041231 or 2004123118, if every one of them is a date."""
    rest = np.asarray(values, float)
    smaller: list[Array] = []
    if not np.all(np.isfinite(rest) & (rest == np.round(rest))):
        return None
    while len(smaller) < 3 and (not smaller or rest.max() >= 10_000):
        rest, part = np.divmod(rest, 100)
        smaller.insert(0, part)
    if is_bare and not _are_years(rest):
        return None
    try:
        parts = dict(zip(("year", "month", "day", "hour"), (rest, *smaller)))
        return time_units.from_parts(parts, stated)
    except CopeError:
        return None


def decode_dates(file: ArrayFile, name: str, key: Key, *, bounded: bool = True) -> Dates | None:
    variable = file.variables[name]
    values = np.ravel(coordinate_values(file, name, key))
    units, calendar = attribute(variable, "units"), _calendar(variable)
    if not time_units.is_time_units(units):
        is_bare = units.lower() in ("", "1", "-", "none")
        is_year = name.lower().startswith("year") or (is_bare and _are_years(values))
        if not (is_year or units.lower() == "yyyymmdd"):
            stated = calendar if "calendar" in variable.attrs else None
            is_packed = is_bare or units.lower() in ("yyyymm", "yyyymmddhh")
            return _packed_dates(values, stated, is_bare) if is_packed else None
        units = "year" if is_year else "day as %Y%m%d"
    bounds = bounds_of(file, name) if bounded and len(variable.dims) <= 1 else None
    if bounds is not None:
        own_units = attribute(file.variables[attribute(variable, "bounds")], "units")
        bounds = bounds[key].reshape(-1, 2)
        if own_units != units and time_units.is_time_units(own_units):
            return time_units.decode(bounds.mean(axis=1), own_units, calendar, bounds), calendar
    return time_units.decode(values, units, calendar, bounds), calendar
