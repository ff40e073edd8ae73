"""Between the core's `Features` and QGIS's feature sources and sinks."""

from __future__ import annotations

import datetime
import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from qgis.core import (
    Qgis,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QMetaType, Qt, QTime, QVariant

from cope_geo.base.errors import Cancelled, CopeError, option
from cope_geo.base.features import Column, Features
from cope_geo.base.text import ending
from cope_geo.output.formats import fitted, key_options
from cope_geo.output.request import DRIVERS
from cope_geo.vector.files.reading import read_layer, with_ids
from cope_geo.vector.files.text import mended

from .backend.vector_files import FileReader
from .crs import crs_of, wkt_of
from .parameters import id_of
from .threads import on_python_thread
from .wrapping import unwrapped

_NAMES = {
    "int": ("LongLong", "LongLong"),
    "int16": ("Int", "Int"),
    "int32": ("Int", "Int"),
    "float32": ("Double", "Double"),
    "float": ("Double", "Double"),
    "bool": ("Bool", "Bool"),
    "text": ("String", "QString"),
    "binary": ("ByteArray", "QByteArray"),
    "date": ("Date", "QDate"),
    "datetime": ("DateTime", "QDateTime"),
    "time": ("Time", "QTime"),
}
# Both kinds of type import in every version, but QgsField takes only one.
_FIELD_TYPES = {
    kind: getattr(QMetaType.Type, new)
    if Qgis.QGIS_VERSION_INT >= 33800
    else getattr(QVariant.Type, old)
    for kind, (old, new) in _NAMES.items()
}
_KINDS = {
    int(getattr(code, "value", code)): kind for kind, code in _FIELD_TYPES.items()
} | dict.fromkeys((3, 5), "int")  # the unsigned types


@dataclass(frozen=True)
class File:
    """A file that the core reads by its own rules. `name` is its option."""

    path: str
    name: str


@dataclass(frozen=True)
class Loaded:
    """A feature source, with the file behind it and the field that is its key, if any."""

    source: Any
    path: str = ""
    key: str = ""


def read_features(
    layer: File | Loaded, check: Callable[[], None], *, with_geometry: bool = True
) -> Features:
    """Invalid geometry is read as it is: the core repairs it."""
    if isinstance(layer, File):
        return on_python_thread(partial(read_layer, layer.path, layer.name, FileReader(check)))
    source = layer.source
    kinds = [
        _KINDS.get(int(getattr(field.type(), "value", field.type())), "text")
        for field in source.fields()
    ]
    geometry, rows, ids = [], [], []
    for feature in source.getFeatures(
        QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    ):
        check()
        geometry.append(
            _flat(feature.geometry()) if with_geometry and feature.hasGeometry() else None
        )
        rows.append([_plain(value, kind) for value, kind in zip(feature.attributes(), kinds)])
        ids.append(feature.id())
    columns = [
        Column(field.name(), kind, [row[at] for row in rows])
        for at, (field, kind) in enumerate(zip(source.fields(), kinds))
    ]
    features = Features(geometry, wkt_of(source.sourceCrs()), columns)
    return with_ids(mended(features, source.sourceName()), ids, layer.key, layer.path)


def _flat(geometry: Any) -> bytes:
    shape = geometry.constGet().segmentize()
    shape.dropZValue()
    shape.dropMValue()
    return bytes(shape.asWkb())


def _plain(value: Any, kind: str) -> Any:
    if value is None or (hasattr(value, "isNull") and value.isNull()):
        return None
    if isinstance(value, QDateTime):
        is_local = value.timeSpec() == Qt.TimeSpec.LocalTime
        zone = datetime.timezone(datetime.timedelta(seconds=value.offsetFromUtc()))
        return value.toPyDateTime().replace(tzinfo=None if is_local else zone)
    if isinstance(value, (QDate, QTime)):
        return value.toPyDate() if isinstance(value, QDate) else value.toPyTime()
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=str)
    if kind == "text":
        return value.toString() if hasattr(value, "toString") else str(value)
    return bytes(value) if kind == "binary" else value


def _for_qt(value: Any) -> Any:
    if isinstance(value, datetime.datetime):
        # QGIS may drop the zone when it writes a file, and a GeoPackage's times are then UTC.
        value = value.astimezone(datetime.timezone.utc) if value.tzinfo else value
        return QDateTime.fromString(value.isoformat(), Qt.DateFormat.ISODateWithMs)
    if isinstance(value, (datetime.date, datetime.time)):
        return QDate(value) if isinstance(value, datetime.date) else QTime(value)
    return QByteArray(value) if isinstance(value, bytes) else value


def driver_of(name: str, parameters: dict[str, Any], context: Any) -> str:
    """The format of a sink, if it is one that we know."""
    target = str(unwrapped(parameters.get(id_of(name)), context) or "")
    table = re.match(r"ogr:dbname='(.+?)' ", target)
    return DRIVERS.get(ending(table.group(1) if table else target), "")


def write_sink(
    algorithm: Any,
    name: str,
    features: Features,
    parameters: dict[str, Any],
    context: Any,
    check: Callable[[], None],
) -> str:
    """Returns the sink's destination. A file that is left unfinished is removed."""
    driver = driver_of(name, parameters, context)
    features, fields = fitted(features, driver), QgsFields()
    for column in features.columns:
        fields.append(QgsField(column.name, _FIELD_TYPES[column.kind]))
    kind = getattr(QgsWkbTypes.Type, features.geometry_type)
    crs = crs_of(features.crs)
    options = [f"{key}={value}" for key, value in key_options(features).items()]
    sink, destination = algorithm.parameterAsSink(
        parameters,
        id_of(name),
        context,
        fields,
        kind,
        crs,
        layerOptions=options if driver == "GPKG" else [],
    )
    try:
        _fill(sink, fields, features, name, check)
    except (Cancelled, CopeError):
        del sink  # closes the file
        if os.path.isfile(destination):
            os.remove(destination)
        raise
    return str(destination)


def _fill(sink: Any, fields: Any, features: Features, name: str, check: Callable[[], None]) -> None:
    values = [
        list(map(_for_qt, column.values))
        if column.kind in ("date", "datetime", "time", "binary")
        else column.as_list()
        for column in features.columns
    ]
    feature, fast = QgsFeature(fields), QgsFeatureSink.Flag.FastInsert
    for number, (shape, *row) in enumerate(zip(features.geometry or (), *values)):
        if number % 1000 == 0:
            check()
        geometry = QgsGeometry()
        if shape:
            geometry.fromWkb(shape)
        feature.setAttributes(row)
        feature.setGeometry(geometry)
        if not sink.addFeature(feature, fast):
            raise CopeError(
                f"{option(name)} cannot be written: {sink.lastError()}. Choose another file or "
                "format."
            )
    sink.flushBuffer()
