"""Open inputs as one stack."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .. import limits
from ..backend import ArrayFile, Backend
from ..errors import CopeError, listing, option
from ..notes import Notes
from ..settings import DUPLICATES, check_choice
from .cf.source import array_source
from .dating import date_layers
from .paths import expand, is_sidecar, kind_of, split_subdataset
from .raster import raster_source
from .source import ReadOptions, Source, damaged
from .space.crs import read_crs
from .stack import LayerStack, place
from .values import NoData


@dataclass(frozen=True)
class Input:
    """A path, folder or pattern, or an array that is open already.

    `crs` and `nodata` are what the user set on this input alone, as on a layer in QGIS.
    """

    name: str
    array: ArrayFile | None = None
    variable: str | None = None
    crs: str | None = None
    nodata: NoData | None = None
    ignore_own_nodata: bool = False


def open_stack(
    backend: Backend,
    inputs: Sequence[Input],
    *,
    variable: str | None = None,
    select: Mapping[str, Any] | None = None,
    dates: Any = None,
    crs: Any = None,
    nodata: Any = None,
    duplicates: str = DUPLICATES[0],
    check: Callable[[], None] = lambda: None,
) -> LayerStack:
    check_choice("duplicates", duplicates, DUPLICATES)
    files = _files(inputs)
    options = ReadOptions(
        variable=variable,
        select=dict(select or {}),
        crs=None if crs is None else read_crs(crs),
        nodata=NoData.read(nodata),
        dated=dates is None,
        alone=len(files) == 1,
    )
    notes = Notes()
    sources = []
    for item in files:
        check()
        own = replace(
            options,
            variable=options.variable or item.variable,
            crs=options.crs or item.crs,
            nodata=options.nodata or item.nodata,
            own_nodata=not item.ignore_own_nodata,
        )
        sources.append(_open(backend, item, own, notes))
    _check_one_variable(sources)
    limits.check_map(sources[0].grid.shape[0] * sources[0].grid.shape[1])
    limits.check(
        sum(s.count for s in sources), limits.STEPS, "steps", "Aggregate the files in time first."
    )
    placed = place(sources)
    dated = date_layers(placed, dates, duplicates, notes)
    given = {
        "variable": variable or files[0].variable,
        "select": select,
        "dates": dates,
        "crs": crs,
        "nodata": nodata,
    }
    reading = {
        key: _recorded(value)
        for key, value in given.items()
        if value is not None and (key != "select" or value)
    }
    on_layers = {
        item.name: {
            "crs": item.crs,
            "nodata": item.nodata and str(item.nodata.ranges),
            "ignore_own_nodata": item.ignore_own_nodata,
        }
        for item in files
        if item.crs or item.nodata or item.ignore_own_nodata
    }
    if on_layers:
        reading["layer_settings"] = on_layers
    if duplicates != DUPLICATES[0]:
        reading["duplicates"] = duplicates
    return LayerStack(
        placed,
        dated.layers,
        placed[0].grid,
        dated.calendar,
        notes,
        dated.why_undated,
        dated.reordered,
        reading=reading,
    )


def _recorded(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): str(item) for key, item in value.items()}
    is_list = hasattr(value, "__iter__") and not isinstance(value, str)
    return ",".join(map(str, getattr(value, "values", value))) if is_list else str(value)


def _files(inputs: Sequence[Input]) -> list[Input]:
    files = []
    for item in inputs:
        if item.array is not None:
            files.append(item)
            continue
        text, variable = split_subdataset(item.name)
        files += [
            replace(item, name=path, variable=variable or item.variable) for path in expand(text)
        ]
    # A shell pattern such as tas_* also catches tas_1971.tif.aux.xml.
    files = [item for item in files if item.array is not None or not is_sidecar(item.name)] or files
    if not files:
        raise CopeError("No input was given. Name one or more rasters.")
    seen = set()
    for item in files:
        key = (
            id(item.array)
            if item.array is not None
            else (os.path.realpath(item.name), item.variable)
        )
        if key in seen:
            raise CopeError(
                f"{item.name} is given twice, which would overstate the confidence. Give it once."
            )
        seen.add(key)
    return files


def _open(backend: Backend, item: Input, options: ReadOptions, notes: Notes) -> Source:
    kind = "array" if item.array is not None else kind_of(item.name)
    # Values are read later, perhaps from another folder or on a worker.
    path = os.path.abspath(item.name) if os.path.exists(item.name) else item.name
    try:
        if item.array is not None:
            options = replace(options, variable=item.variable or options.variable)
            return array_source(
                item.name, item.array, options, notes, is_netcdf=False, on_disk=False
            )
        if kind != "raster":
            file = backend.open_zarr(path) if kind == "zarr" else backend.open_netcdf(path)
            return array_source(
                item.name, file, options, notes, is_netcdf=kind == "netcdf", on_disk=True
            )
        raster = backend.open_raster(path)
        if not raster.header.bands and raster.header.subdatasets:
            raster = backend.open_raster(_subdataset(raster.header.subdatasets, options.variable))
            options = replace(options, variable=None)
        return raster_source(item.name, raster, options)
    except OSError as error:
        raise damaged(item.name, error) from error
    except CopeError as error:
        raise CopeError(f"{item.name}: {error.marked}") from error


def _subdataset(names: Sequence[str], wanted: str | None) -> str:
    by_name = {name.rsplit(":", 1)[-1].strip('"/'): name for name in names}
    if wanted not in by_name:
        raise CopeError(f"It holds {listing(by_name, 30)}. Choose one with {option('variable')}.")
    return by_name[str(wanted)]


def _check_one_variable(sources: Sequence[Source]) -> None:
    named = [
        source
        for source in sources
        if source.variable and source.on_disk and not source.descriptions
    ]
    for source in named[1:]:
        if source.variable != named[0].variable:
            raise CopeError(
                f"{source.name} holds {source.variable!r}, but {named[0].name} holds "
                f"{named[0].variable!r}. Give the files of one variable only."
            )
