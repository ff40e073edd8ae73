"""Coordinate reference systems, through pyproj. They travel as WKT, which pickles and hashes."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from ...base.arrays import Array
from ...base.errors import CopeError, option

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
    """The horizontal CRS, with its datum shift if it has one."""
    return _horizontal(CRS.from_user_input(wkt))


def _horizontal(crs: CRS) -> CRS:
    if crs.is_bound and crs.source_crs and crs.source_crs.is_compound:
        return _shifted_like(crs, _horizontal(crs.source_crs))
    return crs.sub_crs_list[0] if crs.is_compound else crs


def _shifted_like(model: CRS, crs: CRS) -> CRS:
    if not model.is_bound:
        return crs
    return CRS.from_json_dict({**model.to_json_dict(), "source_crs": crs.to_json_dict()})


@lru_cache(maxsize=64)
def unshifted(wkt: str) -> CRS:
    """For questions about the projection: the operation of a shifted CRS is its shift."""
    crs = parse(wkt)
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


@lru_cache(maxsize=64)
def datum_shift(wkt: str) -> tuple[Any, ...]:
    """The figures or grid files that tie the datum to WGS 84. Empty if there are none, or all 0."""
    operation = parse(wkt).coordinate_operation
    if not parse(wkt).is_bound or operation is None:
        return ()
    values: Any = operation.towgs84 or []
    values = list(values) or [parameter.value for parameter in operation.params]
    while values and not values[-1]:
        values.pop()
    return tuple(round(value, 6) if isinstance(value, float) else value for value in values)


def is_on_earth(wkt: str) -> bool:
    return bool(unshifted(wkt).is_geographic or unshifted(wkt).is_projected)


@lru_cache(maxsize=64)
def is_rotated(wkt: str) -> bool:
    return bool(unshifted(wkt).is_geographic and unshifted(wkt).coordinate_operation)


@lru_cache(maxsize=64)
def is_angular(wkt: str) -> bool:
    """Whether the axes are degrees of longitude and latitude, rotated or not."""
    crs = unshifted(wkt)
    return crs.is_geographic and math.isclose(
        crs.axis_info[0].unit_conversion_factor, math.pi / 180, rel_tol=1e-6
    )


def is_lonlat(wkt: str) -> bool:
    return is_angular(wkt) and not is_rotated(wkt)


@lru_cache(maxsize=64)
def lonlat_of(wkt: str) -> str:
    """The longitude and latitude in degrees that underlie a CRS, with its datum shift."""
    base = unshifted(wkt).geodetic_crs
    if is_lonlat(wkt):
        return wkt
    if base is None or not is_lonlat(base.to_wkt()):
        return WGS84
    return _shifted_like(parse(wkt), base).to_wkt()


@lru_cache(maxsize=256)
def same(first: str, second: str) -> bool:
    if first == second:
        return True
    ours, theirs = unshifted(first), unshifted(second)
    shifts = datum_shift(first), datum_shift(second)
    # A named datum may come with its shift or without, but a like ellipsoid is not enough.
    if shifts[0] != shifts[1] and (all(shifts) or _datum_name(ours) != _datum_name(theirs)):
        return False
    if all(shifts):  # the shift defines the datum, whatever it is called
        ours, theirs = (
            CRS(re.sub(r'DATUM\["[^"]*"', 'DATUM["shifted"', crs.to_wkt()))
            for crs in (ours, theirs)
        )
    if ours.equals(theirs, ignore_axis_order=True):
        return True
    code = ours.to_epsg()
    return code is not None and code == theirs.to_epsg()


def _datum_name(crs: CRS) -> str:
    return "".join(filter(str.isalnum, crs.datum.name.lower())) if crs.datum else ""


def central_meridian(wkt: str) -> float:
    """The longitude opposite the line along which a CRS tears the world."""
    operation = unshifted(wkt).coordinate_operation
    for parameter in operation.params if operation and unshifted(wkt).is_projected else []:
        if parameter.name.lower().startswith("longitude of"):
            return round(math.degrees(float(parameter.value) * parameter.unit_conversion_factor), 9)
    return 0.0


def is_azimuthal(wkt: str) -> bool:
    operation = unshifted(wkt).coordinate_operation
    method = operation.method_name.lower() if operation else ""
    return any(word in method for word in ("azimuthal", "stereographic", "orthographic"))


def describe(wkt: str | None) -> str:
    if wkt is None:
        return "unknown"
    crs, shift = unshifted(wkt), datum_shift(wkt)
    # A loose match goes by the ellipsoid, and would name a datum with another shift.
    code = crs.to_authority(min_confidence=90 if shift else 70)
    name = f"{':'.join(code)} ({crs.name})" if code else crs.name
    if name in ("undefined", "unknown", "unnamed") and crs.coordinate_operation:
        name = crs.coordinate_operation.method_name
    return f"{name} with the datum shift {', '.join(map(str, shift))}" if shift else name


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Transformer:
    # Equal shifts cancel, and one may name a grid file that is not installed.
    cancel = datum_shift(source) and datum_shift(source) == datum_shift(target)
    ends = (unshifted(source), unshifted(target)) if cancel else (source, target)
    try:
        return Transformer.from_crs(ends[0], ends[1], always_xy=True)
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
