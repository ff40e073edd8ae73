"""Writing layers through osgeo.ogr."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

from osgeo import gdal, ogr, osr

from cope_geo.base.alias import aliased
from cope_geo.base.features import INTEGERS, Column, Features
from cope_geo.output.dbf import keep_digits
from cope_geo.output.formats import fitted

from .calls import configured, done, gdal_errors, got, listed

FIELDS = {
    "int": (ogr.OFTInteger64, ogr.OFSTNone),
    "int32": (ogr.OFTInteger, ogr.OFSTNone),
    "int16": (ogr.OFTInteger, ogr.OFSTInt16),
    "bool": (ogr.OFTInteger, ogr.OFSTBoolean),
    "float": (ogr.OFTReal, ogr.OFSTNone),
    "float32": (ogr.OFTReal, ogr.OFSTFloat32),
    "text": (ogr.OFTString, ogr.OFSTNone),
    "binary": (ogr.OFTBinary, ogr.OFSTNone),
    "date": (ogr.OFTDate, ogr.OFSTNone),
    "datetime": (ogr.OFTDateTime, ogr.OFSTNone),
    "time": (ogr.OFTTime, ogr.OFSTNone),
}
# The file is a staged copy, which is synced once at the end.
_SQLITE = {"OGR_SQLITE_CACHE": "128", "OGR_SQLITE_SYNCHRONOUS": "OFF"}
_SETTERS = {
    **dict.fromkeys((*INTEGERS, "bool"), "SetFieldInteger64"),
    **dict.fromkeys(("text", "date", "datetime"), "SetFieldString"),
    "binary": "SetFieldBinaryFromHexString",
}


def write_layer(
    path: str,
    driver: str,
    name: str,
    features: Features,
    options: Mapping[str, str],
    check: Callable[[], None],
) -> None:
    features = fitted(features, driver)
    with aliased(path, writes=True) as alias, gdal_errors(), configured(_SQLITE):
        if os.path.exists(path):
            dataset = got(gdal.OpenEx(alias, gdal.OF_VECTOR | gdal.OF_UPDATE))
        else:
            creation = ["VERSION=1.2"] if driver == "GPKG" else []
            dataset = got(
                gdal.GetDriverByName(driver).Create(alias, 0, 0, 0, gdal.GDT_Unknown, creation)
            )
        try:
            _fill(_create(dataset, name, features, options), features, check)
        finally:
            del dataset  # closes the file, even while a traceback holds this frame
        done()
    if driver == "ESRI Shapefile":
        keep_digits(path, features)


def _create(dataset: Any, name: str, features: Features, options: Mapping[str, str]) -> Any:
    crs = None
    if features.crs:
        crs = osr.SpatialReference()
        crs.ImportFromWkt(features.crs)
        crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    kind = (
        ogr.wkbNone if features.geometry is None else getattr(ogr, f"wkb{features.geometry_type}")
    )
    # GDAL reports a CRS without WKT1 as a failure, and then stores its WKT2.
    try:
        layer = got(dataset.CreateLayer(name, crs, kind, listed(options)))
    except RuntimeError as error:
        if "proj_as_wkt" not in str(error):
            raise
        layer = got(dataset.GetLayerByName(name))
    gdal.ErrorReset()
    for column in features.columns:
        field = ogr.FieldDefn(column.name, FIELDS[column.kind][0])
        field.SetSubType(FIELDS[column.kind][1])
        done(layer.CreateField(field))
    return layer


def _for_ogr(column: Column) -> list[Any]:
    if column.kind == "binary":
        return [None if value is None else value.hex() for value in column.values]
    if "date" in column.kind:
        return [value and value.isoformat() for value in column.values]
    return column.as_list()


def _fill(layer: Any, features: Features, check: Callable[[], None]) -> None:
    definition = layer.GetLayerDefn()
    setters = [
        getattr(ogr.Feature, _SETTERS.get(column.kind, "SetField")) for column in features.columns
    ]
    columns = [_for_ogr(column) for column in features.columns]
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
                setters[at](feature, at, value)
        last = row
        feature.SetFID(ogr.NullFID)
        if features.geometry is not None:
            feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(shape) if shape else None)
        done(layer.CreateFeature(feature))
    done(layer.CommitTransaction())
