"""Measure lines, and cut them where they cross other things."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from pyproj import Geod

from ..base.arrays import Array, ranges, spans
from ..stack.space import crs as crs_
from .inside import meeting
from .shapes import Shapes

_SLACK = 1e-9  # of an edge: a line through a vertex must not slip between two edges


def lengths(segments: Shapes, crs: str | None) -> Array:
    """Of short segments: in km on the WGS 84 ellipsoid, or in the plane without a CRS."""
    x, y = segments.xy.T
    if crs is None or not len(segments):
        return np.hypot(x[1::2] - x[::2], y[1::2] - y[::2])
    lon, lat = crs_.transform(crs, crs_.lonlat_of(crs), x, y)
    # Every other step joins two segments. A last one spares pyproj an array of one, which warns.
    metres = Geod(ellps="WGS84").line_lengths(np.append(lon, 0.0), np.append(lat, 0.0))[::2]
    return np.nan_to_num(metres) / 1000


def middles(segments: Shapes) -> Array:
    return (segments.xy[::2] + segments.xy[1::2]) / 2


def cut_at_edges(lines: Shapes, polygons: Shapes, check: Callable[[], None]) -> Shapes:
    """Segments that cross no edge of the polygons."""
    segments = lines.segments()
    # Short edges keep the search for those near a segment narrow.
    edges = polygons.densified(np.ptp(polygons.xy, axis=0).max() / 256).segments()
    boxes, near = segments.bounds(), edges.bounds()
    which, shares = [], []
    for batch in spans(len(segments), 2**15):
        check()
        ours, theirs = meeting(boxes[batch], near).T
        ours = ours + batch.start
        start, along = segments.xy[2 * ours], segments.xy[2 * ours + 1] - segments.xy[2 * ours]
        gap, edge = edges.xy[2 * theirs] - start, edges.xy[2 * theirs + 1] - edges.xy[2 * theirs]
        with np.errstate(divide="ignore", invalid="ignore"):
            share, on_edge = (_cross(gap, one) / _cross(along, edge) for one in (edge, along))
        crosses = (share > 0) & (share < 1) & (np.abs(on_edge - 0.5) <= 0.5 + _SLACK)
        which.append(ours[crosses])
        shares.append(share[crosses])
    return _cut(segments, which, shares)


def cut_at_mesh(lines: Shapes, x: Array, y: Array) -> Shapes:
    """Segments that each lie in one cell of a mesh with these edges."""
    segments = lines.segments()
    which, shares = [], []
    for values, edges in zip(segments.xy.T, (np.sort(x), np.sort(y))):
        start, end = values[::2], values[1::2]
        first, last = np.sort(np.searchsorted(edges, [start, end]), axis=0)
        ours = np.repeat(np.arange(len(segments)), last - first)
        which.append(ours)
        shares.append((edges[ranges(first, last - first)] - start[ours]) / (end - start)[ours])
    return _cut(segments, which, shares)


def _cross(first: Array, second: Array) -> Array:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def _cut(segments: Shapes, which: list[Array], shares: list[Array]) -> Shapes:
    """Cut the numbered segments at those shares of their way."""
    each = np.arange(len(segments))
    number = np.concatenate([each, each, *which])
    share = np.concatenate([np.zeros(len(each)), np.ones(len(each)), *shares])
    order = np.lexsort((share, number))
    number, share = number[order], share[order]
    start, end = segments.xy[2 * number], segments.xy[2 * number + 1]
    rings = np.searchsorted(number, np.arange(len(each) + 1))
    cut = Shapes(start + share[:, None] * (end - start), rings, segments.parts, segments.owner)
    return cut.runs(np.diff(share, append=0.0) > 1e-12).segments()
