"""Which variables are data, and which are coordinates of what kind."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...backend import ArrayFile, Variable
from ...errors import CopeError, listing, option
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
    r"|height|altitude|bottom_top|isobaric\w*",
}
_POINTERS = ("bounds", "climatology", "coordinates", "grid_mapping", "cell_measures")


def text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    return "" if value is None else str(value).strip("\0 \t\n")


def attribute(variable: Variable, key: str) -> str:
    return text(variable.attrs.get(key))


def role_by_name(name: str) -> str | None:
    short = name.rsplit("/", 1)[-1].lower()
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
        " since " in units or " as " in units or named == "time" or axis == "t"
    ):
        return "time"
    if axis in ("x", "y"):
        return named if named == {"x": "lon", "y": "lat"}[axis] else axis
    if axis == "z" or "positive" in variable.attrs:
        return "z"
    return "time" if axis == "t" else named


def is_numeric(variable: Variable) -> bool:
    return np.dtype(variable.dtype).kind in "fiub"


def choose_variable(file: ArrayFile, wanted: str | None) -> str:
    """The data variable. Maps that stand beside a stack, such as a land mask, do not compete."""
    pointed_at = {
        word.rstrip(":")
        for variable in file.variables.values()
        for key in _POINTERS
        for word in attribute(variable, key).split()
    }
    data = [
        name
        for name, variable in file.variables.items()
        if len(variable.dims) >= 2
        and is_numeric(variable)
        and name.rsplit("/", 1)[-1] not in pointed_at
        and role_of(name, variable) not in ("lon", "lat")
        and not re.search(r"(_|^)(bnds|bounds|vertices)(_|$)", name)
    ]
    if wanted is not None:
        for same in (str.__eq__, lambda name, w: name.rsplit("/", 1)[-1].lower() == w.lower()):
            found = [
                name
                for name, v in file.variables.items()
                if same(name, wanted) and len(v.dims) >= 2
            ]
            if len(found) == 1 and is_numeric(file.variables[found[0]]):
                return found[0]
        raise CopeError(
            f"It has no gridded variable {wanted!r}. Set {option('variable')} to one of: "
            f"{listing(data, 30)}."
        )
    stacks = [name for name in data if len(file.variables[name].dims) > 2] or data
    if len(stacks) == 1:
        return stacks[0]
    if not stacks:
        raise CopeError(
            "It holds no variable on a 2-D grid. Station and mesh data must be gridded first."
        )
    raise CopeError(
        f"It holds several variables: {listing(stacks, 30)}. Choose one with {option('variable')}."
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
