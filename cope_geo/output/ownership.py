"""How we know our own work: a run's record lists it, and it still has the marks we gave it."""

from __future__ import annotations

import json
import mmap
import os
import re
from collections.abc import Collection

from ..base.text import ending
from .layers import MAP_LAYERS, REGIONS, RUN

# Releases have written these, so a field may never be added here.
_SET_FIELDS = ("threshold", "confidence", "area_km2")
_FIELDS = {
    **dict.fromkeys(MAP_LAYERS, _SET_FIELDS),
    "classes": ("class", "label", *_SET_FIELDS),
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


def listed_layers(software: object, layers: object) -> set[str]:
    """By a record's fields of those names. Empty if it is garbled, or not ours."""
    if not str(software).startswith(_SOFTWARE) or not isinstance(layers, list):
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
    if kind == ".shp":
        table = os.path.splitext(path)[0] + ".dbf"
        if not os.path.exists(table):
            return not os.path.exists(path)
        head = _head(table)
        size = min(int.from_bytes(head[8:10], "little"), len(head))
        names = [head[at : at + 11].partition(b"\0")[0] for at in range(32, size, 32)]
    elif kind == ".fgb":
        head = _head(path)
        header = head[12 : 12 + int.from_bytes(head[8:12], "little")]
        names = re.findall(rb"(?<=\0\0\0)(\w+)\0", header)
    elif kind == ".geojson":
        head = _head(path)
        if re.search(rb'"features":\s*\[\s*\]\s*}\s*$', head):
            return True  # an empty set has no fields
        names = re.findall(rb'"(\w+)"\s*:', head)
    else:
        return is_our_style(_head(path).decode("utf-8", "replace"))
    return has_our_fields([name.decode("latin-1") for name in names], layer)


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
