"""QGIS's CRSs as the core's, and back."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFields, QgsMemoryProviderUtils, QgsWkbTypes

from .threads import on_lasting_thread


def wkt_of(crs: Any) -> str | None:
    """WKT2, since QGIS's default, WKT1, is empty for 3-D CRSs, Equal Earth and rotated poles."""
    if not crs.isValid():
        return None
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


def crs_of(wkt: str | None) -> Any:
    """A CRS for a sink, which outlives the thread that asks for it."""

    def build() -> Any:
        crs = QgsCoordinateReferenceSystem.fromWkt(wkt or "")
        # A temporary layer builds its CRS anew from text, so that must be in the cache too.
        QgsMemoryProviderUtils.createMemoryLayer("", QgsFields(), QgsWkbTypes.Type.Point, crs)
        return crs

    return on_lasting_thread(build)
