"""Cut shapes in longitude and latitude along the meridian where the map ends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.interfaces import Backend
from ..stack.space.crs import wrap
from . import wkb
from .shapes import Shapes, box


def repaired(shapes: Shapes, backend: Backend) -> Shapes:
    geometries = wkb.encode(shapes)
    valid = backend.repair(geometries)
    if valid == geometries:
        return shapes.oriented()
    parts = wkb.decode(valid)
    return replace(parts, owner=shapes.owner[parts.owner]).oriented()


def clipped(shapes: Shapes, window: tuple[float, float, float, float], backend: Backend) -> Shapes:
    """The parts of valid polygons that lie in a (west, south, east, north) window."""
    bounds = shapes.bounds()
    inside = np.all((bounds[:, :2] >= window[:2]) & (bounds[:, 2:] <= window[2:]), axis=1)
    meets = np.all((bounds[:, :2] < window[2:]) & (bounds[:, 2:] > window[:2]), axis=1)
    crossing = shapes.take(np.flatnonzero(meets & ~inside))
    pairs = np.column_stack([np.arange(len(crossing)), np.zeros(len(crossing), int)])
    cut = wkb.decode(backend.intersect(wkb.encode(crossing), wkb.encode(box(*window)), pairs))
    return Shapes.join(
        [
            shapes.take(np.flatnonzero(inside)),
            replace(cut, owner=crossing.owner[cut.owner]).oriented(),
        ]
    )


def fold(shapes: Shapes, west: float, backend: Backend) -> Shapes:
    """Valid polygons drawn in the plane, with any longitudes, brought into the window."""
    if not len(shapes):
        return shapes
    x, y = shapes.xy.T
    turns = range(int((x.min() - west) // 360), int((x.max() - west) // 360) + 1)
    return Shapes.join(
        [clipped(shapes.moved(x - 360 * turn, y), _world(west), backend) for turn in turns]
    )


def split_polygons(shapes: Shapes, west: float, backend: Backend) -> Shapes:
    """Polygons on the sphere, each with its inside on the left, as valid ones in the window."""
    shapes, jumps = _wrapped(shapes, west)
    torn = shapes.part_any(jumps)
    whole = repaired(shapes.take(np.flatnonzero(~torn)), backend)
    return Shapes.join(
        [
            whole,
            *(
                _split_one(shapes.take(np.array([part])), west, backend)
                for part in np.flatnonzero(torn)
            ),
        ]
    )


def _split_one(polygon: Shapes, west: float, backend: Backend) -> Shapes:
    """A polygon is what lies to the left of all its rings."""
    kept, removed = [], []
    for index in range(len(polygon.rings) - 1):
        lon, lat = polygon.ring(index).T
        turns = np.append(0, np.cumsum(-np.round(np.diff(lon) / 360)))
        copies = np.arange(-turns.max() - 1, -turns.min() + 2)
        if turns[-1]:
            # The ring goes round a pole: lay laps end to end, and close them along that pole.
            laps = copies if turns[-1] > 0 else copies[::-1]
            x = np.concatenate([lon[:-1] + 360 * (turns[:-1] + lap) for lap in laps])
            y = np.tile(lat[:-1], len(laps))
            pole = 90.0 * np.sign(turns[-1])
            rings = [
                np.column_stack(
                    [np.append(x, [x[-1], x[0], x[0]]), np.append(y, [pole, pole, y[0]])]
                )
            ]
        else:
            rings = [np.column_stack([lon + 360 * (turns + copy), lat]) for copy in copies[1:-1]]
        drawn = Shapes.build([[ring] for ring in rings])
        pieces = wkb.encode(clipped(repaired(drawn, backend), _world(west), backend))
        if turns[-1] or drawn.signed_areas()[0] > 0:
            kept.append(pieces)
        else:
            removed += pieces
    inside = wkb.encode(box(*_world(west)))
    for pieces in kept:
        common = (
            backend.intersect([backend.unite(inside)], [backend.unite(pieces)], np.array([[0, 0]]))
            if inside and pieces
            else []
        )
        inside = wkb.encode(wkb.decode(common))
    if inside and removed:
        inside = [backend.subtract(backend.unite(inside), backend.unite(removed))]
    parts = wkb.decode(inside).oriented()
    return replace(parts, owner=np.full(len(parts), polygon.owner[0]))


def split_lines(shapes: Shapes, west: float) -> Shapes:
    shapes, jumps = _wrapped(shapes, west)
    torn = shapes.part_any(jumps)
    lines: list[list[Array]] = []
    owner: list[int] = []
    for line in np.flatnonzero(torn).tolist():
        runs = np.split(
            shapes.ring(line),
            np.flatnonzero(jumps[shapes.rings[line] : shapes.rings[line + 1]]) + 1,
        )
        for index in range(len(runs) - 1):
            (lon, lat), (next_lon, next_lat) = runs[index][-1], runs[index + 1][0]
            leave, enter = (west + 360, west) if lon > next_lon else (west, west + 360)
            share = (leave - lon) / (next_lon + leave - enter - lon)
            at = lat + share * (next_lat - lat)
            runs[index] = np.vstack([runs[index], [leave, at]])
            runs[index + 1] = np.vstack([[enter, at], runs[index + 1]])
        lines += [[run] for run in runs if np.any(run != run[0])]
        owner += [shapes.owner[line]] * (len(lines) - len(owner))
    return Shapes.join([shapes.take(np.flatnonzero(~torn)), Shapes.build(lines, owner)])


def _wrapped(shapes: Shapes, west: float) -> tuple[Shapes, Array]:
    """The shapes in the window, and which of their steps jump across its edge."""
    shapes = shapes.moved(wrap(shapes.xy[:, 0], west), shapes.xy[:, 1])
    return shapes, (np.abs(np.diff(shapes.xy[:, 0], append=0.0)) > 180) & shapes.steps()


def _world(west: float) -> tuple[float, float, float, float]:
    return west, -90.0, west + 360, 90.0
