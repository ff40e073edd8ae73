"""Grids on one lattice: the same CRS and cell size, with corners a whole number of cells apart."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from . import crs as crs_
from .axis import Axis
from .grid import Grid, rectilinear

_LONGEST = 2**24  # cells along one side: the equator has fewer of 3 m


def union(grids: Sequence[Grid]) -> tuple[Grid, list[tuple[Array, Array]]] | None:
    """The smallest grid that holds them all, and each one's file rows and columns on it.

    It is None if they are not on one lattice. Without a CRS, that cannot be known.
    """
    crs = grids[0].crs
    if crs is None or not all(g.is_rectilinear and g.crs and crs_.same(crs, g.crs) for g in grids):
        return None
    angular = crs_.is_angular(crs)
    x = _spanning([grid.x for grid in grids], longitude=angular)
    y = _spanning([grid.y for grid in grids], longitude=False)
    if x is None or y is None:
        return None
    whole, places = rectilinear(x, y, crs), []
    for grid in grids:
        rows = whole.y.match_part(grid.y, longitude=False)
        cols = whole.x.match_part(grid.x, longitude=angular)
        if rows is None or cols is None:
            return None
        places.append((rows, cols))
    return whole, places


def side_by_side(boxes: Array) -> Array:
    """For each pair of (top, bottom, left, right): is most of the smaller outside the other?"""
    top, bottom, left, right = np.asarray(boxes).T
    down, across = (
        np.maximum(np.minimum.outer(end, end) - np.maximum.outer(start, start), 0)
        for start, end in ((top, bottom), (left, right))
    )
    areas = (bottom - top) * (right - left)
    return np.asarray(2 * down * across < np.minimum.outer(areas, areas))


def lie_apart(names: Sequence[str], grids: Sequence[Grid]) -> bool:
    """Whether grids of different names always lie side by side, so that the names are of tiles."""
    if not grids or not all(grid.crs for grid in grids):
        return False
    named, crs = dict(zip(names, grids)), str(grids[0].crs)
    meshes = [grid.sample(crs, most=3) for grid in named.values()]
    apart = side_by_side(np.array([(y.min(), y.max(), x.min(), x.max()) for x, y in meshes]))
    return int(apart.sum()) == len(named) * (len(named) - 1)


def _spanning(axes: Sequence[Axis], *, longitude: bool) -> Axis | None:
    """The longest axis, continued as far as the others reach, in the direction of the first."""
    longest = max(axes, key=len)
    if all(longest.match_part(axis, longitude=longitude) is not None for axis in axes):
        return longest
    if longest.step is None:
        return None
    size = abs(longest.step)
    low = np.array([axis.centres.min() for axis in axes])
    high = np.array([axis.centres.max() for axis in axes])
    if longitude:
        low, high = _on_shortest_arc(low, high)
    anchor = low[[axis is longest for axis in axes].index(True)]
    before = round((anchor - low.min()) / size)
    count = before + round((high.max() - anchor) / size) + 1
    count = min(count, round(360 / size)) if longitude else count
    if count > _LONGEST:
        return None
    start = anchor - (before + 0.5) * size
    if axes[0].edges[-1] > axes[0].edges[0]:
        return Axis.regular(start, size, count)
    return Axis.regular(start + count * size, -size, count)


def _on_shortest_arc(low: Array, high: Array) -> tuple[Array, Array]:
    """Spans of longitude, turned to lie together. Tiles may meet at the antimeridian."""
    turns = min(
        (360 * np.ceil((start - low) / 360 - 1e-9) for start in np.unique(low)),
        key=lambda turns: round((high + turns).max() - (low + turns).min(), 3),
    )
    return low + turns, high + turns
