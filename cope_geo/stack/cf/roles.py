"""Which variables are data, and which are coordinates of what kind."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...base.errors import CopeError, listing, option
from ...base.interfaces import ArrayFile, Variable
from ...base.text import matching_names
from ..time.units import is_time_units

_STANDARD_NAMES = {
    "longitude": "lon", "latitude": "lat", "grid_longitude": "x", "grid_latitude": "y",
    "projection_x_coordinate": "x", "projection_y_coordinate": "y",
    "projection_x_angular_coordinate": "x", "projection_y_angular_coordinate": "y",
    "time": "time", "air_pressure": "z", "height": "z", "depth": "z", "altitude": "z",
}  # fmt: skip
_AXIS_TYPES = {"lon": "lon", "lat": "lat", "geox": "x", "geoy": "y", "time": "time"}
_NAMES = {
    "lon": r"lon|long|lons|longitude|nav_lon|xlong|xlong_m|xlon|geolon|tlong|tlon|lon_rho",
    "lat": r"lat|lats|latitude|nav_lat|xlat|xlat_m|geolat|tlat|lat_rho",
    "x": r"x|xc|rlon|easting|eastings|west_east|xdim|col|cols|column|columns",
    "y": r"y|yc|rlat|northing|northings|south_north|ydim|row|rows",
    "time": r"t|time|times|valid_time|time_counter|date|dates|year|years",
    "z": r"z|lev|level|levels|plev\d*|pressure|pressure_level|depth\w?"
    r"|height|altitude|bottom_top|isobaric\w*|[zon]lev(el)?|z_[tlw]|s_rho|st_ocean|sigma|alt",
}
_LEVEL_UNITS = r"[hk]?pa|(milli|deci|m|d)?bars?|mb|atm|[ck]?m|(centi|kilo)?met(er|re)s?|ft|feet"
_LEVEL_NAMES = r"air_pressure|height|depth|altitude|model_level|(atmosphere|ocean)_\w+_coordinate"
_POINTERS = ("bounds", "climatology", "coordinates", "grid_mapping", "cell_measures")


def text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    return "" if value is None else str(value).strip("\0 \t\n")


def attribute(variable: Variable, key: str) -> str:
    return text(variable.attrs.get(key))


def strings(values: Any, count: int) -> list[str]:
    """NetCDF-3 stores each string as a row of characters."""
    rows = np.asarray(values).reshape(count, -1).tolist()
    return [
        text(b"".join(row) if isinstance(row[0], bytes) else "".join(map(str, row))) for row in rows
    ]


def short_name(path: str) -> str:
    return path.rsplit("/", 1)[-1]


def role_by_name(name: str) -> str | None:
    short = short_name(name).lower()
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, short)), None)


def role_of(name: str, variable: Variable) -> str | None:
    """lon, lat, x, y, time or z. Attributes decide; the name speaks only where they are silent."""
    units, axis = attribute(variable, "units").lower(), attribute(variable, "axis").lower()
    stated = _STANDARD_NAMES.get(attribute(variable, "standard_name").lower())
    stated = stated or _AXIS_TYPES.get(attribute(variable, "_CoordinateAxisType").lower())
    named = role_by_name(name)
    if stated:
        return stated
    for role, side in (("lon", "e(ast)?"), ("lat", "n(orth)?")):
        if re.fullmatch(f"degrees?[_ ]?{side}", units):
            return named if name.lower() in ("rlon", "rlat") else role
    if is_time_units(units) and (
        " since " in units or " as " in units or named in ("time", "z") or axis == "t"
    ):
        return "time"
    if axis in ("x", "y"):
        return named if named == {"x": "lon", "y": "lat"}[axis] else axis
    if axis == "z" or "positive" in variable.attrs:
        return "z"
    return "time" if axis == "t" else named


def is_numeric(variable: Variable) -> bool:
    return np.dtype(variable.dtype).kind in "fiub"


def is_level(variable: Variable) -> bool:
    """Whether the attributes of a coordinate that is not the grid's make it vertical."""
    return bool(
        attribute(variable, "axis").lower() == "z"
        or "positive" in variable.attrs
        or re.fullmatch(_LEVEL_UNITS, attribute(variable, "units").lower())
        or re.match(_LEVEL_NAMES, attribute(variable, "standard_name"))
    )


def data_variables(file: ArrayFile) -> list[str]:
    pointed_at = {
        short_name(word.rstrip(":"))
        for variable in file.variables.values()
        for key in _POINTERS
        for word in attribute(variable, key).split()
    }
    return [
        name
        for name in _gridded(file)
        if short_name(name) not in pointed_at
        and role_of(name, file.variables[name]) not in ("lon", "lat")
        and not re.search(r"(_|^)(bnds|bounds|vertices)(_|$)", short_name(name))
    ]


def _gridded(file: ArrayFile) -> list[str]:
    return [name for name, v in file.variables.items() if len(v.dims) >= 2 and is_numeric(v)]


def named_variables(file: ArrayFile, wanted: str) -> list[str]:
    """By their paths, or else by their last names. A pattern matches only data."""
    if wanted in _gridded(file):
        return [wanted]
    for names in (data_variables(file), _gridded(file)):
        short = matching_names(wanted, map(short_name, names))
        found = matching_names(wanted.lstrip("/"), names)
        found = found or [name for name in names if short_name(name) in short]
        if found or "*" in wanted or "?" in wanted:
            break
    return found


def choose_variable(file: ArrayFile, wanted: str | None) -> str:
    """The data variable. Maps that stand beside a stack, such as a land mask, do not compete."""
    data = data_variables(file)
    if wanted is not None:
        found = named_variables(file, wanted)
        if len(found) == 1:
            return found[0]
        cause = "several variables that match" if found else "no gridded variable"
        raise CopeError(
            f"It has {cause} {wanted!r}. Set {option('variable')} to one of: "
            f"{listing(found or data, 30)}."
        )
    stacks = [name for name in data if len(file.variables[name].dims) > 2] or data
    if len(stacks) == 1:
        return stacks[0]
    if not stacks:
        raise CopeError(
            "It holds no variable on a 2-D grid. Station and mesh data must be gridded first."
        )
    raise CopeError(
        f"It holds several variables: {listing(stacks, 30)}. Choose one with {option('variable')}. "
        f"If they are the bands of scenes, {option('index')} combines them."
    )


def companions(file: ArrayFile, name: str) -> dict[str, Variable]:
    """Variables that can be coordinates of `name`: those it lists first, then the dimensions'."""
    data = file.variables[name]
    listed = attribute(data, "coordinates").split()
    fitting = {
        other: variable
        for other, variable in file.variables.items()
        if other != name
        and set(variable.dims[: None if is_numeric(variable) else 1]) <= set(data.dims)
    }
    return dict(
        sorted(
            fitting.items(), key=lambda item: (item[1].dims != (item[0],), item[0] not in listed)
        )
    )
