"""The spots in a region from which it can be named, on a page that starts at (0, 0)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..vector.inside import fill
from ..vector.shapes import Shapes

_MESH = 24  # samples along each side of a polygon
_MOST_SPOTS = 60
_MOST_PARTS = 4
_MOST_REGIONS = 400  # more than a page has room for
_GOLDEN = 0.6180339887


@dataclass(frozen=True)
class Anchors:
    """`spots` are (n, 2), best first. A polygon has `x`, `y` and `inside`: itself on a mesh."""

    region: int
    spots: Array
    x: Array | None = None
    y: Array | None = None
    inside: Array | None = None

    def holding(self, size: Array) -> Array:
        """The spots on which a box of that size lies in the region, or very nearly."""
        if self.x is None or self.y is None or self.inside is None:
            return self.spots[:0]
        rows, columns = (
            _overlaps(centres, self.spots[:, axis], size[axis])
            for centres, axis in ((self.y, 1), (self.x, 0))
        )
        return self.spots[((rows @ self.inside) * columns).sum(axis=1) >= 0.8 * size.prod()]


def anchors(polygons: Shapes, lines: Shapes, points: Shapes, page: Array) -> Iterator[Anchors]:
    """Of the regions that show on the page, largest first."""
    shapes = Shapes.join([polygons, lines, points])
    bounds = shapes.bounds()
    low, high = np.maximum(bounds[:, :2], 0), np.minimum(bounds[:, 2:], page)
    shown = np.flatnonzero(np.all(low <= high, axis=1))
    sizes = np.round(np.prod(high[shown] - low[shown] + 1, axis=1), 3)
    # Equals take turns in a scattered order, or the first rows of a grid would get every name.
    shown = shown[np.lexsort((shapes.owner[shown] * _GOLDEN % 1, -sizes))]
    leading = shown[np.sort(np.unique(shapes.owner[shown], return_index=True)[1])]
    if len(leading) > _MOST_REGIONS:
        squares = ((low + high)[leading] / 2 // np.sqrt(page.prod() / _MOST_REGIONS)).astype(int)
        leading = leading[np.sort(np.unique(squares, axis=0, return_index=True)[1])]
    owners = shapes.owner[shown]
    for region in shapes.owner[leading[:_MOST_REGIONS]].tolist():
        parts = shown[owners == region][:_MOST_PARTS]
        areas = [
            _within(region, shapes.take(np.array([part])), low[part], high[part])
            for part in parts[parts < len(polygons)]
        ]
        area, found = max(areas, key=lambda one: one[0], default=(0.0, None))
        if not area or found is None:  # a line, a point, or a sliver that the mesh misses
            found = Anchors(region, _along(shapes.take(parts), page))
        if len(found.spots):
            yield found


def _within(region: int, polygon: Shapes, low: Array, high: Array) -> tuple[float, Anchors | None]:
    """The polygon's area on the page, and its spots from the deepest outwards."""
    x, y = (low + (np.arange(_MESH)[:, None] + 0.5) / _MESH * (high - low)).T
    inside = fill(polygon.oriented(), x, y)
    if not inside.any():
        return 0.0, None
    padded = np.pad(inside, 1)
    beside = [np.roll(padded, shift, axis) for shift in (-1, 1) for axis in (0, 1)]
    rim, cells = np.argwhere(np.any(beside, axis=0) & ~padded) - 1, np.argwhere(inside)
    down, across = (high - low)[::-1] / _MESH
    depth = np.sqrt(
        (
            (np.subtract.outer(cells[:, 0], rim[:, 0]) * down) ** 2
            + (np.subtract.outer(cells[:, 1], rim[:, 1]) * across) ** 2
        ).min(axis=1)
    )
    spots = np.column_stack([x[cells[:, 1]], y[cells[:, 0]]])
    off_centre = np.hypot(*(spots - spots.mean(axis=0)).T)
    best = np.argsort(0.1 * off_centre - depth, kind="stable")[:_MOST_SPOTS]
    return len(cells) * down * across, Anchors(region, spots[best], x, y, inside)


def _along(shapes: Shapes, page: Array) -> Array:
    """Points of the shapes that are on the page: of the first part first, from its middle out."""
    shapes = shapes.densified(page.max() / 100)
    found = []
    for ring in shapes.parts[:-1].tolist():
        xy = shapes.ring(ring)
        xy = xy[np.all((xy >= 0) & (xy <= page), axis=1)]
        xy = xy[:: 1 + len(xy) // _MOST_SPOTS]
        found.append(xy[np.argsort(np.abs(np.arange(len(xy)) - len(xy) // 2), kind="stable")])
    return np.concatenate(found)


def _overlaps(centres: Array, middles: Array, length: float) -> Array:
    """(middles, centres): how much of each cell a stretch round each middle covers."""
    half, away = (centres[1] - centres[0]) / 2, np.subtract.outer(middles, centres)
    return np.maximum(np.minimum(away + length / 2, half) - np.maximum(away - length / 2, -half), 0)
