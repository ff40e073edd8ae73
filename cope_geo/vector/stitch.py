"""Join what was traced in strips, and split rings where they touch themselves.

A connected patch has only one decomposition into simple rings. So it is enough to drop the edges
that two strips share, cut the rest at every shared point, and walk the pieces into loops.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..base.arrays import Array
from .shapes import Shapes


def stitch_polygons(shapes: Shapes, seams: Array, pinches: Array) -> Shapes:
    """`seams` are the rows where strips meet; `pinches` are points, as x + iy."""
    if not len(shapes) or not (len(seams) or len(pinches)):
        return shapes
    points = shapes.xy.view(complex).ravel()
    part_of_ring = np.repeat(np.arange(len(shapes)), np.diff(shapes.parts))

    def ring_of(vertices: Array) -> Array:
        return np.searchsorted(shapes.rings, vertices, side="right") - 1

    shared = _shared_steps(shapes, points, seams)
    patch = _merged(len(shapes), part_of_ring[ring_of(shared)])[part_of_ring]
    on_node = np.flatnonzero((shapes.xy % 1 == 0).all(axis=1)) if len(pinches) else np.zeros(0, int)
    pinched = on_node[np.isin(points[on_node], pinches)]
    touched = np.unique(ring_of(np.concatenate([shared.ravel(), pinched])))
    if not len(touched):
        return shapes
    ends = shapes.rings[touched + 1] - 1
    cuts = np.unique(
        np.concatenate([shared.ravel(), shared.ravel() + 1, pinched, shapes.rings[touched], ends])
    )
    kept = ~np.isin(cuts[:-1], np.concatenate([shared.ravel(), ends]))
    starts, stops = cuts[:-1][kept], cuts[1:][kept]
    loops, owners = [], []
    for owner, chains in _loops(patch[ring_of(starts)], points[starts], points[stops]):
        pieces = [shapes.xy[starts[chain] : stops[chain]] for chain in chains]
        loops.append([np.concatenate([*pieces, pieces[0][:1]])])
        owners.append(owner)
    rebuilt = Shapes.build(loops)
    untouched = np.ones(len(patch), bool)
    untouched[touched] = False
    rings = np.flatnonzero(np.append(untouched, np.ones(len(loops), bool)))
    patches = np.append(patch, owners).astype(np.int64)[rings]
    is_hole = np.append(~shapes.is_shell(), rebuilt.signed_areas() < 0)[rings]
    counts = np.unique(patches, return_counts=True)[1]
    order = rings[np.lexsort((is_hole, patches))]
    return Shapes.join([shapes, rebuilt]).regroup(order, counts, np.zeros(len(counts), np.int64))


def _shared_steps(shapes: Shapes, points: Array, seams: Array) -> Array:
    """(pairs, 2) vertices whose steps run along the same stretch of a seam, from either side."""
    y = shapes.xy[:, 1]
    level = np.flatnonzero((y[:-1] == y[1:]) & shapes.steps()[:-1])
    along = level[np.isin(y[level], seams)]
    middles = points[along] + points[along + 1]
    order = np.argsort(middles, kind="stable")
    twins = np.flatnonzero(middles[order[:-1]] == middles[order[1:]])
    return along[np.column_stack([order[twins], order[twins + 1]])]


def _merged(count: int, pairs: Array) -> Array:
    """A label for each part, shared by the parts that `pairs` connect."""
    parent: dict[int, int] = {}

    def root(part: int) -> int:
        while part in parent:
            parent[part] = parent.get(parent[part], parent[part])
            part = parent[part]
        return part

    for code in np.unique(pairs[:, 0] * count + pairs[:, 1]).tolist():
        low, high = sorted(map(root, divmod(code, count)))
        if low != high:
            parent[high] = low
    labels = np.arange(count)
    labels[list(parent)] = [root(part) for part in parent]
    return labels


def _loops(patches: Array, starts: Array, stops: Array) -> Iterator[tuple[int, list[int]]]:
    """Walk chains end to start within each patch, closing a loop on each return to a point."""
    leaving: dict[tuple[int, complex], list[int]] = defaultdict(list)
    for chain, key in enumerate(zip(patches.tolist(), starts.tolist())):
        leaving[key].append(chain)
    ends = stops.tolist()
    for patch, point in list(leaving):
        path: list[int] = []
        visited: dict[complex, int] = {}
        while leaving[patch, point]:
            visited[point] = len(path)
            path.append(leaving[patch, point].pop())
            point = ends[path[-1]]
            if point in visited:
                loop, path = path[visited[point] :], path[: visited[point]]
                for chain in loop:
                    del visited[ends[chain]]
                yield patch, loop


def stitch_lines(shapes: Shapes, seams: Array) -> Shapes:
    """Lines keep their direction across a seam, so each end meets at most one start."""
    if not len(shapes) or not len(seams):
        return shapes
    points = shapes.xy.view(complex).ravel()
    first, last = points[shapes.rings[:-1]], points[shapes.rings[1:] - 1]
    loose = np.isin(first.imag, seams) | np.isin(last.imag, seams)
    starting = {complex(first[line]): int(line) for line in np.flatnonzero(loose)}
    continued = set(last[loose].tolist())
    lines = []
    for point in sorted(starting, key=lambda start: start in continued):
        pieces: list[Array] = []
        while point in starting:
            line = starting.pop(point)
            pieces.append(shapes.ring(line)[bool(pieces) :])
            point = complex(last[line])
        if pieces:
            lines.append([np.concatenate(pieces)])
    return Shapes.join([shapes.take(np.flatnonzero(~loose)), Shapes.build(lines)])
