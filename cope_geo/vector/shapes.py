"""Many polygons, lines or points in three flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, offsets_of, ranges, spans


@dataclass(frozen=True)
class Shapes:
    """`rings` are offsets into the (n, 2) `xy`, and `parts` offsets into the rings.

    A polygon is a closed shell and then its holes; a line or point is one ring. `owner` says which
    feature each part came from.
    """

    xy: Array
    rings: Array
    parts: Array
    owner: Array

    @classmethod
    def build(
        cls, parts: Sequence[Sequence[Array]], owner: Sequence[int] | Array | None = None
    ) -> Shapes:
        rings = [ring for part in parts for ring in part]
        return cls(
            np.concatenate(rings) if rings else np.empty((0, 2)),
            offsets_of([len(ring) for ring in rings]),
            offsets_of([len(part) for part in parts]),
            np.zeros(len(parts), np.int64) if owner is None else np.asarray(owner, np.int64),
        )

    @classmethod
    def join(cls, many: Sequence[Shapes]) -> Shapes:
        many = [shapes for shapes in many if len(shapes)]
        if len(many) <= 1:
            return many[0] if many else cls.build([])
        return cls(
            np.concatenate([shapes.xy for shapes in many]),
            offsets_of(np.concatenate([np.diff(shapes.rings) for shapes in many])),
            offsets_of(np.concatenate([np.diff(shapes.parts) for shapes in many])),
            np.concatenate([shapes.owner for shapes in many]),
        )

    def __len__(self) -> int:
        return len(self.parts) - 1

    def moved(self, x: Array, y: Array) -> Shapes:
        return replace(self, xy=np.column_stack([x, y]))

    def ring(self, index: int) -> Array:
        return self.xy[self.rings[index] : self.rings[index + 1]]

    def ring_run(self, first: int, last: int) -> Shapes:
        """A view of some successive rings, each as a part of its own."""
        rings = self.rings[first : last + 1]
        return Shapes(
            self.xy[rings[0] : rings[-1]],
            rings - rings[0],
            np.arange(len(rings)),
            np.zeros(last - first, np.int64),
        )

    def take(self, parts: Array) -> Shapes:
        counts = np.diff(self.parts)[parts]
        return self.regroup(ranges(self.parts[parts], counts), counts, self.owner[parts])

    def regroup(self, rings: Array, counts: Array, owner: Array) -> Shapes:
        """The given rings, as parts of `counts` rings each."""
        lengths = np.diff(self.rings)[rings]
        xy = gathered(self.xy, self.rings[rings], lengths)
        return Shapes(xy, offsets_of(lengths), offsets_of(counts), owner)

    def steps(self) -> Array:
        """Whether each vertex is joined to the next."""
        joined = np.ones(len(self.xy), bool)
        joined[self.rings[1:] - 1] = False
        return joined

    def segments(self) -> Shapes:
        """Each step as a line of its own."""
        at = np.flatnonzero(self.steps())
        count = np.arange(len(at) + 1)
        xy = self.xy[np.column_stack([at, at + 1]).ravel()]
        return Shapes(xy, 2 * count, count, self.vertex_owner()[at])

    def runs(self, kept: Array) -> Shapes:
        """Lines of the steps that follow the marked vertices."""
        kept = kept & self.steps()
        reached = np.roll(kept, 1)
        used, first = kept | reached, kept & ~reached
        rings = np.append(np.flatnonzero(first[used]), used.sum())
        return Shapes(self.xy[used], rings, np.arange(len(rings)), self.vertex_owner()[first])

    def vertex_owner(self) -> Array:
        return np.repeat(self.owner, np.diff(self.rings[self.parts]))

    def ring_sums(self, per_step: Array) -> Array:
        """Add up, ring by ring, one value for each pair of successive vertices."""
        if not len(self):
            return np.zeros(0)
        values = np.append(per_step, 0.0)
        values[self.rings[1:] - 1] = 0
        return np.add.reduceat(values, self.rings[:-1])

    def part_any(self, per_vertex: Array) -> Array:
        return (
            np.logical_or.reduceat(per_vertex, self.rings[self.parts[:-1]])
            if len(self)
            else np.zeros(0, bool)
        )

    def is_shell(self) -> Array:
        shell = np.zeros(len(self.rings) - 1, bool)
        shell[self.parts[:-1]] = True
        return shell

    def signed_areas(self) -> Array:
        """Of each ring in the plane: positive if it runs anticlockwise."""
        x, y = self.xy.T
        y = y - np.repeat(y[self.rings[:-1]], np.diff(self.rings))
        return -self.ring_sums(np.diff(x) * (y[1:] + y[:-1]) / 2)

    def reversed(self, which: Array) -> Shapes:
        """With the marked rings run backwards."""
        if not which.any():
            return self
        lengths = np.diff(self.rings)
        index = np.arange(len(self.xy))
        mirror = np.repeat(self.rings[:-1] + self.rings[1:] - 1, lengths) - index
        return replace(
            self, xy=self.xy.take(np.where(np.repeat(which, lengths), mirror, index), axis=0)
        )

    def oriented(self) -> Shapes:
        """Shells anticlockwise and holes clockwise, so that the inside is always on the left."""
        return self.reversed((self.signed_areas() > 0) != self.is_shell())

    def bounds(self) -> Array:
        """(parts, 4): the least x and y, then the greatest."""
        if not len(self):
            return np.empty((0, 4))
        starts = self.rings[self.parts[:-1]]
        return np.hstack(
            [np.minimum.reduceat(self.xy, starts), np.maximum.reduceat(self.xy, starts)]
        )

    def subdivided(self, pieces: Array) -> Shapes:
        """With the step after each vertex cut into that many equal pieces."""
        pieces = np.where(self.steps(), np.maximum(pieces, 1), 1).astype(np.int64)
        if not np.any(pieces > 1):
            return self
        start = np.repeat(np.arange(len(self.xy)), pieces)
        share = (ranges(np.zeros_like(pieces), pieces) / pieces[start])[:, None]
        xy = self.xy[start] + share * (
            self.xy[np.minimum(start + 1, len(self.xy) - 1)] - self.xy[start]
        )
        return replace(self, xy=xy, rings=offsets_of(pieces)[self.rings])

    def densified(self, longest: float) -> Shapes:
        lengths = np.hypot(*np.diff(self.xy, axis=0, append=self.xy[-1:]).T)
        return self.subdivided(np.minimum(np.ceil(lengths / longest), 10_000))


def gathered(xy: Array, starts: Array, lengths: Array) -> Array:
    """Runs of vertices, joined. An index of them all at once would be as large as they are."""
    offsets = offsets_of(lengths)
    joined = np.empty((offsets[-1], 2))
    for some in spans(len(starts), 4096):
        index = ranges(starts[some], lengths[some])
        joined[offsets[some.start] : offsets[some.stop]] = xy.take(index, axis=0)
    return joined


def box(west: float, south: float, east: float, north: float) -> Shapes:
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return Shapes.build([[np.array(corners, float)]])
