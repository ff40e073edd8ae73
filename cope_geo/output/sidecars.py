"""The files that readers take to be part of another file."""

from __future__ import annotations

import os

from ..base.text import ending

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_SIDECARS = (
    ".qix",
    ".sbn",
    ".sbx",
    ".fbn",
    ".fbx",
    ".ain",
    ".aih",
    ".idm",
    ".ind",
    ".qpj",
)
_JOURNALS = ("-wal", "-shm", "-journal")
_RASTER_SIDECARS = (".aux.xml", ".aux", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".vat.dbf")
_IMAGES = (".tif", ".tiff", ".png", ".jpg", ".jpeg")
_OTHER_IMAGES = (".jp2", ".gif", ".bmp", ".img", ".bil", ".webp")


def parts(path: str) -> list[str]:
    """The files that hold its data, itself first."""
    stem = os.path.splitext(path)[0]
    return [path, *(stem + part for part in _SHAPEFILE_PARTS if ending(path) == ".shp")]


def journals(path: str) -> list[str]:
    return [path + journal for journal in _JOURNALS]


def sidecars(path: str) -> list[str]:
    """Indexes, journals and the like, which would misdescribe a new file of this name.

    Styles and descriptions are the user's work, and are not among them.
    """
    stem, kind = os.path.splitext(path)[0], ending(path)
    if kind == ".shp":
        return [stem + sidecar for sidecar in _SHAPEFILE_SIDECARS]
    if kind == ".gml":
        return [stem + ".gfs"]
    found = journals(path) if kind in (".gpkg", ".sqlite") else []
    if kind in (*_IMAGES, ".gpkg", ".nc", ".pdf"):
        found += [path + sidecar for sidecar in _RASTER_SIDECARS]
    if kind in _IMAGES:
        # These go by the stem, so another image may have the better claim.
        theirs = {
            sidecar
            for other in (*_IMAGES, *_OTHER_IMAGES)
            if other != kind and any(os.path.exists(stem + one) for one in (other, other.upper()))
            for sidecar in _by_stem(other)
        }
        for sidecar in sorted(_by_stem(kind) - theirs):
            found += [stem + sidecar, stem + sidecar.upper()]
    return found


def _by_stem(kind: str) -> set[str]:
    """World files, and Erdas overviews."""
    return {f".{kind[1]}{kind[-1]}w", f"{kind}w", ".wld", ".aux", ".rrd"}
