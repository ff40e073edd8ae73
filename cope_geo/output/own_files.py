"""Which of our outputs a file is, and the record that goes with it."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from ..base.errors import CopeError
from ..base.interfaces import Backend
from ..base.local import absolute, local_path, split_source
from ..base.text import ending
from ..stack.paths import kind_of, split_subdataset
from .field_names import field_lists
from .layers import RUN
from .ownership import has_our_fields, is_our_software, recorded_layers

_PREFIX = "cope_"
_AS_JSON = ("format", "inputs", "settings", "confidence", "tolerance", "layers")
_ONE_LAYER = (".shp", ".fgb", ".geojson")
_BESIDE_A_LAYER = (".dbf", ".shx", ".prj", ".cpg", ".qml")
_IN_REPORT = b"<td>software</td><td>cope-geo "
_MOST_BYTES = 2**25
_KINDS = {
    "geopackage": "a result of cope-geo",
    "rasters": "the rasters of a result of cope-geo",
    "set": "a part of a result of cope-geo that has one file a layer",
    "layer": "one layer of a result of cope-geo, without its record",
    "report": "the report of a result of cope-geo",
}


@dataclass(frozen=True)
class OwnFile:
    """`kind` is a key of `_KINDS`. `record` is empty where the file has none that we read."""

    path: str
    kind: str
    record: Mapping[str, Any]

    @property
    def description(self) -> str:
        return _KINDS[self.kind]


def own_file(name: str, backend: Backend) -> OwnFile | None:
    path = local_path(split_subdataset(name)[0])
    if ending(path) in (".tif", ".tiff", ".nc") and os.path.isfile(path):
        with suppress(CopeError, OSError):
            return _rasters(path, backend)
    if ending(path) in (".html", ".htm"):
        with suppress(OSError), open(path, "rb") as file:
            return OwnFile(path, "report", {}) if _IN_REPORT in file.read(_MOST_BYTES) else None
    return own_polygons(name)


def own_polygons(name: str) -> OwnFile | None:
    path = local_path(split_source(name)[0])
    with suppress(OSError, ValueError, sqlite3.Error):
        if record := _record_beside(path):
            return OwnFile(path, "set", record)
        if not os.path.isfile(path):
            return None
        if ending(path) == ".gpkg":
            return _geopackage(path)
        if ending(path) in _ONE_LAYER:
            is_ours = any(map(has_our_fields, field_lists(path)))
            return OwnFile(path, "layer", {}) if is_ours else None
    return None


@contextmanager
def reading(path: str) -> Iterator[sqlite3.Connection]:
    # Not by a URI, which cannot name a file on a Windows share in the usual way.
    with closing(sqlite3.connect(absolute(path))) as file:
        file.execute("PRAGMA query_only = ON")
        yield file


def has_table(file: sqlite3.Connection, table: str) -> bool:
    query = "SELECT 1 FROM sqlite_master WHERE name = ? AND type = 'table'"
    return bool(file.execute(query, [table]).fetchall())


def stored_records(file: sqlite3.Connection) -> list[dict[str, Any]]:
    """The rows of a GeoPackage's record. A run writes one."""
    found = file.execute("SELECT * FROM cope_run")
    return [dict(zip((column[0] for column in found.description), row)) for row in found]


def _geopackage(path: str) -> OwnFile | None:
    with reading(path) as file:
        for record in stored_records(file) if has_table(file, RUN) else ():
            if is_our_software(record.get("software")):
                return OwnFile(path, "geopackage", _parsed(record))
        for (table,) in file.execute("SELECT table_name FROM gpkg_contents").fetchall():
            rows = file.execute("SELECT name FROM pragma_table_info(?)", [table])
            if has_our_fields([name for (name,) in rows]):
                return OwnFile(path, "layer", {})
    return None


def _rasters(path: str, backend: Backend) -> OwnFile | None:
    if kind_of(path) == "netcdf":
        tags: Mapping[str, Any] = backend.open_netcdf(path).attrs
    else:
        tags = backend.open_raster(path).header.tags
    record = {key[len(_PREFIX) :]: tags[key] for key in tags if key.startswith(_PREFIX)}
    is_ours = is_our_software(record.get("software"))
    return OwnFile(path, "rasters", _parsed(record)) if is_ours else None


def _record_beside(path: str) -> dict[str, Any] | None:
    """For the record itself, one of its layers, or the name that was given for them all."""
    stem = os.path.splitext(path)[0]
    start, _, layer = stem.rpartition("_")
    places = [path] if ending(path) == ".json" else []
    if not os.path.exists(path):
        places += [f"{stem}_{RUN}.json"] * (ending(path) in _ONE_LAYER)
    elif ending(path) in (*_ONE_LAYER, *_BESIDE_A_LAYER):
        places += [f"{start}_{RUN}.json"] * (layer in recorded_layers(f"{start}_{RUN}.json"))
    for place in filter(recorded_layers, places):
        with open(place, "rb") as file:
            return dict(json.load(file))
    return None


def _parsed(record: dict[str, Any]) -> dict[str, Any]:
    """A field that was edited stays the text that it is."""
    for name in _AS_JSON:
        with suppress(KeyError, TypeError, ValueError):
            record[name] = json.loads(record[name])
    return record
