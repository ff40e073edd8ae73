"""Several thresholds as one map, traced when first asked for.

Put the thresholds in order, from the easiest to pass. A place's grade is how many of them it
surely passes, and how many it may pass. The grades tile the cells that have data.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ..base.arrays import Array
from ..base.interfaces import Backend
from ..stack.space.grid import Grid
from .area import areas_km2
from .field import HalfCellField
from .outlines import panels_for
from .place import place
from .shapes import Shapes
from .trace_grades import Grade, trace_grades


class Graded:
    """`statistics` makes the T map of each threshold, in that order."""

    def __init__(
        self,
        statistics: Callable[[], Iterable[Array]],
        a: float,
        grid: Grid,
        crs: str | None,
        backend: Backend,
    ) -> None:
        self._statistics, self._a, self._grid, self._backend = statistics, a, grid, backend
        self.crs = crs
        self._shapes: dict[Grade, Shapes] = {}
        self._areas: dict[Grade, Array] = {}

    def shapes(self, check: Callable[[], None] = lambda: None) -> dict[Grade, Shapes]:
        """Of each grade that there is, from the lowest."""
        if not self._shapes:
            grid = self._grid
            fields = [HalfCellField(t, self._a, wraps=grid.x.wraps) for t in self._statistics()]
            found: dict[Grade, list[Shapes]] = {}
            for panel in panels_for(grid, self.crs):
                for grade, shapes in trace_grades(fields, panel, check):
                    placed = place(shapes, panel, grid, self.crs, self._backend, lines=False)
                    found.setdefault(grade, []).append(placed)
            self._shapes = {grade: Shapes.join(found[grade]) for grade in sorted(found)}
        return self._shapes

    def areas(self) -> dict[Grade, Array]:
        if not self._areas:
            self._areas = {grade: areas_km2(one, self.crs) for grade, one in self.shapes().items()}
        return self._areas

    def cells(self) -> dict[Grade, int]:
        sure, may, valid = (np.zeros(self._grid.shape, np.uint8) for _ in range(3))
        for t in self._statistics():
            sure, may, valid = sure + (t >= self._a), may + (t >= -self._a), ~np.isnan(t)
        counts = np.bincount(256 * sure[valid].astype(np.int32) + may[valid])
        return {divmod(int(code), 256): int(counts[code]) for code in np.flatnonzero(counts)}
