"""The bands inside one input: its variables, its subdatasets, or the labels along a dimension."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...base.errors import CopeError
from ...base.interfaces import ArrayFile, Backend, RasterHeader
from ...base.notes import Notes
from ..cf.dates import band_descriptions
from ..cf.groups import GroupView
from ..cf.roles import data_variables, named_variables, short_name
from ..cf.select import Position, choices
from ..one_input import Input, subdatasets
from ..paths import kind_of
from ..remote.file import open_raster
from ..source import damaged
from ..variable_names import distinct, name_in

_BAND_DIMENSION = re.compile(r"bands?(_?names?)?|variable|channel|wavelength", re.I)
_FLAGS = re.compile(
    r"(?<![a-z\d])(b?qa\d*|qc|quality|fmask|scl|cloud_?mask|reliability|(summary|detailed)qa)"
    r"(?![a-z\d])",
    re.I,
)


def is_named_as_flags(name: str) -> bool:
    return bool(_FLAGS.search(name))


@dataclass(frozen=True, eq=False)
class SceneBand:
    """A band, and what picks it from its input. `cell` is in metres, if its name gives that.

    One that `is_numbered` has no name but its place in the file, such as band3.
    """

    name: str
    item: Input
    variable: str | None = None
    select: Mapping[str, object] = field(default_factory=dict)
    cell: float | None = None
    is_numbered: bool = False


def bands_in(backend: Backend, item: Input) -> tuple[list[SceneBand], str]:
    """The bands, and the text of the attributes, which may name the sensor."""
    kind = "array" if item.array is not None else kind_of(item.name)
    try:
        if kind == "raster":
            header = open_raster(backend, item.address or item.path).header
            described = " ".join(band.description for band in header.bands)
            return raster_bands(item, header), f"{_text(header.tags)} {described}"
        opens = backend.open_zarr if kind == "zarr" else backend.open_netcdf
        file = item.array or opens(item.path)
        return array_bands(item, file), _text(file.attrs)
    except OSError as error:
        raise damaged(item.name, error) from error
    except CopeError as error:
        raise CopeError(f"{item.name}: {error.marked}") from error


def raster_bands(item: Input, header: RasterHeader) -> list[SceneBand]:
    names = distinct(name_in(band.description) for band in header.bands)
    if names := names or list(subdatasets(header)):
        return [SceneBand(name, item, name) for name in names]
    numbers = range(1, len(header.bands) + 1) if len(header.bands) > 1 else ()
    return [SceneBand(f"band{n}", item, select={"band": n}, is_numbered=True) for n in numbers]


def array_bands(item: Input, file: ArrayFile) -> list[SceneBand]:
    is_one = item.array is not None and item.variable is not None
    names = [item.variable or ""] if is_one else data_variables(file)
    if not is_one:  # flags may be listed as ancillary variables, and are then not among the data
        flags = filter(is_named_as_flags, file.variables)
        names += [name for name in flags if name not in names and named_variables(file, name)]
    bands = []
    for name in names:
        along = _along_dimension(item, file, name) if name in file.variables else []
        bands += along or [SceneBand(short_name(name), item, name or None)]
    return bands


def _along_dimension(item: Input, file: ArrayFile, name: str) -> list[SceneBand]:
    """rioxarray numbers the bands, and keeps their descriptions apart."""
    variable = file.variables[name]
    described = {str(n): name_in(text) for n, text in enumerate(band_descriptions(variable), 1)}
    for dim, size in zip(variable.dims, variable.shape):
        if size > 1 and _BAND_DIMENSION.fullmatch(short_name(dim)):
            labels = choices(GroupView(file, name, Notes()), name, dim, size)[1]
            labels = [described.get(label) or label for label in labels]
            if len(set(labels)) < size:  # a band for each date
                return []
            return [
                SceneBand(
                    f"band{label}" if label.isdecimal() else label,
                    item,
                    name or None,
                    {dim: Position(at)},
                    is_numbered=label.isdecimal(),
                )
                for at, label in enumerate(labels)
            ]
    return []


def _text(attrs: Mapping[str, object]) -> str:
    return " ".join(value[:200] for value in attrs.values() if isinstance(value, str))
