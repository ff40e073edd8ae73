"""Read the table of format 2, which holds only what combining needs."""

from __future__ import annotations

import io
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...result.compound import Placed
from ...result.layout import Layout
from ...result.parts import Condition, Joint, Part
from ...stack.space.axis import Axis
from ...stack.space.grid import Grid

_AXIS = ("centres", "edges", "index", "stored")
_BYTES = (1, 2, 3)  # of a float32. Without the lowest, it moved towards 0 by under 1 in 30,000.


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
        quantity = entry["condition"]["quantity"].removesuffix(", ensemble mean")
        made: dict[str, Any] = {
            "condition": Condition(**entry["condition"] | {"quantity": quantity}),
            "statistic": raw.view("<f4")[..., 0],
        }
        return Part(**{**entry, **made})

    layout = Layout(tuple(index["layout"]["dims"]), index["layout"]["transposed"])
    return Placed(name, claim_of(index["claim"]), grid, layout)


def _unpacked(data: bytes) -> Array:
    return np.load(io.BytesIO(zlib.decompress(data)), allow_pickle=False)
