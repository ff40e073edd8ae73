"""What some inputs hold, before one variable is chosen."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain

from ..base.errors import CopeError
from ..base.interfaces import Backend
from ..base.notes import Notes
from .bands.contents import bands_in
from .cf.roles import data_variables
from .one_input import Input, subdatasets
from .paths import kind_of
from .raster.bands import choose_bands
from .remote.file import open_raster
from .source import ReadOptions
from .time.text import date_in
from .variable_names import NotHeld, distinct, name_in, side_by_side, stem_of

_NO_VARIABLE = "\0"


def variables_of(
    backend: Backend, files: Sequence[Input], check: Callable[[], None]
) -> dict[str, list[Input]]:
    """The files of each variable: as they state it, or as names with the same dates differ."""
    held = []
    for item in files:
        check()
        held.append([item.variable] if item.variable else variables_in(backend, item))
    stems = [stem_of(item.name) for item in files]
    named = [name_in(stem) for stem in stems]
    if len(distinct(chain(*held))) < 2 and side_by_side(named, [date_in(one) for one in stems]):
        held = [[name] for name in named]
    return {
        name: [item for item, own in zip(files, held) if name.lower() in map(str.lower, own)]
        for name in distinct(chain(*held))
    }


def named_bands(backend: Backend, item: Input) -> list[str]:
    """Those that an index could use. Empty if the file cannot be read."""
    try:
        return [band.name for band in bands_in(backend, item)[0] if not band.is_numbered]
    except CopeError:
        return []


def variables_in(backend: Backend, item: Input) -> list[str]:
    """Empty if the file names none, or cannot be read: opening the stack says what is wrong."""
    try:
        kind = "raster" if item.address else kind_of(item.name)
        if kind != "raster":
            opener = backend.open_zarr if kind == "zarr" else backend.open_netcdf
            return data_variables(opener(item.name))
        raster = open_raster(backend, item.address or item.name)
        if not raster.header.bands:
            return list(subdatasets(raster.header))
        choose_bands(raster, ReadOptions(variable=_NO_VARIABLE), Notes())
    except NotHeld as error:
        return list(error.names)
    except (CopeError, OSError):
        pass
    return []
