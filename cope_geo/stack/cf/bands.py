"""A NetCDF of Band1, Band2, ..., as GDAL writes a raster: its variables are one stack's layers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...base.arrays import Array, Window
from ...base.errors import CopeError, counted, listing, option
from ...base.interfaces import ArrayFile, Band, RasterFile, RasterHeader, Variable
from ...base.notes import Notes
from ..raster.source import RasterReader, raster_source
from ..source import Reader, ReadOptions, Source
from ..values.findings import Findings
from .roles import attribute, data_variables, named_variables, short_name, text

_BAND = re.compile(r"band_?(\d+)", re.I)


def band_names(file: ArrayFile, wanted: str | None) -> list[str]:
    """The bands in the order of their numbers, if the variables asked for are several bands."""
    names = (wanted is not None and named_variables(file, wanted)) or data_variables(file)
    numbers = {name: int(m[1]) for name in names if (m := _BAND.fullmatch(short_name(name)))}
    grids = {file.variables[name].dims for name in names}
    if not (len(set(numbers.values())) == len(names) > 1 and len(grids) == 1):
        return []
    return sorted(names, key=numbers.__getitem__) if len(grids.pop()) == 2 else []


@dataclass(frozen=True)
class _BandsReader:
    readers: Sequence[Reader]

    def read(self, steps: Sequence[int], window: Window, findings: Findings) -> Array:
        return np.concatenate([self.readers[step].read([0], window, findings) for step in steps])


@dataclass(frozen=True)
class _Described:
    header: RasterHeader


def stack_of_bands(
    first: Source,
    file: ArrayFile,
    readers: dict[str, Reader],
    options: ReadOptions,
    notes: Notes,
) -> Source:
    """Bands are chosen and dated as those of the raster that they came from."""
    names = list(readers)
    by_name = options.variable is not None and bool(named_variables(file, options.variable))
    bands = [_band(file.variables[name]) for name in names]
    header = RasterHeader((1, 1), None, None, bands, {}, (1, 1), False)
    raster = raster_source(
        first.name,
        cast(RasterFile, _Described(header)),
        replace(options, crs=None, variable=None if by_name else options.variable),
        notes,
    )
    chosen = list(cast(RasterReader, raster.reader).bands)
    units = {bands[band].units for band in chosen} - {""}
    if len(units) > 1:
        raise CopeError(
            f"Its bands are in different units: {listing(sorted(units))}. Choose those of one "
            f"variable with {option('variable')}, as in {names[chosen[0]]} or a list of such names."
        )
    notes.remark(
        f"Variables named as bands were read as one stack: {counted(len(chosen), 'layer')}."
    )
    return replace(
        first,
        reader=_BandsReader([readers[names[band]] for band in chosen]),
        count=len(chosen),
        stamps=raster.stamps,
        calendar=raster.calendar,
        why_undated=raster.why_undated,
        descriptions=raster.descriptions,
        variable=raster.variable,
        long_name="",
        units="".join(units),
    )


def _band(variable: Variable) -> Band:
    tags: dict[str, str] = {
        key: text(value) for key, value in variable.attrs.items() if np.ndim(value) == 0
    }
    title = tags.pop("long_name", "")
    title = "" if title.startswith("GDAL Band Number") else title
    return Band(
        variable.dtype,
        units=attribute(variable, "units"),
        description=attribute(variable, "DESCRIPTION") or title,
        tags=tags,
    )
