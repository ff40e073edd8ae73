"""Between the core's `Features` and QGIS's feature sources and sinks."""

from __future__ import annotations

import datetime
import os
from collections.abc import Callable
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, QVariant

from cope_geo.errors import Cancelled, CopeError, option
from cope_geo.features import Column, Features

from .crs import wkt_of
from .parameters import PARAMETERS

# Both kinds of type import in every version, but QgsField takes only one.
if Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES, _NAMES = QMetaType.Type, ("LongLong", "Double", "Bool", "QString", "QDate", "QDateTime")
else:
    _TYPES, _NAMES = QVariant.Type, ("LongLong", "Double", "Bool", "String", "Date", "DateTime")
_FIELD_TYPES = {
    kind: getattr(_TYPES, name)
    for kind, name in zip(("int", "float", "bool", "text", "date", "datetime"), _NAMES)
}
_KINDS = {
    int(getattr(code, "value", code)): kind for kind, code in _FIELD_TYPES.items()
} | dict.fromkeys((2, 3, 5), "int")


def read_features(
    source: Any, check: Callable[[], None], *, with_geometry: bool = True
) -> Features:
    """Invalid geometry is read as it is: the core repairs it."""
    kinds = [
        _KINDS.get(int(getattr(field.type(), "value", field.type())), "text")
        for field in source.fields()
    ]
    geometry, rows = [], []
    for feature in source.getFeatures(
        QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    ):
        check()
        geometry.append(
            _flat(feature.geometry()) if with_geometry and feature.hasGeometry() else None
        )
        rows.append([_plain(value, kind) for value, kind in zip(feature.attributes(), kinds)])
    columns = [
        Column(field.name(), kind, [row[at] for row in rows])
        for at, (field, kind) in enumerate(zip(source.fields(), kinds))
    ]
    return Features(geometry, wkt_of(source.sourceCrs()), columns)


def _flat(geometry: Any) -> bytes:
    shape = geometry.constGet().segmentize()
    shape.dropZValue()
    shape.dropMValue()
    return bytes(shape.asWkb())


def _plain(value: Any, kind: str) -> Any:
    if value is None or (hasattr(value, "isNull") and value.isNull()):
        return None
    if isinstance(value, (QDate, QDateTime)):
        return value.toPyDateTime() if isinstance(value, QDateTime) else value.toPyDate()
    if kind == "text":
        return value.toString() if hasattr(value, "toString") else str(value)
    return value


def _for_qt(value: Any) -> Any:
    if isinstance(value, datetime.date):
        return QDateTime(value) if isinstance(value, datetime.datetime) else QDate(value)
    return value


def write_sink(
    algorithm: Any,
    name: str,
    features: Features,
    parameters: dict[str, Any],
    context: Any,
    check: Callable[[], None],
) -> str:
    """Returns the sink's destination. A file that is left unfinished is removed."""
    fields = QgsFields()
    for column in features.columns:
        fields.append(QgsField(column.name, _FIELD_TYPES[column.kind]))
    kind = getattr(QgsWkbTypes.Type, features.geometry_type)
    crs = QgsCoordinateReferenceSystem.fromWkt(features.crs or "")
    # The user's regions may have a fid, which repeats when there are several thresholds.
    flags = QgsFeatureSink.SinkFlag.RegeneratePrimaryKey
    sink, destination = algorithm.parameterAsSink(
        parameters, PARAMETERS[name].id, context, fields, kind, crs, flags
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
        column.values.tolist() if hasattr(column.values, "tolist") else column.values
        for column in features.columns
    ]
    values = [
        list(map(_for_qt, one)) if "date" in column.kind else one
        for column, one in zip(features.columns, values)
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
