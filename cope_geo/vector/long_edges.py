"""What the user meant by an edge that spans more than 180° of longitude.

From 176 to -177 is a short step across the antimeridian, but from -179 to 179 may be the side of
a box round the world. Such an edge goes the short way, unless its ring makes better sense as drawn.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import listing, option
from ..base.features import Features
from ..base.interfaces import Backend
from ..base.notes import Notes
from ..stack.space import crs as crs_
from . import wkb
from .antimeridian import fold, repaired, split_lines
from .shapes import Shapes

_ROUNDING = 1e-3  # degrees
_SLIVER = 5  # times as tall as wide: the gap that a box round the world leaves, and no district
_NEAR = 90  # degrees


def settle_long_edges(features: Features, backend: Backend, name: str) -> Features:
    """With those that cross the antimeridian split there, and a warning of what was assumed."""
    if features.crs is None or not crs_.is_lonlat(features.crs):
        return features
    geometry, short, long = list(features.geometry or ()), [], []
    for index in _with_long_edges(geometry):
        polygons, lines, points = (
            wkb.decode([geometry[index]], kind) for kind in (wkb.POLYGON, wkb.LINE, wkb.POINT)
        )
        rings, paths = _paths(polygons), _paths(lines)
        turns = [_ring_turns(ring, backend) for ring in rings], list(map(_line_turns, paths))
        if any(one.any() for kind in turns for one in kind):
            short.append(index)
            polygons = _split_polygons(polygons, list(map(_unwrapped, rings, turns[0])), backend)
            lines = Shapes.build([[path] for path in map(_unwrapped, paths, turns[1])])
            lines = split_lines(lines.densified(_NEAR), -180)
            geometry[index] = wkb.encode_features(polygons, lines, points, 1)[0]
        if any(_line_turns(ring).any() and not own.any() for ring, own in zip(rings, turns[0])):
            long.append(index)
    notes = Notes()
    if short:
        notes.warn(
            f"In {_named(short, name)}, an edge spans over 180° of longitude. It was taken the "
            "short way round the globe, as across the antimeridian. If the long way is meant, add "
            "vertices along it."
        )
    if long:
        notes.warn(
            f"In {_named(long, name)}, an edge spans over 180° of longitude. It was taken as "
            "drawn, the long way round the globe. If it should cross the antimeridian, let its "
            "longitudes run on past 180, as 183 for -177."
        )
    return replace(features, geometry=features.geometry and geometry, notes=features.notes + notes)


def _named(indices: list[int], name: str) -> str:
    numbers = listing([str(index + 1) for index in indices])
    return f"feature{'s' * (len(indices) > 1)} {numbers} of {option(name)}"


def _with_long_edges(geometry: list[bytes | None]) -> list[int]:
    found: set[int] = set()
    for kind in (wkb.POLYGON, wkb.LINE):
        shapes = wkb.decode(geometry, kind)
        if not np.all(np.abs(shapes.xy) <= (720, 90 + _ROUNDING)):
            return []  # these are no degrees, and are refused later
        is_long = (np.abs(np.diff(shapes.xy[:, 0], append=0.0)) > 180) & shapes.steps()
        found.update(shapes.owner[shapes.part_any(is_long)].tolist())
    return sorted(found)


def _paths(shapes: Shapes) -> list[Array]:
    """Each ring or line, without repeated vertices."""
    rings = map(shapes.ring, range(len(shapes.rings) - 1))
    return [ring[np.append(True, np.diff(ring, axis=0).any(axis=1))] for ring in rings]


def _doubles_back(steps: Array) -> Array:
    """Whether both neighbours of a step head the other way, as they do at a true crossing."""
    return (steps * np.roll(steps, 1) < 0) & (steps * np.roll(steps, -1) < 0)


def _line_turns(path: Array) -> Array:
    """The turns of the globe that shorten each step. One from -180 to 180 is mostly meant whole."""
    steps = np.diff(path[:, 0])
    size = np.abs(steps)
    is_short = (size < 360 - _ROUNDING) | ((size < 360 + _ROUNDING) & _doubles_back(steps))
    return -np.sign(steps) * ((size > 180 + _ROUNDING) & is_short)


def _ring_turns(ring: Array, backend: Backend) -> Array:
    """Those of a line, or none if the ring is meant as drawn."""
    turns = _line_turns(ring)
    if len(ring) < 4 or not turns.any():
        return 0 * turns
    (lon, lat), jumps = ring.T, turns != 0
    steps = np.diff(lon)
    spans = np.abs(steps + 360 * turns)
    if turns.sum():
        # It would circle a pole: so it must keep to one hemisphere, and cross in its stride.
        crosses = (
            abs(turns.sum()) == 1
            and lat.min() * lat.max() > 0
            and _doubles_back(steps)[jumps].all()
            and spans[jumps].max() <= max(1.5 * spans[~jumps].max(), _NEAR / 2)
        )
        return turns * crosses
    # Whoever writes longitudes of 180 or more has no need to wrap a wide shape.
    is_plain = np.abs(lon).max() >= 180 and spans[jumps].max() >= _NEAR
    is_sliver = _SLIVER * np.ptp(_unwrapped(ring, turns)[:, 0]) < np.ptp(lat)
    drawn = wkb.encode(Shapes.build([[ring]]))
    return 0 * turns if (is_plain or is_sliver) and backend.repair(drawn) == drawn else turns


def _unwrapped(path: Array, turns: Array) -> Array:
    return np.column_stack([path[:, 0] + 360 * np.append(0, np.cumsum(turns)), path[:, 1]])


def _split_polygons(polygons: Shapes, rings: list[Array], backend: Backend) -> Shapes:
    """Each shell less its holes, which may lie a turn of the globe away from it."""
    found = []
    for first, last in zip(polygons.parts, polygons.parts[1:]):
        shell, *holes = (_enclosed(ring, backend) for ring in rings[first:last])
        cut = [piece for hole in holes for piece in hole]
        if shell:
            whole = backend.unite(shell)
            found.append(backend.subtract(whole, backend.unite(cut)) if cut else whole)
    parts = wkb.decode(found)
    return replace(parts, owner=0 * parts.owner)


def _enclosed(ring: Array, backend: Backend) -> list[bytes]:
    """The pieces within an unwrapped ring. One that ends a turn away holds the nearer pole."""
    if len(ring) < 4:
        return []
    lap = ring[-1] - ring[0]
    if abs(lap[0]) > 180:
        # From the vertex nearest the pole, the way there crosses no edge.
        start = int(np.abs(ring[:, 1]).argmax())
        ring = np.vstack([ring[start:], ring[1 : start + 1] + lap])
        pole = 90 * np.sign(ring[0, 1])
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole], ring[0]])
    # Rounded, so that the two ends of a lap still meet when one is moved by a turn.
    drawn = Shapes.build([[np.round(ring * 2.0**40) / 2.0**40]])
    return wkb.encode(fold(repaired(drawn, backend), -180, backend))
