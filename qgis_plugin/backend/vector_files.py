"""Reading vector files through osgeo.ogr."""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Sequence
from typing import Any

from osgeo import gdal, ogr

from cope_geo.base.features import Column, Features

from .calls import configured, gdal_errors, got
from .vectors import FIELDS

_KINDS = {types: kind for kind, types in FIELDS.items()}


class FileReader:
    def __init__(self, check: Callable[[], None]) -> None:
        self._check = check

    def layers(self, path: str) -> list[str]:
        with gdal_errors():
            dataset = got(gdal.OpenEx(path, gdal.OF_VECTOR))
            layers = map(dataset.GetLayerByIndex, range(dataset.GetLayerCount()))
            return [layer.GetName() for layer in layers if layer.GetGeomType() != ogr.wkbNone]

    def read(
        self, path: str, layer: str, *, fields: bool, latin1: bool
    ) -> tuple[Features, Sequence[int], str]:
        with gdal_errors(), configured({"SHAPE_ENCODING": "ISO-8859-1"} if latin1 else {}):
            dataset = got(gdal.OpenEx(path, gdal.OF_VECTOR))
            try:
                return self._read(got(dataset.GetLayerByName(layer)), fields=fields)
            finally:
                del dataset  # closes the file, even while a traceback holds this frame

    def from_wkt(self, text: str) -> bytes | None:
        try:
            with gdal_errors():
                return _flat(ogr.CreateGeometryFromWkt(text))
        except OSError:
            return None

    def _read(self, layer: Any, *, fields: bool) -> tuple[Features, Sequence[int], str]:
        columns = [
            Column(one.GetName(), _KINDS.get((one.GetType(), one.GetSubType()), "text"), [])
            for one in (layer.schema if fields else ())
        ]
        geometry, ids = [], []
        for feature in layer:
            self._check()
            geometry.append(_flat(feature.GetGeometryRef()))
            ids.append(feature.GetFID())
            for at, column in enumerate(columns):
                is_set = feature.IsFieldSetAndNotNull(at)
                column.values.append(_value(feature, at, column.kind) if is_set else None)
        crs = layer.GetSpatialRef()
        wkt = crs.ExportToWkt(["FORMAT=WKT2_2018"]) if crs else None
        return Features(geometry, wkt, columns), ids, layer.GetFIDColumn()


def _flat(shape: Any) -> bytes | None:
    if shape is None:
        return None
    shape = shape.GetLinearGeometry()
    shape.FlattenTo2D()
    shape.CloseRings()
    return bytes(shape.ExportToWkb(ogr.wkbNDR))


def _value(feature: Any, at: int, kind: str) -> Any:
    if kind == "binary":
        return bytes(feature.GetFieldAsBinary(at) or b"")
    if kind in ("date", "datetime", "time"):
        return _moment(feature.GetFieldAsDateTime(at), kind)
    value = feature.GetField(at)
    if isinstance(value, list):
        return json.dumps(value, ensure_ascii=False)
    if kind == "text":  # text that is not UTF-8 comes as bytes or with surrogates, and raises here
        return (value if isinstance(value, bytes) else str(value).encode()).decode()
    return bool(value) if kind == "bool" else value


def _moment(parts: Sequence[Any], kind: str) -> Any:
    """GDAL's zone is 100 for UTC, and one more for each quarter of an hour."""
    year, month, day, hour, minute, seconds, zone = parts
    whole, milli = divmod(min(round(seconds * 1000), 59_999), 1000)
    time = datetime.time(hour, minute, whole, milli * 1000)
    if kind == "time":
        return time
    try:
        date = datetime.date(year, month, day)
    except ValueError:  # 0000-00-00 is how some programs write null
        return None
    offset = datetime.timezone(datetime.timedelta(minutes=15 * (zone - 100))) if zone > 1 else None
    return date if kind == "date" else datetime.datetime.combine(date, time, offset)
