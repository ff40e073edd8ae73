"""Where the cells of one grid lie on another."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from .regrid_overlap import is_angular
from .space import crs as crs_
from .space.axis import SAME_PLACE, Axis
from .space.grid import Grid

_MESH = 65


def width_of(axis: Axis) -> float:
    """That of a typical cell."""
    return float(np.median(np.abs(np.diff(axis.edges))))


def middle_of(axis: Axis) -> float:
    return float(axis.edges[0] + axis.edges[-1]) / 2


def is_even(axis: Axis) -> bool:
    line = np.linspace(axis.edges[0], axis.edges[-1], len(axis) + 1)
    return bool(np.abs(axis.edges - line).max() < 1e-3 * width_of(axis))


def are_parallel(first: Grid, second: Grid) -> bool:
    """Whether the axes of both measure the same two things."""
    is_plain = first.is_rectilinear and second.is_rectilinear
    return is_plain and crs_.same(str(first.crs), str(second.crs))


def moved(source: str, target: str, x: Array, y: Array) -> tuple[Array, Array]:
    """Points in another CRS. NaN for those off the globe, which do not come back to their place."""
    if crs_.same(source, target):
        return x, y
    there = crs_.transform(source, target, x, y)
    with np.errstate(invalid="ignore"):
        is_real = np.isfinite(there[0]) & np.isfinite(there[1])
        if not crs_.is_angular(source):
            back = crs_.transform(target, source, *there)
            is_real &= np.hypot(back[0] - x, back[1] - y) < 1e4
    return np.where(is_real, there[0], np.nan), np.where(is_real, there[1], np.nan)


def mesh(grid: Grid, count: int = _MESH) -> tuple[Array, Array]:
    """Points all over a grid, edges included, in its CRS."""
    return grid.sample(str(grid.crs), count)


def on_axes(grid: Grid, crs: str, x: Array, y: Array) -> tuple[Array, Array]:
    """Points as coordinates along a grid's x and y axes. Longitudes lie about its middle."""
    x, y = moved(crs, str(grid.crs), x, y)
    if grid.affine is not None:
        x0, xx, xy, y0, yx, yy = grid.affine
        area = xx * yy - xy * yx
        return (yy * (x - x0) - xy * (y - y0)) / area, (xx * (y - y0) - yx * (x - x0)) / area
    return crs_.wrap(x, middle_of(grid.x) - 180) if is_angular(grid) else x, y


def holds(grid: Grid, crs: str, x: Array, y: Array) -> Array:
    x, y = on_axes(grid, crs, x, y)
    return (grid.x.cell_of(x) >= 0) & (grid.y.cell_of(y) >= 0)


def poles_in(grid: Grid, crs: str) -> list[float]:
    """The latitudes of the poles of an angular CRS that lie within a grid of another CRS."""
    poles = np.array([-90.0, 90.0])
    if are_parallel(grid, Grid(grid.x, grid.y, crs)):
        return []
    x, y = on_axes(grid, crs, np.zeros(2), poles)
    inside = [(a.edges.min() < at) & (at < a.edges.max()) for a, at in ((grid.x, x), (grid.y, y))]
    return [float(pole) for pole in poles[inside[0] & inside[1]]]


def footprint(source: Grid, target: Grid) -> tuple[Array, Array]:
    """Whether the source may reach each row, and each column, of the target."""
    if are_parallel(source, target):
        return _reached(target.y, source.y.edges), _reached(target.x, source.x.edges, target)
    # Either grid may be so much the smaller that it falls between the other's points.
    ours = mesh(target)
    inside = holds(source, str(target.crs), *ours)
    theirs = on_axes(target, str(source.crs), *mesh(source))
    x, y = (np.append(a[inside], b[~np.isnan(b)]) for a, b in zip(ours, theirs))
    if is_angular(target) and (poles := poles_in(source, str(target.crs))):
        x, y = target.x.edges, np.append(y, poles)
    elif is_angular(target) and len(x) and np.ptp(x) > 180:  # it may pass the seam
        x = target.x.edges
    return _reached(target.y, y), _reached(target.x, x)


def _reached(axis: Axis, points: Array, grid: Grid | None = None) -> Array:
    """The cells between the least and the greatest point. The `grid` is given for its x axis."""
    reached = np.zeros(len(axis), bool)
    low, high = np.sort([axis.edges[:-1], axis.edges[1:]], axis=0)
    slack = 1e-6 * (high - low)
    for turn in (-720, -360, 0, 360, 720) if grid and is_angular(grid) else (0,):
        if len(points):
            reached |= (high - slack > points.min() + turn) & (low + slack < points.max() + turn)
    return reached & (axis.index >= 0)


def same_cells(source: Grid, target: Grid) -> tuple[Array, Array] | None:
    """The source's row and column for each of the target's, or -1, if they share their cells."""
    if not are_parallel(source, target):
        return None
    found = []
    axes = (source.y, target.y, False), (source.x, target.x, is_angular(target))
    for (theirs, ours, is_longitude), reached in zip(axes, footprint(source, target)):
        middles = (ours.edges[:-1] + ours.edges[1:]) / 2
        there = crs_.wrap(middles, theirs.edges.min()) if is_longitude else middles
        cell = theirs.cell_of(there)
        sides = np.sort([ours.edges[:-1], ours.edges[1:]], axis=0) + (there - middles)
        apart = np.abs(np.sort([theirs.edges[cell], theirs.edges[cell + 1]], axis=0) - sides)
        is_same = apart.max(axis=0) <= SAME_PLACE * (sides[1] - sides[0])
        if not is_same[cell >= 0].all() or (reached.any() and np.all(cell < 0)):
            return None
        found.append(cell)
    return found[0], found[1]


def cell_shape(source: Grid, target: Grid, rows: Array, cols: Array) -> Array:
    """(point, side, x and y): the top and left sides of the target's cells, in the source's cells.

    They are measured at a few points among these rows and columns of the target.
    """
    picks = (at[((np.arange(5) + 0.5) * len(at) / 5).astype(int)] for at in (cols, rows))
    u, v = (2.0 * one.ravel() + 1 for one in np.meshgrid(*picks))
    ends = [(u - 0.1, v), (u + 0.1, v), (u, v - 0.1), (u, v + 0.1)]
    points = np.array([on_axes(source, str(target.crs), *target.locate(*end)) for end in ends])
    sides = points[1::2] - points[0::2]
    if is_angular(source):
        sides[:, 0] = crs_.wrap(sides[:, 0])
    sides = 10 * sides.transpose(2, 0, 1) / [width_of(source.x), width_of(source.y)]
    sides = sides[np.isfinite(sides).all(axis=(1, 2))]
    return sides if len(sides) else np.eye(2)[None]
