"""Join chains end to end: into lines, or into simple rings with each hole in its shell."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, offsets_of, ranges
from .chains import Chains, sequences
from .shapes import Shapes, gathered

_NEVER = np.iinfo(np.int64).max - 1


def stitch_lines(chains: Chains) -> Shapes:
    order, offsets = sequences(_links(chains)[0])
    return _shapes(chains, order, offsets, np.arange(len(offsets)))


def stitch_polygons(chains: Chains, width: int) -> Shapes:
    """The chains bound one band of a sheet of nodes `width` wide, and have it on their left.

    Where two squares touch only at a corner, the chains of one must come before the other's.
    """
    if not len(chains.lengths):
        return Shapes.build([])
    before, forks = _links(chains)
    order, offsets = sequences(before)
    ring = _sequence_of(order, offsets)
    # Each ring has kept to its own square at a corner. One that comes by twice is two rings.
    twice = forks[ring[forks[:, 0]] == ring[forks[:, 1]]]
    if len(twice):
        before[twice] = before[twice[:, ::-1]]
        order, offsets = sequences(before)
        ring = _sequence_of(order, offsets)
    shell = _shells(chains, ring, order, offsets, width)
    is_hole = shell != np.arange(len(shell))
    rings = np.argsort(2 * shell + is_hole, kind="stable")
    counts = np.diff(offsets)[rings]
    parts = np.append(np.flatnonzero(~is_hole[rings]), len(rings))
    return _shapes(chains, order[ranges(offsets[rings], counts)], offsets_of(counts), parts)


def _links(chains: Chains) -> tuple[Array, Array]:
    """The chain that ends where each starts, or -1; and the pairs that start at one point."""
    leaving, arriving = (np.argsort(ends, kind="stable") for ends in (chains.first, chains.last))
    starts, ends = chains.first[leaving], np.append(chains.last[arriving], _NEVER)
    second = np.flatnonzero(starts[1:] == starts[:-1]) + 1
    match = np.searchsorted(ends, starts)
    match[second] += 1
    before = np.empty(len(starts), np.int64)
    before[leaving] = np.where(ends[match] == starts, np.append(arriving, -1)[match], -1)
    return before, leaving[np.column_stack([second - 1, second])]


def _sequence_of(order: Array, offsets: Array) -> Array:
    number = np.empty_like(order)
    number[order] = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    return number


def _shells(chains: Chains, ring: Array, order: Array, offsets: Array, width: int) -> Array:
    """For each ring, the shell of its patch.

    Scan just above each row of nodes. The band is entered across a falling step and left across a
    rising one, so a ring that is first met rising is a hole. It belongs to the same patch as the
    ring across which the band was last entered.
    """
    (x, y), starts = chains.xy.T, offsets_of(chains.lengths)
    on_row, rises, falls = y == np.floor(y), y[1:] > y[:-1], y[1:] < y[:-1]
    rises[starts[1:-1] - 1] = falls[starts[1:-1] - 1] = False

    def met(vertices: Array) -> tuple[Array, Array, Array]:
        """Their places in the scan, their number in each chain, and each ring's first place."""
        places = y[vertices].astype(np.int64) * width + x[vertices].astype(np.int64)
        cuts = np.searchsorted(vertices, starts)
        counts = np.diff(cuts)
        first = np.minimum.reduceat(np.append(places, _NEVER), cuts[:-1])
        first[counts == 0] = _NEVER
        return places, counts, np.minimum.reduceat(first[order], offsets[:-1])

    entries, counts, first_entry = met(np.flatnonzero(falls & on_row[1:]) + 1)
    first_exit = met(np.flatnonzero(rises & on_row[:-1]))[2]
    holes, shell = np.flatnonzero(first_exit < first_entry), np.arange(len(first_exit))
    if len(holes):
        scan = np.argsort(entries)
        last = np.searchsorted(entries[scan], first_exit[holes], side="right") - 1
        shell[holes] = np.repeat(ring, counts)[scan[last]]
    while not np.array_equal(further := shell[shell], shell):
        shell = further
    return shell


def _shapes(chains: Chains, order: Array, offsets: Array, parts: Array) -> Shapes:
    """Each chain leaves its last vertex to the next of its ring, if there is one."""
    lengths = chains.lengths[order] - 1
    lengths[offsets[1:] - 1] += 1
    xy = gathered(chains.xy, offsets_of(chains.lengths)[order], lengths)
    return Shapes(xy, offsets_of(lengths)[offsets], parts, np.zeros(len(parts) - 1, np.int64))
