"""Reading vector files through pyogrio."""

from __future__ import annotations

import datetime
import json
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas
import pyogrio
import pyogrio.raw
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path
from pyproj import CRS

from ..base.alias import STEM, aliased, is_ordinary
from ..base.features import INTEGERS, Column, Features

_KINDS = {
    "bool": "bool",
    "int16": "int16",
    "int32": "int32",
    "int64": "int",
    "float32": "float32",
    "float64": "float",
    "datetime64[D]": "date",
    "datetime64[ms]": "datetime",
}
_OBJECTS = {"OFTBinary": "binary", "OFTTime": "time"}
_EXACT = 2**53  # floats hold every integer below this

_HARMLESS = (
    "'crs' was not provided",
    "Measured .M. geometry",
    "Non-conformant",
    "Value .* not successfully written",  # `keep_digits` writes it
)


def is_plain(path: str) -> bool:
    """pyogrio parses a path as a URL, and so cuts it at ! or ; for one."""
    try:
        return is_ordinary(path) and bool(vsi_path(path) == path)
    except ValueError:
        return False


@contextmanager
def ogr_errors() -> Iterator[None]:
    """Raises GDAL's failures as OSError, and keeps quiet what needs no action."""
    try:
        with warnings.catch_warnings():
            for text in _HARMLESS:
                warnings.filterwarnings("ignore", text)
            yield
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error


class FileReader:
    """`dimensions` is 3 to keep heights, for geometry that goes straight back to the user."""

    def __init__(self, dimensions: int = 2) -> None:
        self._dimensions = dimensions

    def layers(self, path: str) -> list[str]:
        with aliased(path, is_plain) as alias, ogr_errors():
            return list(_layers(path, alias))

    def read(
        self, path: str, layer: str, *, fields: bool, latin1: bool
    ) -> tuple[Features, Sequence[int], str]:
        with aliased(path, is_plain) as alias, ogr_errors():
            layer = _layers(path, alias).get(layer, layer) if STEM in alias else layer
            source = {"layer": layer, "encoding": "ISO-8859-1" if latin1 else None}
            meta, ids, geometry, arrays = pyogrio.raw.read(
                alias,
                columns=None if fields else [],
                return_fids=True,
                datetime_as_string=True,
                **source,
            )
            info = pyogrio.read_info(alias, **source)
            types = dict(zip(info["fields"], info.get("ogr_types", ())))
            columns = []
            for name, dtype, array in zip(meta["fields"], meta["dtypes"], arrays):
                kind = _KINDS.get(dtype) or _OBJECTS.get(types.get(name, ""), "text")
                if kind == "int" and array.dtype.kind == "f" and (abs(array) >= _EXACT).any():
                    array = _exact(alias, source, name, array)
                columns.append(_column(name, kind, array))
        shapes = shapely.from_wkb(geometry, on_invalid="fix")
        flat = list(shapely.to_wkb(shapes, output_dimension=self._dimensions))
        crs = meta["crs"] and CRS(meta["crs"]).to_wkt()
        return Features(flat, crs, columns), ids.tolist(), info["fid_column"]

    def from_wkt(self, text: str) -> bytes | None:
        shape = shapely.from_wkt(text, on_invalid="ignore")
        return None if shape is None else bytes(shapely.to_wkb(shape, output_dimension=2))


def _layers(path: str, alias: str) -> dict[str, str]:
    """GDAL's name of each layer, by the user's. Some formats name a layer after its file."""
    stem = os.path.splitext(os.path.basename(path))[0]
    titles = [title for title, kind in pyogrio.list_layers(alias) if kind]
    return {stem if title == STEM else title: title for title in titles}


def _exact(path: str, source: dict[str, Any], name: str, rounded: Any) -> Any:
    """pyogrio gives integers as floats if one is null, so read the others on their own."""
    quoted = name.replace('"', '""')
    found = pyogrio.raw.read(
        path, columns=[name], where=f'"{quoted}" IS NOT NULL', read_geometry=False, **source
    )
    values = np.full(len(rounded), None, object)
    values[~np.isnan(rounded)] = found[3][0].tolist()
    return values


def _column(name: str, kind: str, array: Any) -> Column:
    values = [
        None if absent else value for value, absent in zip(array.tolist(), pandas.isna(array))
    ]
    convert = {
        **dict.fromkeys(INTEGERS, int),
        "bool": bool,
        "text": as_text,
        "date": lambda text: datetime.date.fromisoformat(str(text).replace("/", "-")),
        "datetime": lambda text: pandas.Timestamp(text).to_pydatetime(),
    }.get(kind, lambda value: value)
    try:
        return Column(name, kind, [None if value is None else convert(value) for value in values])
    except ValueError:  # a date that no calendar has
        return Column(name, "text", [None if value is None else str(value) for value in values])


def as_text(value: Any) -> str:
    """Lists and mappings become JSON."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)
