"""A result of which only the record and the polygons were kept, sampled back onto a grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import CopeError
from ...base.interfaces import Backend
from ...base.local import absolute
from ...result.compound import Placed
from ...result.layout import Layout
from ...result.parts import Condition, Part
from ...stack.space import crs as crs_
from ...stack.space.grid import Grid, from_transform
from ...vector import wkb
from ...vector.inside import contains, fill
from ...vector.outlines import CLASSES
from ...vector.shapes import Shapes
from .older import Unusable, conditions_of, texts

_MESH = 1024  # cells along the longer side, where there is no grid
_IN_CLASS = (1.5, 0.5, -0.5, -1.5)  # a statistic that gives each class, in critical values


@dataclass(frozen=True)
class Drawn:
    """`shapes` holds those of each class, for the condition of each threshold."""

    name: str
    record: Mapping[str, Any]
    shapes: Mapping[Condition, Sequence[Shapes]]
    crs: str

    def sampled(self, grid: Grid, layout: Layout, owner: str | None) -> list[Placed]:
        """One for each threshold. `owner` is the result whose grid it is, if any."""
        record, (rows, cols) = self.record, grid.shape
        where = f"the cells of {owner}" if owner else f"a mesh of {rows:,} by {cols:,} cells"
        warning = (
            "The file holds no grid, since another program saved it or an old release wrote it. "
            f"So its polygons were sampled at {where}: finer detail is lost, and its statistic "
            "only marks each cell's class."
        )
        a = record["a"] if isinstance(record.get("a"), float) and record["a"] > 0 else 1.0
        inputs, notes, warnings = (texts(record.get(k)) for k in ("inputs", "notes", "warnings"))
        told = record["confidence"], [a], inputs, notes, [*warnings, warning]
        parts = [
            Part(self.name, condition, *told, a * _statistic(shapes, self.crs, grid))
            for condition, shapes in self.shapes.items()
        ]
        is_in_period = record.get("claim") == "in_period"
        return [Placed(self.name, part, grid, layout, None, is_in_period) for part in parts]


def read_polygons(path: str, name: str, record: Mapping[str, Any], backend: Backend) -> Drawn:
    features = backend.vector_reader().read(absolute(path), "classes", fields=True, latin1=False)[0]
    columns = {column.name: column.as_list() for column in features.columns}
    classes = columns.get("class", [None])
    if not set(classes) <= set(CLASSES):
        raise Unusable("the field class of its layer classes was edited")
    conditions, shapes = conditions_of(name, record), {}
    for condition in conditions:
        levels = columns.get("threshold", ()) if len(conditions) > 1 else None
        rows = zip(features.geometry or (), classes, levels or [condition.threshold] * len(classes))
        own = [(shape, kind) for shape, kind, level in rows if level == condition.threshold]
        shapes[condition] = [
            wkb.decode(shape for shape, kind in own if kind == one).oriented() for one in CLASSES
        ]
    if not features.crs or not all(any(map(len, some)) for some in shapes.values()):
        raise Unusable("its layer classes is empty, or has no CRS")
    if record.get("tolerance") or any(columns.get("tolerance", ())):
        raise CopeError(
            f"{path} holds only sets with a tolerance, and not the strict ones that verdicts and "
            "compounds need. Give the file as the run wrote it, or run the analysis again."
        )
    stated = {record.get("confidence"), *columns.get("confidence", ())}
    if len(stated - {None}) != 1 or not isinstance(record.get("confidence"), float):
        raise Unusable("its confidence was edited")
    return Drawn(name, record, shapes, crs_.read_crs(features.crs))


def mesh(results: Sequence[Drawn]) -> Grid:
    first = results[0]
    for one in results:
        if not crs_.same(one.crs, first.crs):
            raise CopeError(
                f"{one.name} is in {crs_.describe(one.crs)}, and {first.name} in "
                f"{crs_.describe(first.crs)}. Run them again, on one grid."
            )
    points = np.vstack([one.xy for some in first.shapes.values() for one in some if len(one)])
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    cols, rows = np.ceil(size / size.max() * _MESH).astype(int).tolist()
    transform = (low[0], size[0] / cols, 0.0, low[1] + size[1], 0.0, -size[1] / rows)
    return from_transform((rows, cols), transform, first.crs)


def _statistic(classes: Sequence[Shapes], crs: str, grid: Grid) -> Array:
    is_aligned = grid.is_rectilinear and crs_.same(grid.crs or crs, crs)
    if is_aligned:
        x, y = grid.x.centres, grid.y.centres
    else:
        x, y = crs_.transform(grid.crs or crs, crs, *grid.centres())
    x = crs_.wrap(x) if crs_.is_lonlat(crs) else x
    statistic = np.full(grid.shape, np.nan, np.float32)
    for shapes, value in zip(classes, _IN_CLASS):
        if len(shapes):
            statistic[(fill if is_aligned else contains)(shapes, x, y)] = value
    return statistic
