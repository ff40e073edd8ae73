"""Sums over a window of one width about each cell of a grid.

The window is a square along the grid's axes, and a cell counts by its area within it. Each row is
summed over the width as it is in that row, so the window takes more columns towards a pole.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array, spans
from ...base.errors import CopeError, option
from . import crs as crs_
from .axis import Axis
from .grid import Grid
from .ground import METRES_A_DEGREE, metres_per_unit
from .width import Width

_SLIVER = 1e-3  # of a cell: the rounding of stored coordinates
_BAND_CELLS = 2**15


class MovingWindow:
    """`areas` is proportional to the cells' areas, and broadcasts to the map."""

    def __init__(self, grid: Grid, width: Width) -> None:
        ground = metres_per_unit(grid) if grid.crs else (np.ones((1, 1)), np.ones((1, 1)))
        down, across = _sides((grid.y.edges, grid.x.edges), ground)
        self.areas: Array = down / down.max() * (across / across.max())
        edges, scales = _measures(grid, width, ground)
        self._down = _Reach(edges[0], width.size / 2 / scales[0].T, False)
        self._across = _Reach(edges[1], width.size / 2 / scales[1], grid.x.wraps)

    def sums(self, field: Array) -> Array:
        """Of a map without NaN. Where a window holds only zeros, exactly 0."""
        return self._down.sums(self._across.sums(field).T).T


class _Reach:
    """The run of a row that lies within `half` of each cell's centre, in the units of `edges`."""

    def __init__(self, edges: Array, half: Array, wraps: bool) -> None:
        edges = np.abs(edges - edges[0])
        n, length, centres = len(edges) - 1, edges[-1], (edges[:-1] + edges[1:]) / 2
        places = np.arange(n + 1.0)
        if wraps:
            half = np.minimum(half, length / 2)
            edges = np.concatenate([edges[:-1] - length, edges, edges[1:] + length])
            places = np.arange(-n, 2 * n + 1.0)
        start, stop = (np.interp(centres + side * half, edges, places) for side in (-1, 1))
        start, stop = np.minimum(start, np.arange(n)), np.maximum(stop, np.arange(n) + 1)
        start, stop = (
            np.where(np.abs(end - end.round()) < _SLIVER, end.round(), end) for end in (start, stop)
        )
        self._wraps, self._pad = wraps, 1 + int(np.ceil(max(-start.min(), stop.max() - n)))
        first, last = np.ceil(start), np.floor(stop)
        self._parts = (first - start).astype(np.float32), (stop - last).astype(np.float32)
        self._before, self._last = ((end + self._pad - 1).astype(np.int32) for end in (first, last))

    def sums(self, field: Array) -> Array:
        """A band of rows at a time, which stays in the processor's cache."""
        total = np.empty_like(field, float)
        for band in spans(len(field), 1 + _BAND_CELLS // field.shape[1]):
            total[band] = self._of(field[band], band if len(self._last) > 1 else slice(None))
        return total

    def _of(self, rows: Array, band: slice) -> Array:
        pad, before, last = self._pad, self._before[band], self._last[band]
        padded = np.zeros((len(rows), rows.shape[1] + 2 * pad))
        padded[:, pad:-pad] = rows
        if self._wraps:
            padded[:, :pad], padded[:, -pad:] = rows[:, -pad:], rows[:, :pad]
        running = np.cumsum(padded, axis=1)
        total = _at(running, last) - _at(running, before)
        for part, cell in zip(self._parts, (before, last + 1)):
            if part[band].any():
                total += part[band] * _at(padded, cell)
        return total


def _at(values: Array, index: Array) -> Array:
    """One row of `index` serves all rows of the values."""
    if len(index) == 1:
        return values.take(index[0], axis=1)
    return values.take(index + np.arange(0, values.size, values.shape[1])[:, None])


Pair = tuple[Array, Array]


def _measures(grid: Grid, width: Width, ground: Pair) -> tuple[Pair, Pair]:
    """The edges of the rows and the columns, and how many of the width's units each unit is."""
    ones = np.ones((1, 1)), np.ones((1, 1))
    if width.unit == "cells":
        return (_counted(grid.y), _counted(grid.x)), ones
    return (grid.y.edges, grid.x.edges), ground if width.unit == "m" else ones


def _counted(axis: Axis) -> Array:
    """Edges in cells, where a gap in the axis counts for as many as would fill it."""
    sizes, real = np.abs(np.diff(axis.edges)), axis.index >= 0
    return np.append(0, np.cumsum(np.where(real, 1, sizes / np.median(sizes[real]))))


def _sides(edges: Pair, scales: Pair) -> Pair:
    """Each cell's height and width."""
    return np.abs(np.diff(edges[0]))[:, None] * scales[0], np.abs(np.diff(edges[1])) * scales[1]


def check_width(grid: Grid, width: Width, name: str) -> None:
    """Refuse a window that cannot be laid on the grid, or that would average nothing or all."""
    asked = f"{option(name)} {width}"
    if width.unit != "cells" and grid.crs is None:
        raise CopeError(
            f"{asked} needs a CRS, and the data has none. Give it with {option('crs')}, or give "
            "a number of cells, such as 3."
        )
    if width.unit == "deg" and not (grid.is_rectilinear and crs_.is_angular(str(grid.crs))):
        ground = Width(float(f"{width.size * METRES_A_DEGREE:.3g}"), "m")
        raise CopeError(
            f"{asked} needs rows and columns in degrees, which this grid lacks. Give a width on "
            f"the ground, such as {ground}."
        )
    ones = np.ones((1, 1)), np.ones((1, 1))
    sides = _sides(*_measures(grid, width, metres_per_unit(grid) if width.unit == "m" else ones))
    cell = max(float(np.median(side)) for side in sides)
    whole = max(float(side.sum(axis=axis).max()) for axis, side in enumerate(sides))
    if cell * (1 + 2 * _SLIVER) < width.size <= whole * (1 + 1e-9):
        return

    def about(size: float) -> Width:
        return Width(float(f"{size:.3g}"), width.unit)

    such_as = f", such as {about(3 * cell)}" if 3.02 * cell < whole or 3 * cell == whole else ""
    in_cells = width.unit == "cells"
    if width.size <= whole:
        raise CopeError(
            f"{asked} is no wider than a cell{'' if in_cells else f' ({about(cell)})'}, so there "
            f"is nothing to average. Give a larger width{such_as}, or leave it out."
        )
    raise CopeError(
        f"{asked} is wider than the map ({about(whole)}{' cells' * in_cells}). Give a smaller "
        f"width{such_as}. A number without a unit counts cells."
    )
