"""Which points lie in oriented polygons, by their winding number, and which boxes meet."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Array, ranges
from .shapes import Shapes

_PAIRS = 2**21


def _crossings(polygons: Shapes, heights: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Where edges cross sorted heights: the height's position, the x there, and the direction."""
    x, y = polygons.xy.T
    position = np.searchsorted(heights, y)
    edges = np.flatnonzero((position[:-1] != position[1:]) & polygons.steps()[:-1])
    counts = np.abs(position[edges + 1] - position[edges])
    breaks = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS)) + 1
    for some, count in zip(np.split(edges, breaks), np.split(counts, breaks)):
        rising = y[some + 1] > y[some]
        low, high = np.repeat(some + ~rising, count), np.repeat(some + rising, count)
        row = ranges(position[some + ~rising], count)
        at = x[low] + (heights[row] - y[low]) / (y[high] - y[low]) * (x[high] - x[low])
        yield row, at, np.repeat(np.where(rising, -1, 1).astype(np.int16), count)


def fill(polygons: Shapes, x: Array, y: Array) -> Array:
    """For the (y, x) mesh of two axes."""
    across, down = np.argsort(x), np.argsort(y)
    winding = np.zeros((len(y), len(x) + 1), np.int16)
    for row, at, direction in _crossings(polygons, y[down]):
        np.add.at(winding, (down[row], np.searchsorted(x[across], at)), direction)
    return (np.cumsum(winding, axis=1, dtype=np.int16) != 0).take(np.argsort(across), axis=1)


def contains(polygons: Shapes, x: Array, y: Array) -> Array:
    """For scattered points."""
    order = np.argsort(y, axis=None)
    winding = np.zeros(len(order))
    for row, at, direction in _crossings(polygons, y.ravel()[order]):
        winding += np.bincount(order[row], direction * (x.ravel()[order[row]] >= at), len(order))
    return (winding != 0).reshape(np.shape(x))


def meeting(first: Array, second: Array) -> Array:
    """(i, j) for each two bounding boxes that meet, sorted by i."""
    if not len(second):
        return np.zeros((0, 2), int)
    order = np.argsort(second[:, 0])
    west, south, east, north = second[order].T.copy()
    starts = np.searchsorted(np.maximum.accumulate(east), first[:, 0])
    stops = np.searchsorted(west, first[:, 2], side="right")
    found = [
        order[a:b][(east[a:b] >= box[0]) & (south[a:b] <= box[3]) & (north[a:b] >= box[1])]
        for a, b, box in zip(starts.tolist(), stops.tolist(), first.tolist())
    ]
    return np.column_stack(
        [np.repeat(np.arange(len(first)), [len(hits) for hits in found]), np.concatenate(found)]
    )
