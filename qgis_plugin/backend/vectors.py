"""Writing layers through osgeo.ogr."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

from osgeo import gdal, ogr, osr

from cope_geo.features import Features

from .calls import configured, done, gdal_errors, got, listed

_FIELDS = {
    "int": ogr.OFTInteger64,
    "float": ogr.OFTReal,
    "bool": ogr.OFTInteger,
    "text": ogr.OFTString,
    "date": ogr.OFTDate,
    "datetime": ogr.OFTDateTime,
}
# The file is a staged copy, which is synced once at the end.
_SQLITE = {"OGR_SQLITE_CACHE": "128", "OGR_SQLITE_SYNCHRONOUS": "OFF"}
_SETTERS = {"int": "SetFieldInteger64", "bool": "SetFieldInteger64", "text": "SetFieldString"}


def write_layer(
    path: str,
    driver: str,
    name: str,
    features: Features,
    options: Mapping[str, str],
    check: Callable[[], None],
) -> None:
    with gdal_errors(), configured(_SQLITE):
        if os.path.exists(path):
            dataset = got(gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_UPDATE))
        else:
            creation = ["VERSION=1.2"] if driver == "GPKG" else []
            dataset = got(
                gdal.GetDriverByName(driver).Create(path, 0, 0, 0, gdal.GDT_Unknown, creation)
            )
        try:
            _fill(_create(dataset, name, features, options), features, check)
        finally:
            del dataset  # closes the file, even while a traceback holds this frame
        done()


def _create(dataset: Any, name: str, features: Features, options: Mapping[str, str]) -> Any:
    crs = None
    if features.crs:
        crs = osr.SpatialReference()
        crs.ImportFromWkt(features.crs)
        crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    kind = (
        ogr.wkbNone if features.geometry is None else getattr(ogr, f"wkb{features.geometry_type}")
    )
    layer = got(dataset.CreateLayer(name, crs, kind, listed(options)))
    for column in features.columns:
        field = ogr.FieldDefn(column.name, _FIELDS[column.kind])
        if column.kind == "bool":
            field.SetSubType(ogr.OFSTBoolean)
        done(layer.CreateField(field))
    return layer


def _fill(layer: Any, features: Features, check: Callable[[], None]) -> None:
    definition = layer.GetLayerDefn()
    setters = [
        getattr(ogr.Feature, _SETTERS.get(column.kind, "SetField")) for column in features.columns
    ]
    columns = [
        column.values.tolist() if hasattr(column.values, "tolist") else column.values
        for column in features.columns
    ]
    geometry = features.geometry if features.geometry is not None else [None] * len(columns[0])
    # Each call into GDAL is slow, so one feature serves for all, and only what changes is set.
    feature, last = ogr.Feature(definition), [None] * len(columns)
    layer.StartTransaction()
    for number, (shape, *row) in enumerate(zip(geometry, *columns)):
        if number % 1000 == 0:
            check()
        for at, value in enumerate(row):
            if value is None:
                feature.SetFieldNull(at)
            elif value != last[at]:
                setters[at](
                    feature, at, value.isoformat() if hasattr(value, "isoformat") else value
                )
        last = row
        feature.SetFID(ogr.NullFID)
        if features.geometry is not None:
            feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(shape) if shape else None)
        done(layer.CreateFeature(feature))
    done(layer.CommitTransaction())
