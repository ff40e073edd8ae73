"""Vector layers through pyogrio and geopandas."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any

import geopandas
import numpy as np
import pandas
import pyogrio
import pyogrio.raw
import shapely
from pyogrio.errors import DataLayerError, DataSourceError, FeatureError, FieldError

from ..arrays import Array
from ..errors import CopeError, listing, option
from ..features import Column, Features

_FAILURES = (DataSourceError, DataLayerError, FeatureError, FieldError)
_KINDS = {
    "boolean": "bool",
    "integer": "int",
    "floating": "float",
    "mixed-integer-float": "float",
    "decimal": "float",
    "date": "date",
    "datetime64": "datetime",
    "datetime": "datetime",
}
_DTYPES: dict[str, Any] = {
    "bool": bool,
    "int": np.int64,
    "float": float,
    "date": "datetime64[D]",
    "datetime": "datetime64[ms]",
}
LAYER_MARK = "|layername="


def is_vector_file(path: str) -> bool:
    endings = (
        ".gpkg",
        ".shp",
        ".geojson",
        ".json",
        ".fgb",
        ".kml",
        ".gml",
        ".zip",
        ".gdb",
        ".sqlite",
        ".tab",
    )
    return path.partition(LAYER_MARK)[0].lower().endswith(endings)


def read_frame(text: str, name: str) -> geopandas.GeoDataFrame:
    """`text` is a path, or path|layername=NAME as QGIS writes it."""
    path, _, layer = text.partition(LAYER_MARK)
    if not os.path.exists(path):
        raise CopeError(f"There is no file {path} for {option(name)}. Check the path.")
    try:
        layers = [title for title, kind in pyogrio.list_layers(path) if kind]
        if (layer or next(iter(layers), "")) not in layers or (not layer and len(layers) > 1):
            raise CopeError(
                f"{path} has the map layers: {listing(layers) or 'none'}. Give {option(name)} "
                f"one, as in '{path}{LAYER_MARK}{next(iter(layers), 'NAME')}'."
            )
        return geopandas.read_file(
            path, layer=layer or layers[0], engine="pyogrio", on_invalid="fix"
        )
    except _FAILURES as error:
        raise CopeError(
            f"{path} cannot be read as a vector layer ({error}). Save it as a GeoPackage or "
            "shapefile."
        ) from error


def from_frame(frame: Any) -> Features:
    columns = []
    for name in frame.columns.drop(frame.geometry.name):
        series = frame[name].astype(object) if frame[name].dtype == "category" else frame[name]
        kind = _KINDS.get(pandas.api.types.infer_dtype(series, skipna=True), "text")
        if kind == "datetime" and getattr(series.dtype, "tz", None):
            kind = "text"  # keeps the time zone
        values = [
            None if absent else str(value) if kind == "text" else value
            for value, absent in zip(series, series.isna())
        ]
        columns.append(Column(str(name), kind, values))
    geometry = shapely.to_wkb(frame.geometry.values, output_dimension=2)
    return Features(list(geometry), frame.crs.to_wkt() if frame.crs else None, columns)


def to_frame(features: Features) -> geopandas.GeoDataFrame:
    columns = {column.name: _typed(column)[0] for column in features.columns}
    return geopandas.GeoDataFrame(
        columns, geometry=shapely.from_wkb(np.array(features.geometry, object)), crs=features.crs
    )


def _typed(column: Column) -> tuple[Array, Array | None]:
    """The values, and which are null."""
    if isinstance(column.values, np.ndarray):
        return column.values, None
    values = np.array(column.values, object)
    if column.kind == "text":
        return values, None
    null = np.array([value is None for value in values], bool)
    return np.where(null, 0, values).astype(_DTYPES[column.kind]), null


def write_layer(
    path: str, driver: str, name: str, features: Features, options: Mapping[str, str]
) -> None:
    typed = [_typed(column) for column in features.columns]
    is_table = features.geometry is None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(
                path,
                None if is_table else np.array(features.geometry, object),
                [values for values, _ in typed],
                [column.name for column in features.columns],
                field_mask=[null for _, null in typed],
                layer=name,
                driver=driver,
                geometry_type=None if is_table else features.geometry_type,
                crs=features.crs,
                promote_to_multi=False,
                dataset_options={"VERSION": "1.2"}
                if driver == "GPKG" and not os.path.exists(path)
                else None,
                layer_options=dict(options),
            )
    except _FAILURES as error:
        raise OSError(str(error)) from error
