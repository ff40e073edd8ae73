"""QGIS's CRSs as the core's."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem


def wkt_of(crs: Any) -> str | None:
    """WKT2, since QGIS's default, WKT1, is empty for 3-D CRSs, Equal Earth and rotated poles."""
    if not crs.isValid():
        return None
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))
