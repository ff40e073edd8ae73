"""Which files hold vector layers."""

from __future__ import annotations

import glob
import os

from ...base.local import local_path, split_source
from ...base.text import ending
from ...base.urls import public_name

LAYER_MARK = "|layername="
ARCHIVES = (".zip", ".kmz", ".shz")
TABLES = (".csv", ".tsv", ".txt")
JSON = (".geojson", ".json")
LAYERS = (".gpkg", ".shp", ".geojson", ".fgb", ".kml", ".gml", ".gdb", ".sqlite", ".tab", ".gpx")


def is_vector_file(text: str) -> bool:
    path = local_path(split_source(public_name(text), LAYER_MARK)[0])
    if ending(path) == ".txt" and os.path.isfile(path):
        with open(path, "rb") as file:
            return b"ncols" not in file.read(16).lower()  # the header of an ASCII grid
    return ending(path) in (*LAYERS, *JSON, *ARCHIVES, *TABLES, ".dxf", ".mif", ".geojsonl")


def sidecar(path: str, wanted: str, size: int = 2**20) -> bytes:
    """The start of the file beside `path` that has the ending `wanted` in any case, if any."""
    stem = os.path.splitext(path)[0]
    for other in sorted(glob.glob(glob.escape(stem) + ".*")):
        if other[len(stem) :].lower() == wanted:
            with open(other, "rb") as file:
                return file.read(size)
    return b""
