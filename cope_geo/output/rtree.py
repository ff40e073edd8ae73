"""Fill a GeoPackage's empty spatial index at once, or drop one.

SQLite takes far longer to index a row than to store it. So the tree is packed here by
sort-tile-recursive (Leutenegger et al. 1997), and stored in the three tables that SQLite's R*Tree
keeps behind it. They are ordinary tables, so a Python whose SQLite lacks that module can do it too.
"""

from __future__ import annotations

import math
import sqlite3
import struct

import numpy as np

from ..base.arrays import Array, spans
from .sql import insert, on_table

_ENTRY = np.dtype([("id", ">i8"), ("box", ">f4", 4)])
_HEAD = struct.Struct(">HH")  # the tree's depth, which only the root states, and the entries
_ROOT = 1


def fill_rtree(database: sqlite3.Connection, index: str, boxes: Array) -> None:
    """`boxes` holds the least and greatest x, and then y, of the rows 1, 2, 3 and so on."""
    ids = np.arange(1, len(boxes) + 1)
    ((size,),) = database.execute(on_table("SELECT length(data) FROM {table}", f"{index}_node"))
    room = (size - _HEAD.size) // _ENTRY.itemsize
    if not _cleared(database, index):
        insert(database, index, [ids.tolist(), *boxes.T.tolist()])
        return
    boxes, depth, last = _outwards(boxes), 0, _ROOT
    while True:
        is_root, order = len(ids) <= room, _tiled(boxes, room)
        nodes = spans(len(ids), room)
        numbers = np.array([_ROOT]) if is_root else last + 1 + np.arange(len(nodes))
        entries, owner = np.empty(len(ids), _ENTRY), np.empty_like(ids)
        entries["id"], entries["box"] = ids[order], boxes[order]
        owner[order] = np.repeat(numbers, room)[: len(ids)]
        blobs = (
            (_HEAD.pack(depth * is_root, len(part)) + part.tobytes()).ljust(size, b"\0")
            for part in (entries[node] for node in nodes)
        )
        insert(database, f"{index}_node", [numbers.tolist(), blobs])
        insert(database, index + ("_parent" if depth else "_rowid"), [ids.tolist(), owner.tolist()])
        if is_root:
            return
        starts, boxes = [node.start for node in nodes], boxes[order]
        least, most = (hull.reduceat(boxes, starts) for hull in (np.minimum, np.maximum))
        boxes = np.where([True, False, True, False], least, most)
        ids, depth, last = numbers, depth + 1, numbers[-1]


def drop_rtree(database: sqlite3.Connection, index: str) -> None:
    """If there is one. Without the module, SQLite cannot drop it, so its parts go one by one."""
    try:
        database.execute(on_table("DROP TABLE IF EXISTS {table}", index))
    except sqlite3.OperationalError as error:
        if "no such module" not in str(error):
            raise
        database.execute("PRAGMA writable_schema = ON")
        database.execute("DELETE FROM sqlite_master WHERE name = ? COLLATE NOCASE", [index])
        database.execute("PRAGMA writable_schema = OFF")
        for part in ("node", "parent", "rowid"):
            database.execute(on_table("DROP TABLE {table}", f"{index}_{part}"))


def _cleared(database: sqlite3.Connection, index: str) -> bool:
    """False where SQLite is built to keep these tables to itself."""
    try:
        database.execute(on_table("DELETE FROM {table}", f"{index}_node"))
    except sqlite3.OperationalError as error:
        if "may not be modified" in str(error):
            return False
        raise
    return True


def _outwards(boxes: Array) -> Array:
    """As float32, and no smaller."""
    near, away = boxes.astype(np.float32), np.array([-np.inf, np.inf] * 2, np.float32)
    return np.where((boxes - near) * np.sign(away) > 0, np.nextafter(near, away), near)


def _tiled(boxes: Array, room: int) -> Array:
    """An order in which each run of `room` boxes lies close together."""
    x, y = boxes[:, 0] + boxes[:, 1], boxes[:, 2] + boxes[:, 3]
    strip = np.empty(len(x), np.int64)
    strip[np.argsort(x)] = np.arange(len(x)) // (room * math.ceil(math.sqrt(len(x) / room)))
    return np.lexsort((y, strip))
