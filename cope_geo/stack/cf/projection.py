"""Between CF's grid mapping parameters and a CRS.

pyproj translates both ways, but silently drops or defaults what does not fit the method it picks.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.crs import BoundCRS
from pyproj.crs.coordinate_operation import ToWGS84Transformation
from pyproj.exceptions import CRSError

from ...base.errors import CopeError, option
from ...base.notes import Notes
from ..space import crs as crs_
from ..space.grid import Grid

_ORIGIN, _PARALLEL = "latitude_of_projection_origin", "standard_parallel"
_MERIDIAN, _SCALE = "longitude_of_projection_origin", "scale_factor_at_projection_origin"
# Writers, and versions of CF, differ in which of these names a mapping takes.
_SYNONYMS = (
    (_MERIDIAN, "longitude_of_central_meridian", "straight_vertical_longitude_from_pole"),
    (_SCALE, "scale_factor_at_central_meridian"),
)
_LAMBERT, _ALBERS = "lambert_conformal_conic", "albers_conical_equal_area"
_WITH_ORIGIN = (
    _LAMBERT, _ALBERS, "azimuthal_equidistant", "lambert_azimuthal_equal_area", "orthographic",
    "stereographic", "vertical_perspective",
)  # fmt: skip
_SKEW, _NATURAL_SCALE = 8814, 8805  # EPSG's codes for parameters


def from_parameters(given: dict[str, Any], notes: Notes) -> str:
    """WKT without the datum shift. Lengths are in metres."""
    cf = {key: value for key, value in given.items() if key != "towgs84"}
    for names in _SYNONYMS:
        for value in [cf[name] for name in names if name in cf][:1]:
            cf = {**dict.fromkeys(names, value), **cf}
    if "semi_major_axis" in cf and not (cf.get("inverse_flattening") or "semi_minor_axis" in cf):
        cf.setdefault("earth_radius", cf.pop("semi_major_axis"))
        cf.pop("inverse_flattening", None)
    overrides = _complete(cf, notes)
    crs = crs_.parse(CRS.from_cf(cf).to_wkt())
    if overrides:
        described = crs.to_json_dict()
        for parameter in described["conversion"]["parameters"]:
            parameter["value"] = overrides.get(parameter["id"]["code"], parameter["value"])
        crs = CRS.from_json_dict(described)
    needed = [_MERIDIAN] * crs.is_projected + [_ORIGIN] * (cf["grid_mapping_name"] in _WITH_ORIGIN)
    absent = [key for key in needed if key not in cf]
    if absent:
        notes.warn(
            f"The grid mapping lacks {' and '.join(absent)}, so 0 was taken. If that misplaces "
            f"the map, give the true CRS with {option('crs')}."
        )
    return crs.to_wkt()


def _complete(cf: dict[str, Any], notes: Notes) -> dict[int, float]:
    """Restate `cf` so that pyproj reads it right. Returns what must be set afterwards, by code."""
    name, parallels = cf["grid_mapping_name"], np.ravel(cf.get(_PARALLEL, [])).tolist()
    if name == _LAMBERT and len(parallels) < 2:
        parallel = cf[_PARALLEL] = parallels[0] if parallels else cf[_ORIGIN]
        if cf.setdefault(_ORIGIN, parallel) == parallel:
            return {_NATURAL_SCALE: cf.get(_SCALE, 1.0)}
        if cf.get(_SCALE, 1) != 1:
            raise CRSError("A scale at an origin off the standard parallel has no one meaning.")
    if name in (_LAMBERT, _ALBERS) and len(parallels) == 1:
        cf[_PARALLEL] = parallels * 2
    elif name == "polar_stereographic" and parallels:
        cf[_PARALLEL] = math.copysign(parallels[0], cf.get(_ORIGIN) or parallels[0])
    elif name in ("mercator", "lambert_cylindrical_equal_area") and any(parallels):
        cf[_PARALLEL] = parallels[0]
        cf.pop(_SCALE, None)
    elif name == "lambert_cylindrical_equal_area" and _SCALE in cf:
        figure = CRS.from_cf({**cf, "grid_mapping_name": "latitude_longitude"}).get_geod()
        squared = cf.pop(_SCALE) ** 2
        sine = math.sqrt((1 - squared) / (1 - squared * (figure.es if figure else 0)))
        cf[_PARALLEL] = math.degrees(math.asin(sine))
    elif name == "oblique_mercator":
        notes.remark("The oblique Mercator grid was taken to have north up at its centre.")
        return {_SKEW: cf["azimuth_of_central_line"]}
    return {}


def shifted(wkt: str, towgs84: Sequence[float]) -> str:
    """With CF's datum shift, unless the CRS has one of its own."""
    crs = crs_.parse(wkt)
    if not any(towgs84) or crs.is_bound:
        return wkt
    if len(towgs84) not in (3, 6, 7):
        raise CopeError(
            f"Its towgs84 has {len(towgs84)} numbers, not 3, 6 or 7. Give the true CRS with "
            f"{option('crs')}."
        )
    base = crs.source_crs if crs_.is_rotated(wkt) else crs.geodetic_crs
    return BoundCRS(crs, crs_.WGS84, ToWGS84Transformation(base, *towgs84)).to_wkt()


def to_parameters(grid: Grid) -> dict[str, Any]:
    """The attributes of a grid mapping: only the WKT, if CF's parameters would misplace it."""
    wkt = grid.crs or ""
    crs = crs_.parse(wkt)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that something is lost, which is checked below
        cf = crs.to_cf()
    name = cf.get("grid_mapping_name")
    if name == _LAMBERT:
        cf.setdefault(_ORIGIN, cf[_PARALLEL])
    elif name == "polar_stereographic" and _PARALLEL in cf:
        cf[_ORIGIN] = math.copysign(90, cf[_PARALLEL])
    elif name == "mercator" and _SCALE in cf:
        cf.pop(_PARALLEL, None)  # CF allows only one of the two
    if name and crs.is_projected and not _places_alike(cf, grid, wkt):
        return {"crs_wkt": cf["crs_wkt"]}
    return cf


def _places_alike(cf: dict[str, Any], grid: Grid, wkt: str) -> bool:
    metres = crs_.parse(wkt).axis_info[0].unit_conversion_factor
    stated = {
        key: value * metres if key.startswith("false_") else value
        for key, value in cf.items()
        if key != "crs_wkt"
    }
    x, y = grid.sample(wkt, 5)
    try:
        read = from_parameters(stated, Notes())
        there = crs_.transform(crs_.unshifted(wkt).to_wkt(), read, x, y)
    except (CRSError, KeyError, ValueError):
        return False
    error = np.hypot(there[0] - x * metres, there[1] - y * metres)
    known = np.isfinite(error)
    return bool(known.any() and np.median(error[known]) < 0.01)
