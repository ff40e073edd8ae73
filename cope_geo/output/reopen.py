"""Read GeoPackages of ours back, as the parts of a compound."""

from __future__ import annotations

import json
import os
import sqlite3
import zlib
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.analysis import Layout
from ..analysis.compound import Condition, Part, Placed
from ..base.errors import CopeError
from ..base.interfaces import Backend
from ..models.words import with_units
from ..present.parts import require_one_threshold
from ..present.record import FORMAT_VERSION
from ..present.wording import LEANING
from ..stack.space import crs as crs_
from ..stack.space.grid import Grid, from_transform
from ..vector import wkb
from ..vector.inside import contains, fill
from ..vector.outlines import CLASSES
from ..vector.shapes import Shapes
from .stored_parts import PARTS, read_parts

_MESH = 1024  # cells along the longer side, where no part has a grid
_IN_CLASS = (1.5, 0.5, -0.5, -1.5)  # a statistic that gives each class at a critical value of 1


@dataclass(frozen=True)
class _Drawn:
    """A result of which only the record and the polygons were kept."""

    name: str
    record: dict[str, Any]
    condition: Condition
    shapes: Sequence[Shapes]
    crs: str


def reopen(paths: Sequence[str], backend: Backend) -> list[Placed]:
    short = [os.path.basename(path) for path in paths]
    names = short if len(set(short)) == len(short) else paths
    found = [_read(path, name, backend) for path, name in zip(paths, names)]
    gridded = next((one for one in found if isinstance(one, Placed)), None)
    if gridded:
        grid, layout, where = gridded.grid, gridded.layout, f"the cells of {gridded.name}"
    else:
        grid, layout = _mesh([one for one in found if isinstance(one, _Drawn)]), Layout()
        where = f"a mesh of {grid.shape[0]:,} by {grid.shape[1]:,} cells"
    return [
        one if isinstance(one, Placed) else Placed(one.name, _part(one, grid, where), grid, layout)
        for one in found
    ]


def _read(path: str, name: str, backend: Backend) -> Placed | _Drawn:
    if not os.path.isfile(path):
        raise CopeError(f"{path} does not exist, or is not a file. Check the path.")
    try:
        with closing(sqlite3.connect(Path(path).resolve().as_uri() + "?mode=ro", uri=True)) as file:
            rows = file.execute("SELECT * FROM cope_run")
            record = dict(zip((column[0] for column in rows.description), rows.fetchone()))
            if record["format"] > FORMAT_VERSION:
                raise CopeError(f"{path} was written by {record['software']}. Update cope-geo.")
            settings = json.loads(record["settings"])
            require_one_threshold(len(settings.get("threshold", ())), path)
            listed = file.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [PARTS]).fetchall()
            # A release that knows only format 1 leaves this table behind when it overwrites.
            if listed and record["format"] > 1:
                return read_parts(dict(file.execute("SELECT * FROM cope_parts")), name)
        if record.get("tolerance"):
            raise CopeError(
                f"{path} holds only sets with a tolerance, which does not carry over to a "
                "compound. Run it again."
            )
        return _drawn(path, name, record, settings, backend)
    except CopeError:
        raise
    except (sqlite3.Error, zlib.error, OSError, ValueError, TypeError, KeyError) as error:
        raise CopeError(
            f"{path} cannot be read as a whole result of cope-geo ({error}). Give the GeoPackage "
            "of all layers that a run wrote."
        ) from error


def _drawn(
    path: str, name: str, record: dict[str, Any], settings: dict[str, Any], backend: Backend
) -> _Drawn:
    features = backend.vector_reader().read(path, "classes", fields=True, latin1=False)[0]
    columns = {column.name: column.as_list() for column in features.columns}
    shapes = [
        wkb.decode(
            shape for shape, own in zip(features.geometry or (), columns["class"]) if own == one
        ).oriented()
        for one in CLASSES
    ]
    if not features.crs or not any(map(len, shapes)):
        raise ValueError("its classes are empty, or have no CRS")
    (threshold,), above = settings["threshold"], settings["direction"] == "above"
    labels = dict(zip(columns["class"], columns["label"]))
    clause = labels.get("undecided_in", "").removeprefix(LEANING)
    if clause.startswith("it "):
        clause = f"the quantity in {name}{clause.removeprefix('it')}"
    elif not clause:
        level = with_units(threshold, record["units"] or "")
        side = "above" if above else "below"
        clause = f"the estimated {record['model']} in {name} is at or {side} {level}"
    condition = Condition(clause, "", name, "", threshold, above, "")
    return _Drawn(name, record, condition, shapes, crs_.read_crs(features.crs))


def _mesh(results: Sequence[_Drawn]) -> Grid:
    first = results[0]
    for one in results:
        if not crs_.same(one.crs, first.crs):
            raise CopeError(
                f"{one.name} is in {crs_.describe(one.crs)}, and {first.name} in "
                f"{crs_.describe(first.crs)}. Run them again, on one grid."
            )
    points = np.vstack([shapes.xy for shapes in first.shapes if len(shapes)])
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    cols, rows = np.ceil(size / size.max() * _MESH).astype(int).tolist()
    transform = (low[0], size[0] / cols, 0.0, low[1] + size[1], 0.0, -size[1] / rows)
    return from_transform((rows, cols), transform, first.crs)


def _part(result: _Drawn, grid: Grid, where: str) -> Part:
    is_aligned = grid.is_rectilinear and crs_.same(grid.crs or result.crs, result.crs)
    if is_aligned:
        x, y = grid.x.centres, grid.y.centres
    else:
        x, y = crs_.transform(grid.crs or result.crs, result.crs, *grid.centres())
    x = crs_.wrap(x) if crs_.is_lonlat(result.crs) else x
    statistic = np.full(grid.shape, np.nan, np.float32)
    for shapes, value in zip(result.shapes, _IN_CLASS):
        if len(shapes):
            statistic[(fill if is_aligned else contains)(shapes, x, y)] = value
    record = result.record
    sampled = (
        f"It holds no grid, so its polygons were sampled at {where}, and finer detail is lost."
    )
    return Part(
        result.name,
        result.condition,
        record["confidence"],
        [1.0],
        json.loads(record["inputs"]),
        json.loads(record["notes"]),
        [*json.loads(record["warnings"]), sampled],
        statistic,
    )
