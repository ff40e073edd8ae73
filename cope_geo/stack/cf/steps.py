"""The dimensions of a CF variable besides its grid: which one holds the layers."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...base.errors import CopeError, listing, option
from ...base.interfaces import ArrayFile
from ...base.notes import Notes
from ..source import ReadOptions
from .roles import attribute, companions, is_level, is_numeric, role_by_name, role_of
from .select import choices, find_picks
from .space import coordinate_values

_MERGED = "expver"  # ERA5 splits final and preliminary data along it
_COUNTING = r"|1|-|none|unknown|unitless|(layer|band|index|day|week|month)s?"


@dataclass(frozen=True)
class Steps:
    """`picks` fixes the dimensions that are neither the grid's, `dim` nor `merged`."""

    dim: str | None
    picks: dict[str, int]
    merged: str | None


def find_steps(
    file: ArrayFile, name: str, grid_dims: tuple[str, str], options: ReadOptions, notes: Notes
) -> Steps:
    variable = file.variables[name]
    sizes = {dim: size for dim, size in zip(variable.dims, variable.shape) if dim not in grid_dims}
    if 0 in variable.shape:
        raise CopeError(f"Its variable {name!r} is empty. Download or write the file again.")
    picks = find_picks(file, name, sizes, options.select, notes)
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
    bare = len(free) == 1 and "time" not in roles.values() and _is_bare_z(file, name, free[0])
    if layer is None and bare and (not options.dated or (options.alone and _counts(file, free[0]))):
        layer = free[0]
        (notes.warn if options.dated else notes.remark)(
            f"The dimension {layer!r} has no units, and was taken to count layers. If it holds "
            f"heights or depths, pick one with {option('select')}."
        )
    for dim in free:
        if dim != layer:
            key, labels = choices(file, name, dim, sizes[dim])
            as_layers = (
                f" If these are layers, date them with {option('dates')}, or set it to none."
            )
            raise CopeError(
                f"Its variable {name!r} has the further dimension {dim!r} ({listing(labels)}). "
                f"Pick one value with {option('select')}, as in {key}={labels[0]}."
                + as_layers
                * bare
            )
    return Steps(
        layer, {dim: picks.get(dim, 0) for dim in sizes if dim not in (layer, merged)}, merged
    )


def _dim_role(file: ArrayFile, name: str, dim: str) -> str | None:
    along = {other: v for other, v in companions(file, name).items() if v.dims == (dim,)}
    own = role_of(dim, along[dim]) if dim in along else None
    if own and not _is_bare_z(file, name, dim):
        return own
    if any(role_of(other, variable) == "time" for other, variable in along.items()):
        return "time"
    listed = [dim, *attribute(file.variables[name], "coordinates").split()]
    stated = any(
        is_level(variable) if other in listed else role_of(other, variable) == "z"
        for other, variable in along.items()
    )
    return role_by_name(dim) or ("z" if stated else None)


def _is_bare_z(file: ArrayFile, name: str, dim: str) -> bool:
    """Whether only the letter z speaks for levels. R's raster calls the layers of a stack so."""
    return dim.lower() == "z" and not any(
        is_level(variable)
        or (other == dim and not re.fullmatch(_COUNTING, attribute(variable, "units").lower()))
        for other, variable in companions(file, name).items()
        if variable.dims == (dim,)
    )


def _counts(file: ArrayFile, dim: str) -> bool:
    if dim not in file.variables or not is_numeric(file.variables[dim]):
        return False
    values = coordinate_values(file, dim)
    return bool(np.array_equal(values, np.arange(1, values.size + 1)))
