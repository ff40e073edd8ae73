"""Geometry through shapely."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..base.arrays import Array


def _parse(shapes: Sequence[bytes]) -> Array:
    return np.asarray(shapely.from_wkb(np.array(shapes, object), on_invalid="ignore"))


def repair(shapes: Sequence[bytes]) -> list[bytes]:
    parsed, result = _parse(shapes), list(shapes)
    for index in np.flatnonzero(~shapely.is_valid(parsed)):
        result[index] = shapely.to_wkb(shapely.make_valid(parsed[index]))
    return result


def intersect(first: Sequence[bytes], second: Sequence[bytes], pairs: Array) -> list[bytes | None]:
    sides = []
    for shapes, column in zip((first, second), pairs.T):
        used, position = np.unique(column, return_inverse=True)
        sides.append(_parse([shapes[index] for index in used])[position])
    ours, theirs = sides
    shapely.prepare(ours)
    common = theirs.copy()
    common[~shapely.contains_properly(ours, theirs)] = None
    cut = shapely.is_missing(common) & shapely.intersects(ours, theirs)
    common[cut] = shapely.intersection(ours[cut], theirs[cut])
    return list(shapely.to_wkb(common))


def unite(shapes: Sequence[bytes]) -> bytes:
    return bytes(shapely.to_wkb(shapely.union_all(_parse(shapes))))


def subtract(first: bytes, second: bytes) -> bytes:
    return bytes(shapely.to_wkb(shapely.difference(*_parse([first, second]))))
