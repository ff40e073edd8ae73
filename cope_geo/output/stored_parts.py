"""The table of a GeoPackage that lets its result be combined: a JSON index, and packed arrays."""

from __future__ import annotations

import io
import json
import sqlite3
import zlib
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.threads import shared
from ..result.compound import Placed
from ..result.layout import Layout
from ..result.parts import Condition, Joint, Part
from ..stack.space.axis import Axis
from ..stack.space.grid import Grid

PARTS = "cope_parts"
PARTS_FIELDS = {"cope_key", "cope_data"}
_AXIS = ("centres", "edges", "index", "stored")
_BYTES = (1, 2, 3)  # of a float32. Without the lowest, it moves towards 0 by under 1 in 30,000.


def write_parts(path: str, result: Placed) -> None:
    """It is not listed as a layer, so a GIS does not offer it."""
    grid, rows = result.grid, dict[str, bytes]()

    def described(claim: Part | Joint) -> dict[str, Any]:
        if isinstance(claim, Joint):
            return {"is_any": claim.is_any, "members": [described(one) for one in claim.members]}
        key, raw = f"statistic {len(rows)}", claim.statistic.astype("<f4", order="C").view(np.uint8)
        packed = shared(_packed, [raw[:, at::4] for at in _BYTES])
        rows.update(zip((f"{key} {at}" for at in _BYTES), packed))
        plain = {one.name: getattr(claim, one.name) for one in fields(claim)}
        return plain | {"condition": asdict(claim.condition), "statistic": key}

    index = {
        "claim": described(result.claim),
        "layout": asdict(result.layout),
        "crs": grid.crs,
        "affine": grid.affine and [float(one) for one in grid.affine],
        "wraps": [bool(grid.x.wraps), bool(grid.y.wraps)],
    }
    for name, axis in (("x", grid.x), ("y", grid.y)):
        rows.update({f"{name} {one}": _packed(getattr(axis, one)) for one in _AXIS})
    rows.update(zip(("lon", "lat"), map(_packed, grid.lonlat or ())))
    rows["index"] = json.dumps(index).encode()
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE cope_parts (cope_key TEXT PRIMARY KEY, cope_data BLOB)")
        database.executemany("INSERT INTO cope_parts VALUES (?, ?)", rows.items())


def read_parts(rows: Mapping[str, bytes], name: str) -> Placed:
    index = json.loads(rows["index"])
    x, y = (
        Axis(**{one: _unpacked(rows[f"{axis} {one}"]) for one in _AXIS}, wraps=wraps, in_file=None)
        for axis, wraps in zip("xy", index["wraps"])
    )
    lonlat = (_unpacked(rows["lon"]), _unpacked(rows["lat"])) if "lon" in rows else None
    grid = Grid(x, y, index["crs"], index["affine"] and tuple(index["affine"]), lonlat)

    def claim_of(entry: dict[str, Any]) -> Part | Joint:
        if "members" in entry:
            return Joint([claim_of(one) for one in entry["members"]], entry["is_any"])
        raw = np.zeros((*grid.shape, 4), np.uint8)
        for at in _BYTES:
            raw[..., at] = _unpacked(rows[f"{entry['statistic']} {at}"])
        title = entry["condition"]["quantity"].removesuffix(", ensemble mean")  # as once stored
        made: dict[str, Any] = {
            "condition": Condition(**{**entry["condition"], "quantity": title}),
            "statistic": raw.view("<f4")[..., 0],
        }
        return Part(**{**entry, **made})

    layout = Layout(tuple(index["layout"]["dims"]), index["layout"]["transposed"])
    return Placed(name, claim_of(index["claim"]), grid, layout)


def _packed(values: Array) -> bytes:
    file, packer = io.BytesIO(), zlib.compressobj(1, strategy=zlib.Z_RLE)
    np.save(file, np.ascontiguousarray(values), allow_pickle=False)
    return packer.compress(file.getbuffer()) + packer.flush()


def _unpacked(data: bytes) -> Array:
    return np.load(io.BytesIO(zlib.decompress(data)), allow_pickle=False)
