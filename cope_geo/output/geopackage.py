"""The parts of a GeoPackage that are plain SQLite: its styles, and clearing out an earlier run."""

from __future__ import annotations

import json
import os
import shutil
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing

from ..errors import CopeError
from .layers import RUN

_STYLE_NAME = "cope-geo"
_STYLE_TABLE = """CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""
_FORGET = {
    "gpkg_geometry_columns": "DELETE FROM gpkg_geometry_columns WHERE lower(table_name) = ?",
    "gpkg_extensions": "DELETE FROM gpkg_extensions WHERE lower(table_name) = ?",
    "gpkg_ogr_contents": "DELETE FROM gpkg_ogr_contents WHERE lower(table_name) = ?",
    "gpkg_data_columns": "DELETE FROM gpkg_data_columns WHERE lower(table_name) = ?",
    "gpkg_metadata_reference": "DELETE FROM gpkg_metadata_reference WHERE lower(table_name) = ?",
    "gpkg_contents": "DELETE FROM gpkg_contents WHERE lower(table_name) = ?",
}


def check_replaceable(path: str) -> None:
    """An existing file must be a GeoPackage that no other program has open.

    Taking the lock also folds in a journal that a crashed program left behind.
    """
    try:
        with closing(sqlite3.connect(path, timeout=0.2, isolation_level=None)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
            database.execute("SELECT count(*) FROM gpkg_contents")
            database.execute("ROLLBACK")
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise CopeError(
                f"{path} is locked: another program has it open. Close it there, or choose "
                "another name."
            ) from error
        raise CopeError(
            f"{path} is not a GeoPackage that can be updated ({error}). Delete it, or choose "
            "another name."
        ) from error


def copy_without(path: str, copy: str, layers: Iterable[str]) -> None:
    """Copy a GeoPackage, less the given layers and those of the run that it holds."""
    check_replaceable(path)
    shutil.copyfile(path, copy)
    with closing(sqlite3.connect(copy)) as database, database:
        tables = {
            name.lower()
            for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        }
        for layer in {*layers, *_earlier_layers(database)} & tables:
            indexed = "gpkg_geometry_columns" in tables
            columns = (
                database.execute(
                    "SELECT column_name FROM gpkg_geometry_columns WHERE lower(table_name) = ?",
                    [layer],
                )
                if indexed
                else ()
            )
            for table in [*(f"rtree_{layer}_{column}" for (column,) in columns), layer]:
                database.execute('DROP TABLE IF EXISTS "' + table.replace('"', '""') + '"')
            for registry in _FORGET:
                if registry in tables:
                    database.execute(_FORGET[registry], [layer])
            if "layer_styles" in tables:
                database.execute(
                    "DELETE FROM layer_styles WHERE f_table_name = ? AND styleName = ?",
                    [layer, _STYLE_NAME],
                )


def _earlier_layers(database: sqlite3.Connection) -> list[str]:
    try:
        return [RUN, *json.loads(database.execute("SELECT layers FROM cope_run").fetchone()[0])]
    except (sqlite3.OperationalError, TypeError, ValueError):
        return []


def embed_styles(path: str, styles: Mapping[str, str]) -> None:
    """QGIS needs an empty schema, not NULL, and the layer's true geometry column."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(_STYLE_TABLE)
        database.execute(
            "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
        )
        for layer, style in styles.items():
            database.execute(
                "UPDATE layer_styles SET useAsDefault = 0 WHERE f_table_name = ?", [layer]
            )
            database.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
                "f_geometry_column, styleName, styleQML, styleSLD, useAsDefault, description, "
                "owner) SELECT '', '', table_name, column_name, ?, ?, '', 1, '', '' FROM "
                "gpkg_geometry_columns WHERE table_name = ?",
                [_STYLE_NAME, style, layer],
            )


def holds_data(path: str) -> bool:
    """Programs that hand out temporary names leave an empty file under them."""
    return os.path.exists(path) and os.path.getsize(path) > 0
