"""A variable's grid mapping as a CRS, and its axis units in that CRS's."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from ...base.errors import CopeError, option
from ...base.interfaces import ArrayFile, Variable
from ...base.notes import Notes
from ..space import crs as crs_
from ..values.packing import numbers_in
from .projection import from_parameters, shifted
from .roles import attribute, text

_CRS_KEYS = (
    "crs_wkt", "spatial_ref", "esri_pe_string", "wkt", "epsg_code", "epsg", "proj4", "proj4string",
    "proj4_params", "proj4text", "proj4_string", "crs",
)  # fmt: skip
_RADIANS = ("rad", "radian", "radians")
_METRES = {
    **dict.fromkeys(["m", "meter", "metre"], 1.0),
    **dict.fromkeys(["km", "kilometer", "kilometre"], 1000.0),
    **dict.fromkeys(["ft", "foot", "feet"], 0.3048),
    **dict.fromkeys(["us_survey_foot", "us survey foot", "us_survey_feet"], 1200 / 3937),
}


def find_mapping(file: ArrayFile, name: str) -> Variable | None:
    """The mapping that the variable names, or else the file's only one."""
    for word in attribute(file.variables[name], "grid_mapping").split():
        if word.rstrip(":") in file.variables:
            return file.variables[word.rstrip(":")]
    loose = [
        variable
        for variable in file.variables.values()
        if len(variable.dims) < 2
        and {"grid_mapping_name", "crs_wkt", "spatial_ref"} & set(variable.attrs)
    ]
    return loose[0] if len(loose) == 1 else None


def stated_crs(file: ArrayFile, name: str, x_units: str, notes: Notes) -> str | None:
    mapping = find_mapping(file, name)
    attrs = dict(mapping.attrs) if mapping else {}
    written = _written_crs(attrs, _CRS_KEYS[:3])
    if written or "grid_mapping_name" not in attrs:
        others = (attrs, file.variables[name].attrs, file.attrs)
        written = written or next(filter(None, (_written_crs(a, _CRS_KEYS) for a in others)), None)
        return written and shifted(written, numbers_in(attrs.get("towgs84")))
    has_datum = "horizontal_datum_name" in attrs or any(
        any(numbers_in(attrs.get(key))) for key in ("longitude_of_prime_meridian", "towgs84")
    )
    if text(attrs["grid_mapping_name"]) == "latitude_longitude" and not has_datum:
        written = _written_crs(attrs, _CRS_KEYS)
        if not written:
            notes.remark("Latitude and longitude with no named datum were taken as EPSG:4326.")
        return written or crs_.WGS84
    try:
        wkt = from_parameters(_parameters(attrs, x_units), notes)
    except (CRSError, KeyError, TypeError, ValueError, IndexError):
        return _written_crs(attrs, _CRS_KEYS)
    return shifted(wkt, numbers_in(attrs.get("towgs84")))


def _written_crs(attrs: Any, keys: tuple[str, ...]) -> str | None:
    lower = {str(key).lower(): value for key, value in attrs.items()}
    for key in keys:
        try:
            wkt = CRS.from_user_input(text(lower[key]).replace("+init=", "")).to_wkt()
        except (KeyError, CRSError):
            continue
        if crs_.is_on_earth(wkt):
            return wkt
    return None


def _parameters(attrs: dict[str, Any], x_units: str) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for key, value in attrs.items():
        numbers = numbers_in(value)
        if key not in _CRS_KEYS:
            parameters[key] = (
                text(value) if not numbers else numbers[0] if len(numbers) == 1 else numbers
            )
    # CF gives the false origin in the units of the axes; pyproj takes metres.
    scan = x_units.lower() in _RADIANS and parameters.get("perspective_point_height")
    for key in ("false_easting", "false_northing"):
        if key in parameters:
            parameters[key] *= scan or _metres(x_units) or 1.0
    for key in ("earth_radius", "semi_major_axis", "semi_minor_axis"):
        if 6000 < parameters.get(key, 0) < 7000:
            parameters[key] *= 1000
    return parameters


def _metres(units: str) -> float | None:
    """Metres in a unit such as km, or "100 km"."""
    factor, _, name = units.lower().partition(" ")
    if numbers_in(factor) and _metres(name):
        return numbers_in(factor)[0] * (_metres(name) or 1.0)
    return _METRES.get(units.lower().removesuffix("s"))


def axis_scale(units: str, crs: str | None) -> float:
    """What to multiply axis values by to have them in the CRS's unit."""
    radians = units.lower() in _RADIANS
    if crs is None or not crs_.parse(crs).is_projected:
        return float(np.degrees(1)) if radians else 1.0
    parsed = crs_.unshifted(crs)
    metres = _metres(units)
    if radians and parsed.coordinate_operation:  # the scan angles of a geostationary satellite
        heights = [
            p.value for p in parsed.coordinate_operation.params if "height" in p.name.lower()
        ]
        metres = float(heights[0]) if heights else None
    if metres is None and units not in ("", "1", "unknown"):
        raise CopeError(
            f"Its axes are in {units!r}, which does not fit the projected CRS "
            f"{crs_.describe(crs)}. Give the true CRS with {option('crs')}."
        )
    scale = metres / parsed.axis_info[0].unit_conversion_factor if metres else 1.0
    return 1.0 if abs(scale - 1) < 1e-5 else scale  # "feet" may be either foot
