"""How we know our own work: a run's record lists it, and it still has the marks we gave it."""

from __future__ import annotations

import json
import mmap
import os
import re
from collections.abc import Collection

from ..base.text import ending
from .field_names import field_lists
from .layers import IN_PERIOD, MAP_LAYERS, REGIONS, RUN
from .levels import LEVEL_FIELDS, LEVEL_LAYERS

# Releases have written these, so a field may never be added here.
_SET_FIELDS = ("threshold", "confidence", "area_km2")
_FIELDS = {
    **dict.fromkeys(MAP_LAYERS, _SET_FIELDS),
    **dict.fromkeys(("classes", IN_PERIOD), ("class", "label", *_SET_FIELDS)),
    **dict.fromkeys(LEVEL_LAYERS, LEVEL_FIELDS),
    "contour": ("threshold", "confidence"),
    REGIONS: ("verdict", "km2_uin", "km2_uout"),
    RUN: ("format", "software", "layers"),
}
_SOFTWARE = "cope-geo "
_STYLE_START = re.compile(
    r'<!DOCTYPE qgis> <qgis version="3\.22\.0" styleCategories="Symbology'
    r'("|\|Labeling\|Fields\|Forms" labelsEnabled="[01]")> <renderer-v2 '
)
_HEAD_BYTES = 2**20


def is_our_software(software: object) -> bool:
    return str(software).startswith(_SOFTWARE)


def listed_layers(software: object, layers: object) -> set[str]:
    """By a record's fields of those names. Empty if it is garbled, or not ours."""
    if not is_our_software(software) or not isinstance(layers, list):
        return set()
    return {name for name in _FIELDS if name in layers} | {RUN}


def recorded_layers(path: str) -> set[str]:
    """By the record that goes with the formats that hold one layer a file."""
    try:
        with open(path, "rb") as file:
            record = json.load(file)
        return listed_layers(record["software"], record["layers"])
    except (OSError, ValueError, TypeError, KeyError):
        return set()


def has_our_fields(fields: Collection[str], layer: str | None = None) -> bool:
    """Those of the given layer, or else of any."""
    present = {field.lower() for field in fields}
    return any(present.issuperset(_FIELDS[name]) for name in ([layer] if layer else _FIELDS))


def is_our_style(text: object) -> bool:
    """QGIS writes a style afresh when the user saves it."""
    return isinstance(text, str) and bool(_STYLE_START.match(" ".join(text[:999].split())))


def is_our_file(path: str, layer: str) -> bool:
    """Whether a file holds that layer as we write it, or a style of ours."""
    kind = ending(path)
    if kind not in (".shp", ".fgb", ".geojson"):
        return is_our_style(_head(path).decode("utf-8", "replace"))
    if kind == ".shp" and not os.path.exists(os.path.splitext(path)[0] + ".dbf"):
        return not os.path.exists(path)
    if kind == ".geojson" and re.search(rb'"features":\s*\[\s*\]\s*}\s*$', _head(path)):
        return True  # an empty set has no fields
    return any(has_our_fields(fields, layer) for fields in field_lists(path))


def is_our_netcdf(path: str) -> bool:
    """It carries its own record, and no kind of NetCDF compresses attributes."""
    try:
        with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            return all(data.find(mark) >= 0 for mark in (b"cope_software", _SOFTWARE.encode()))
    except (OSError, ValueError):
        return False


def _head(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError:
        return b""
