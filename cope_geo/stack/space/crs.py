"""Coordinate reference systems, through pyproj. They travel as WKT, which pickles and hashes."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from ...arrays import Array
from ...errors import CopeError, option

WGS84 = CRS.from_epsg(4326).to_wkt()


def read_crs(value: Any, name: str = "crs") -> str:
    """WKT for anything that pyproj knows as a CRS."""
    try:
        crs = CRS.from_user_input(value)
    except (CRSError, TypeError, ValueError) as error:
        raise CopeError(
            f"{option(name)} {value!r} is not a known CRS. Give a code such as EPSG:4326, WKT or a "
            "PROJ string."
        ) from error
    if not is_on_earth(crs.to_wkt()):
        raise CopeError(
            f"{option(name)} {value!r} is not a map CRS. Give a geographic or projected one."
        )
    return crs.to_wkt()


@lru_cache(maxsize=64)
def parse(wkt: str) -> CRS:
    """The horizontal CRS, without any height or datum shift attached."""
    crs = CRS.from_user_input(wkt)
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def is_on_earth(wkt: str) -> bool:
    return bool(parse(wkt).is_geographic or parse(wkt).is_projected)


@lru_cache(maxsize=64)
def is_rotated(wkt: str) -> bool:
    return bool(parse(wkt).is_geographic and parse(wkt).coordinate_operation)


@lru_cache(maxsize=64)
def is_angular(wkt: str) -> bool:
    """Whether the axes are degrees of longitude and latitude, rotated or not."""
    crs = parse(wkt)
    return crs.is_geographic and math.isclose(
        crs.axis_info[0].unit_conversion_factor, math.pi / 180, rel_tol=1e-6
    )


def is_lonlat(wkt: str) -> bool:
    return is_angular(wkt) and not is_rotated(wkt)


@lru_cache(maxsize=64)
def lonlat_of(wkt: str) -> str:
    """The longitude and latitude in degrees that underlie a CRS."""
    base = parse(wkt).geodetic_crs
    if is_lonlat(wkt):
        return wkt
    return base.to_wkt() if base is not None and is_lonlat(base.to_wkt()) else WGS84


@lru_cache(maxsize=256)
def same(first: str, second: str) -> bool:
    if first == second or parse(first).equals(parse(second), ignore_axis_order=True):
        return True
    code = parse(first).to_epsg()
    return code is not None and code == parse(second).to_epsg()


def central_meridian(wkt: str) -> float:
    """The longitude opposite the line along which a CRS tears the world."""
    operation = parse(wkt).coordinate_operation
    for parameter in operation.params if operation and parse(wkt).is_projected else []:
        if parameter.name.lower().startswith("longitude of"):
            return round(math.degrees(float(parameter.value) * parameter.unit_conversion_factor), 9)
    return 0.0


def is_azimuthal(wkt: str) -> bool:
    operation = parse(wkt).coordinate_operation
    method = operation.method_name.lower() if operation else ""
    return any(word in method for word in ("azimuthal", "stereographic", "orthographic"))


def describe(wkt: str | None) -> str:
    if wkt is None:
        return "unknown"
    crs = parse(wkt)
    code = crs.to_authority()
    if code:
        return f"{':'.join(code)} ({crs.name})"
    named = crs.name not in ("undefined", "unknown", "unnamed")
    return (
        crs.name if named or not crs.coordinate_operation else crs.coordinate_operation.method_name
    )


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise CopeError(
            f"There is no way from {describe(source)} to {describe(target)}. Check both CRSs."
        ) from error


def transform(source: str, target: str, x: Array, y: Array) -> tuple[Array, Array]:
    """Points that the target cannot show come back infinite."""
    if same(source, target) or not np.size(x):
        return x, y
    transformer = _transformer(source, target)
    if np.size(x) == 1:
        point = transformer.transform(float(np.ravel(x)[0]), float(np.ravel(y)[0]))
        return np.full(np.shape(x), point[0]), np.full(np.shape(x), point[1])
    return transformer.transform(np.ascontiguousarray(x, float), np.ascontiguousarray(y, float))


def wrap(longitude: Any, west: float = -180.0) -> Any:
    """Into [west, west + 360), leaving values that are there already untouched."""
    return longitude - 360 * np.floor((longitude - west) / 360)
