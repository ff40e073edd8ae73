"""The three sets, the four classes and the contour of one T map, traced when first asked for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import inf

import numpy as np

from ..base.arrays import Array
from ..base.interfaces import Backend
from ..stack.space import crs as crs_
from ..stack.space.grid import Grid
from .area import areas_km2
from .field import HalfCellField, Panel, panels
from .place import place
from .shapes import Shapes
from .trace import trace

SETS = ("inner", "estimated", "outer")
CLASSES = ("confident_in", "undecided_in", "undecided_out", "confident_out")
CONTOUR = "contour"
_BANDS = {
    "confident_in": (1, inf),
    "undecided_in": (0, 1),
    "undecided_out": (-1, 0),
    "confident_out": (-inf, -1),
    "estimated": (0, inf),
    "outer": (-1, inf),
    CONTOUR: (0, 0),
    "inner_line": (1, 1),
    "outer_line": (-1, -1),
}
_LARGE_VERTICES = 2**21
_SAME_AS = {"inner": "confident_in"}


def class_codes(statistic: Array, a: float) -> Array:
    """Each cell's class, counted from 1 in the order of `CLASSES`; 0 where there is no data."""
    return (
        (~np.isnan(statistic)).astype(np.uint8)
        + (statistic < a)
        + (statistic < 0)
        + (statistic < -a)
    )


def panels_for(grid: Grid, crs: str | None) -> list[Panel]:
    """Cut where the longitudes of that CRS end."""
    return panels(grid, (crs_.central_meridian(crs) if crs else 0.0) - 180)


class Outlines:
    """`statistic` makes the T map, which is too large to keep beside the polygons."""

    def __init__(
        self,
        statistic: Callable[[], Array],
        a: float,
        grid: Grid,
        crs: str | None,
        backend: Backend,
    ) -> None:
        self._statistic, self._a, self._grid, self._backend = statistic, a, grid, backend
        self.crs = crs
        self._shapes: dict[str, Shapes] = {}
        self._areas: dict[str, Array] = {}

    def prepare(self, names: Sequence[str], check: Callable[[], None]) -> None:
        """Trace several layers in one go, which is quicker than one by one."""
        names = [one for name in names for one in (CLASSES if name == "classes" else [name])]
        missing = [
            name
            for name in dict.fromkeys(_SAME_AS.get(n, n) for n in names)
            if name not in self._shapes
        ]
        if missing:
            self._shapes.update(self._traced(missing, check, 0))

    def release(self, names: Sequence[str]) -> None:
        """Free large polygons. Their areas are kept, and they are traced again if asked for."""
        for name in names:
            if name in self._shapes and len(self._shapes[name].xy) > _LARGE_VERTICES:
                del self._shapes[name]

    def shapes(self, name: str) -> Shapes:
        self.prepare(CLASSES if name in CLASSES else [name], lambda: None)
        return self._shapes[_SAME_AS.get(name, name)]

    def boundary(self, name: str) -> Shapes:
        """The edge of a set as lines, without the rim of the data."""
        return self.shapes(CONTOUR if name == "estimated" else f"{name}_line")

    def areas(self, name: str) -> Array:
        name = _SAME_AS.get(name, name)
        if name not in self._areas:
            self._areas[name] = areas_km2(self.shapes(name), self.crs)
        return self._areas[name]

    def pieces(self, cells: int, check: Callable[[], None]) -> dict[str, Shapes]:
        """The classes cut into squares, which are quick to intersect."""
        return self._traced(CLASSES, check, 2 * cells)

    def _traced(
        self, names: Sequence[str], check: Callable[[], None], piece_size: int
    ) -> dict[str, Shapes]:
        field = HalfCellField(self._statistic(), self._a, wraps=self._grid.x.wraps)
        bands = {name: _BANDS[name] for name in names}
        sheets = [
            trace(field, panel, bands, partial(self._placed, panel), check, piece_size)
            for panel in panels_for(self._grid, self.crs)
        ]
        return {name: Shapes.join([sheet[name] for sheet in sheets]) for name in names}

    def _placed(self, panel: Panel, name: str, shapes: Shapes) -> Shapes:
        low, high = _BANDS[name]
        return place(shapes, panel, self._grid, self.crs, self._backend, lines=low == high)
