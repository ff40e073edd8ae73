"""Read GeoPackages of ours back, as the parts of a compound."""

from __future__ import annotations

import json
import os
import sqlite3
import zlib
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.buckets import refuse_address
from ..base.errors import CopeError, listing, option
from ..base.interfaces import Backend
from ..base.local import absolute, local_path
from ..models.words import with_units
from ..present.record import FORMAT_VERSION
from ..present.wording import LEANING
from ..result.compound import Placed, require_one_threshold
from ..result.layout import Layout
from ..result.parts import Condition, Joint, Part
from ..stack.space import crs as crs_
from ..stack.space.grid import Grid, from_transform
from ..vector import wkb
from ..vector.inside import contains, fill
from ..vector.outlines import CLASSES
from ..vector.shapes import Shapes
from .edits import edited_layers
from .layers import RUN
from .stored_parts import PARTS, read_parts

_MESH = 1024  # cells along the longer side, where no part has a grid
_IN_CLASS = (1.5, 0.5, -0.5, -1.5)  # a statistic that gives each class at a critical value of 1


class _Unusable(ValueError):
    """Its text says what the file lacks."""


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
    refuse_address(path)
    path = local_path(path)
    if not os.path.isfile(path):
        raise CopeError(f"{path} does not exist, or is not a file. Check the path.")
    try:
        # Not by a URI, which cannot name a file on a Windows share in the usual way.
        with closing(sqlite3.connect(absolute(path))) as file:
            file.execute("PRAGMA query_only = ON")
            record = _record(file, path)
            # A release that knows only format 1 leaves this table behind when it overwrites.
            if record["format"] > 1 and _has(file, PARTS):
                return _stored(file, name)
            if not _has(file, "classes"):
                raise _Unusable("it has no layer classes")
        return _drawn(path, name, record, backend)
    except CopeError:
        raise
    except (_Unusable, sqlite3.Error, OSError) as error:
        raise CopeError(
            f"{path} cannot be read as a whole result of cope-geo: {str(error).rstrip('.')}. Give "
            "the GeoPackage of all layers as the run wrote it, or run the analysis again."
        ) from error


def _has(file: sqlite3.Connection, table: str) -> bool:
    return bool(file.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [table]).fetchall())


def _record(file: sqlite3.Connection, path: str) -> dict[str, Any]:
    if not _has(file, RUN):
        raise _Unusable(f"it has no table {RUN}")
    found = file.execute("SELECT * FROM cope_run")
    records = [dict(zip((column[0] for column in found.description), row)) for row in found]
    if len(records) != 1 or not isinstance(records[0].get("format"), int):
        raise _Unusable(f"its table {RUN} was edited")
    if records[0]["format"] > FORMAT_VERSION:
        raise CopeError(f"{path} was written by {records[0].get('software')}. Update cope-geo.")
    return records[0]


def _stored(file: sqlite3.Connection, name: str) -> Placed:
    try:
        result = read_parts(dict(file.execute("SELECT cope_key, cope_data FROM cope_parts")), name)
    except (zlib.error, EOFError, ValueError, TypeError, KeyError) as error:
        raise _Unusable(f"its table {PARTS} was edited or damaged") from error
    if not (edited := edited_layers(file)):
        return result
    warning = (
        f"The layers of {name} were edited after its run ({listing(edited)}). The edits do not "
        "count: what the run found was combined. To leave an area out, run the analysis again with "
        f"{option('mask')}."
    )
    return replace(result, claim=_warned(result.claim, warning))


def _warned(claim: Part | Joint, text: str) -> Part | Joint:
    """A part holds the warning, so that it lasts through later compounds."""
    if isinstance(claim, Part):
        return replace(claim, warnings=[*claim.warnings, text])
    return replace(claim, members=[_warned(claim.members[0], text), *claim.members[1:]])


def _drawn(path: str, name: str, record: dict[str, Any], backend: Backend) -> _Drawn:
    features = backend.vector_reader().read(absolute(path), "classes", fields=True, latin1=False)[0]
    columns = {column.name: column.as_list() for column in features.columns}
    classes = columns.get("class", [None])
    if not set(classes) <= set(CLASSES):
        raise _Unusable("the field class of its layer classes was edited")
    shapes = [
        wkb.decode(
            shape for shape, own in zip(features.geometry or (), classes) if own == one
        ).oriented()
        for one in CLASSES
    ]
    if not features.crs or not any(map(len, shapes)):
        raise _Unusable("its layer classes is empty, or has no CRS")
    condition = _condition(path, name, record, dict(zip(classes, columns.get("label", ()))))
    if record.get("tolerance") or any(columns.get("tolerance", ())):
        raise CopeError(
            f"{path} holds only sets with a tolerance, which does not carry over to a compound. "
            "Give the file as the run wrote it, or run the analysis again."
        )
    stated = {record.get("confidence"), *columns.get("confidence", ())}
    if len(stated - {None}) != 1 or not isinstance(record.get("confidence"), float):
        raise _Unusable("its confidence was edited")
    return _Drawn(name, record, condition, shapes, crs_.read_crs(features.crs))


def _condition(path: str, name: str, record: dict[str, Any], labels: dict[str, Any]) -> Condition:
    if record.get("method") == "compound":
        return Condition(f"the condition of {name} is met", "", name, "", 0.0, True, "")
    try:
        settings = json.loads(record["settings"])
        thresholds, above = (
            list(map(float, settings["threshold"])),
            settings["direction"] == "above",
        )
        threshold = thresholds[0]
    except (ValueError, TypeError, LookupError) as error:
        raise _Unusable(f"the settings in its table {RUN} were edited") from error
    require_one_threshold(len(thresholds), path)
    clause = str(labels.get("undecided_in")).partition(LEANING)[2]
    if clause.startswith("it "):
        clause = f"the quantity in {name}{clause.removeprefix('it')}"
    elif not clause:
        level = with_units(threshold, record.get("units") or "")
        side = "above" if above else "below"
        model = record.get("model") or "quantity"
        clause = f"the estimated {model} in {name} is at or {side} {level}"
    return Condition(clause, "", name, "", threshold, above, "")


def _texts(stored: Any) -> list[str]:
    """A run stores a JSON list. What a user typed in its place is one text."""
    with suppress(ValueError, TypeError):
        if isinstance(items := json.loads(stored), list):
            return list(map(str, items))
    return [str(stored)] if stored else []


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
        "It holds no grid, since another program saved it or an old release wrote it. "
        f"So its polygons were sampled at {where}, and finer detail is lost."
    )
    return Part(
        result.name,
        result.condition,
        record["confidence"],
        [1.0],
        _texts(record.get("inputs")),
        _texts(record.get("notes")),
        [*_texts(record.get("warnings")), sampled],
        statistic,
    )
