"""QGIS's extent, in any CRS, as the core's box of longitude and latitude."""

from __future__ import annotations

import re
from typing import Any

from cope_geo.base.errors import CopeError, option
from cope_geo.base.text import plain_signs
from cope_geo.stack.box import Box
from cope_geo.stack.space import crs as crs_
from cope_geo.stack.space.window import box_around

from .crs import wkt_of
from .parameters import id_of
from .wrapping import unwrapped

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_TYPED = re.compile(",".join([_NUMBER] * 4) + r"(\[.*\])?\s*", re.S)
_ZOOMED_OUT = 1000  # degrees: a canvas may show more than the Earth, but metres are larger still


def read_extent(algorithm: Any, name: str, parameters: dict[str, Any], context: Any) -> Box | None:
    given = unwrapped(parameters.get(id_of(name)), context)
    if given is None or (isinstance(given, str) and not given.strip()):
        return None
    typed = _TYPED.fullmatch(plain_signs(given)) if isinstance(given, str) else None
    asked = {id_of(name): typed.group() if typed else given}, id_of(name), context
    if typed:  # QGIS would sort the numbers, and turn a box across the antimeridian inside out
        left, right, bottom, top = map(float, typed.groups()[:4])
    else:
        area = algorithm.parameterAsExtent(*asked)
        if area.isNull():
            raise CopeError(
                f"{option(name)} must be a layer, or look like xmin,xmax,ymin,ymax [EPSG:4326]; "
                f"got {given!r}."
            )
        left, right, bottom, top = (
            area.xMinimum(), area.xMaximum(), area.yMinimum(), area.yMaximum()
        )  # fmt: skip
    crs = wkt_of(algorithm.parameterAsExtentCrs(*asked))
    if crs is None and typed and typed.group(5):
        raise CopeError(
            f"{option(name)}: {typed.group(5)} is not a known CRS. Give a code such as [EPSG:4326]."
        )
    if crs is None or crs_.same(crs, crs_.WGS84):
        return _in_degrees(left, right, bottom, top)
    if left > right and crs_.is_angular(crs):
        right += 360
    box = box_around(
        crs, (min(left, right), max(left, right)), (min(bottom, top), max(bottom, top))
    )
    if box is None:
        raise CopeError(
            f"{option(name)} lies off the Earth in {crs_.describe(crs)}. Check its CRS."
        )
    return box


def _in_degrees(left: float, right: float, bottom: float, top: float) -> Box:
    if max(map(abs, (left, right, bottom, top))) < _ZOOMED_OUT and bottom < 90 and top > -90:
        bottom, top = max(bottom, -90), min(top, 90)
        if right - left >= 360:
            left, right = -180, 180
    return Box(left, bottom, right, top)
