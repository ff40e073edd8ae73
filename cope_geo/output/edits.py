"""Which map layers of a result's GeoPackage were edited after its run."""

from __future__ import annotations

import sqlite3
from contextlib import suppress

from .layers import IN_PERIOD, MAP_LAYERS
from .levels import LEVEL_LAYERS
from .sql import on_table

# GDAL and QGIS stamp each layer that they save, and a run writes its record last.
_STAMPED_LATER = """SELECT table_name FROM gpkg_contents WHERE table_name = ? AND last_change >
    (SELECT last_change FROM gpkg_contents WHERE table_name = 'cope_run')"""
# Plain SQL leaves no stamp. But a run numbers its rows without a gap, and repeats itself.
_ROWS_DELETED = """SELECT 1 FROM sqlite_sequence WHERE name = ? AND seq >
    (SELECT count(*) FROM {table})"""
_CLASSES_DIFFER = """SELECT 1 WHERE ? = 'classes' AND (
    (SELECT count(*) FROM classes WHERE class = 'confident_in') != (SELECT count(*) FROM "inner")
    OR EXISTS (SELECT 1 FROM classes GROUP BY class, threshold
        HAVING count(DISTINCT label) != 1))"""


def edited_layers(database: sqlite3.Connection) -> list[str]:
    def shows(query: str, layer: str) -> bool:
        with suppress(sqlite3.OperationalError):  # a layer that was removed contradicts nothing
            return bool(database.execute(on_table(query, layer), [layer]).fetchall())
        return False

    def found(*queries: str) -> list[str]:
        layers = (*MAP_LAYERS, IN_PERIOD, *LEVEL_LAYERS)
        return [layer for layer in layers if any(shows(query, layer) for query in queries)]

    return found(_STAMPED_LATER, _ROWS_DELETED) or found(_CLASSES_DIFFER)
