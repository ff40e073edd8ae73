"""Open inputs as one stack."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from ..base import limits
from ..base.errors import CopeError, counted, listing, option
from ..base.interfaces import ArrayFile, Backend
from ..base.local import absolute
from ..base.notes import Notes
from ..base.text import matching_names
from ..base.urls import is_remote, public_name
from .cf.source import array_source
from .converting import as_meant, in_units
from .dating import date_layers
from .one_grid import on_one_grid
from .options import Reading
from .paths import expand, is_sidecar, kind_of, split_subdataset
from .raster.bands import not_held, one_of
from .raster.source import raster_source
from .remote.file import open_raster
from .running import as_amounts, with_running_noticed
from .source import ReadOptions, Source, damaged
from .space.crs import read_crs
from .space.moving import check_width
from .stack import LayerStack
from .time.calendars import Stamp
from .values.decoder import NoData
from .variable_names import NotHeld
from .variables import check_one_variable, named_after


@dataclass(frozen=True)
class Input:
    """A path, folder or pattern, or an array that is open already.

    `crs` and `nodata` are what the user set on this input alone, as on a layer in QGIS. A URL is
    opened at its `address`, and its `name` keeps only what may be shown.
    """

    name: str
    array: ArrayFile | None = None
    variable: str | None = None
    crs: str | None = None
    nodata: NoData | None = None
    ignore_own_nodata: bool = False
    address: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        path = split_subdataset(self.name)[0]
        if is_remote(path) and not self.address:
            object.__setattr__(self, "address", path)
            object.__setattr__(self, "name", public_name(path))


def open_stack(
    backend: Backend,
    inputs: Sequence[Input],
    reading: Reading,
    check: Callable[[], None] = lambda: None,
) -> LayerStack:
    variable, dates, duplicates = reading.variable, reading.dates, reading.duplicates
    files = files_of(inputs)
    options = ReadOptions(
        variable=variable,
        select=dict(reading.select or {}),
        crs=None if reading.crs is None else read_crs(reading.crs),
        nodata=NoData.read(reading.nodata),
        dated=dates is None,
        alone=len(files) == 1,
    )
    notes = Notes()
    sources = _open_all(backend, files, options, notes, check)
    check_one_variable(sources, notes, variable, dates, keeps_one=duplicates != "refuse")
    limits.check(
        sum(s.count for s in sources), limits.STEPS, "steps", "Aggregate the files in time first."
    )
    sources = [as_meant(source, reading.input_units, notes) for source in sources]
    sources = in_units(sources, reading.units.strip(), notes) if reading.units else sources
    placed = on_one_grid(backend, sources, reading, notes)
    limits.check_map(placed[0].grid.shape[0] * placed[0].grid.shape[1])
    if reading.smooth:
        check_width(placed[0].grid, reading.smooth, "smooth")
    dated = date_layers(placed, dates, duplicates, notes)
    if dates is None:
        _remark_on_parts(placed[0], dated.layers[0].stamp, notes)
    placed, layers = dated.sources, dated.layers
    if reading.accumulated:
        placed, layers = as_amounts(placed, layers, dated.calendar, notes, check)
    else:
        placed = with_running_noticed(placed, layers, dated.calendar, notes, check)
    on_layers = {
        item.name: {
            "crs": item.crs,
            "nodata": item.nodata and str(item.nodata.ranges),
            "ignore_own_nodata": item.ignore_own_nodata,
        }
        for item in files
        if item.crs or item.nodata or item.ignore_own_nodata
    }
    stack = LayerStack(
        placed,
        layers,
        placed[0].grid,
        dated.calendar,
        notes,
        dated.why_undated,
        dated.reordered,
        reading=replace(reading, variable=variable or files[0].variable),
        layer_settings=on_layers,
    )
    if reading.counts:
        return stack.count(reading.count_above, reading.count_below, reading.season or "annual")
    return stack.seasonal(reading.season, reading.aggregate or "mean") if reading.season else stack


def _remark_on_parts(source: Source, stamp: Stamp | None, notes: Notes) -> None:
    """Outside GRIB, the only dates of rasters that have a length are dekads and pentads."""
    if source.descriptions and not source.level and stamp and stamp.days:
        notes.remark(
            f"The names were read as {'dekads' if stamp.days > 6 else 'pentads'}, each dated by "
            f"its first day. If they are not, give the dates with {option('dates')}."
        )


def files_of(inputs: Sequence[Input]) -> list[Input]:
    files = []
    for item in inputs:
        if item.array is not None or item.address:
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
                + (" URLs must differ in more than their query." if item.address else "")
            )
        seen.add(key)
    return files


def _open_all(
    backend: Backend,
    files: Sequence[Input],
    options: ReadOptions,
    notes: Notes,
    check: Callable[[], None],
) -> list[Source]:
    """The inputs that hold what was asked for. Rasters of other variables are left out."""

    def opened(item: Input, variable: str | None) -> Source:
        check()
        own = replace(
            options,
            variable=variable,
            crs=options.crs or item.crs,
            nodata=options.nodata or item.nodata,
            own_nodata=not item.ignore_own_nodata,
        )
        return _open(backend, item, own, notes)

    sources, lacking = {}, {}
    for at, item in enumerate(files):
        try:
            sources[at] = opened(item, options.variable or item.variable)
        except NotHeld as error:
            if item.array is not None:
                raise CopeError(error.marked) from None
            lacking[at] = error
    if lacking and options.variable:
        named = named_after(options.variable, [item.name for item in files])
        # What a file says of its bands counts for more than its name, unless only names differ.
        only_names_differ = not sources and len(named) < len(files)
        for at in named:
            if at in lacking and (only_names_differ or not lacking[at].names):
                sources[at] = opened(files[at], None)
                del lacking[at]
    if not sources:
        raise CopeError(next(iter(lacking.values())).marked)
    if lacking:
        notes.remark(
            f"{counted(len(lacking), 'file')} without the chosen variable or level stayed out: "
            f"{listing((os.path.basename(files[at].name) for at in lacking), 3)}."
        )
    return [sources[at] for at in sorted(sources)]


def _open(backend: Backend, item: Input, options: ReadOptions, notes: Notes) -> Source:
    kind = "array" if item.array is not None else kind_of(item.name)
    # Values are read later, perhaps from another folder or on a worker.
    path = absolute(item.name) if os.path.exists(item.name) else item.name
    try:
        if item.array is not None:
            options = replace(options, variable=_array_variable(item.variable, options.variable))
            return array_source(
                item.name, item.array, options, notes, is_netcdf=False, on_disk=False
            )
        if kind != "raster":
            file = backend.open_zarr(path) if kind == "zarr" else backend.open_netcdf(path)
            return array_source(
                item.name, file, options, notes, is_netcdf=kind == "netcdf", on_disk=True
            )
        raster = open_raster(backend, item.address or path)
        if raster.header.bands or not raster.header.subdatasets:
            return raster_source(item.name, raster, options, notes)
        parts = {name.rsplit(":", 1)[-1].strip('"/'): name for name in raster.header.subdatasets}
        name = one_of(list(parts), options.variable)
        raster, options = open_raster(backend, parts[name]), replace(options, variable=None)
        return replace(raster_source(item.name, raster, options, notes), variable=name)
    except OSError as error:
        raise damaged(item.name, error) from error
    except NotHeld as error:
        raise NotHeld(f"{item.name}: {error.marked}", error.names) from error
    except CopeError as error:
        raise CopeError(f"{item.name}: {error.marked}") from error


def _array_variable(own: str | None, wanted: str | None) -> str | None:
    """An array or a DataArray is one variable, whose name is `own`. A Dataset has None."""
    if own is None:
        return wanted
    if wanted and not matching_names(wanted, [own]):
        raise not_held([own] if own else [], wanted)
    return own
