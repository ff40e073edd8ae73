"""Store a layer in a GeoPackage. GDAL makes the table, and our own shapes then go in as SQL.

A noisy map has hundreds of thousands of them, which GDAL takes slowly, and in QGIS one by one.
"""

from __future__ import annotations

import sqlite3
import struct
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import count

import numpy as np

from ..base.arrays import Array
from ..base.errors import Cancelled
from ..base.features import Features
from ..base.interfaces import Backend
from ..base.threads import result_of
from ..vector.wkb import Encoded
from .formats import key_options
from .rtree import fill_rtree
from .sql import insert, without_triggers

_HEAD = struct.Struct("<2sBBi")
_LITTLE_ENDIAN_WITH_BOX = 0b011


@contextmanager
def storing(
    path: str, backend: Backend, check: Callable[[], None]
) -> Iterator[Callable[[str, Features], None]]:
    """Gives what stores a layer. Its rows go in on a thread, while the caller makes the next."""
    pending: list[Future[None]] = []
    stop = threading.Event()

    def check_stop() -> None:
        if stop.is_set():
            raise Cancelled

    def store(name: str, features: Features) -> None:
        while pending:
            result_of(pending.pop(), check)
        shapes, keys = features.geometry, key_options(features)
        if not isinstance(shapes, Encoded) or not len(shapes):
            backend.write_layer(path, "GPKG", name, features, keys)
            return
        columns = [replace(column, values=column.values[:0]) for column in features.columns]
        empty = replace(features, geometry=[], columns=columns)
        backend.write_layer(path, "GPKG", name, empty, keys)
        pending.append(pool.submit(_fill, path, name, features, shapes, check_stop))

    with ThreadPoolExecutor(1) as pool:
        try:
            yield store
            while pending:
                result_of(pending.pop(), check)
        finally:
            stop.set()


def _fill(
    path: str, name: str, features: Features, shapes: Encoded, check: Callable[[], None]
) -> None:
    boxes = shapes.bounds()[:, [0, 2, 1, 3]]
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA synchronous = OFF")  # a staged copy, which is synced at the end
        database.execute("BEGIN")
        ((srs,),) = database.execute(
            "SELECT srs_id FROM gpkg_contents WHERE table_name = ?", [name]
        )
        fields = (column.as_list() for column in features.columns)
        with without_triggers(database, name):
            insert(database, name, [count(1), _blobs(shapes, boxes, srs), *fields], check)
        fill_rtree(database, f"rtree_{name}_{key_options(features)['GEOMETRY_NAME']}", boxes)
        _register(database, name, boxes)


def _blobs(shapes: Encoded, boxes: Array, srs: int) -> Iterator[bytes]:
    """The standard's header and box before each WKB."""
    head = _HEAD.pack(b"GP", 0, _LITTLE_ENDIAN_WITH_BOX, srs)
    packed = np.ascontiguousarray(boxes, "<f8").view("V32").ravel().tolist()
    return (head + box + shape for box, shape in zip(packed, shapes))


def _register(database: sqlite3.Connection, name: str, boxes: Array) -> None:
    extent = [*boxes[:, ::2].min(axis=0).tolist(), *boxes[:, 1::2].max(axis=0).tolist()]
    database.execute(
        "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?",
        [*extent, name],
    )
    if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'gpkg_ogr_contents'").fetchall():
        database.execute(
            "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?",
            [len(boxes), name],
        )
