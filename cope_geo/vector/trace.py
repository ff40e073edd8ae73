"""Contour the half-cell field strip by strip, in a panel's own node numbers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from contourpy import contour_generator

from ..base.arrays import Array, offsets_of
from ..base.threads import in_order
from .field import HalfCellField, Panel
from .shapes import Shapes
from .stitch import stitch_lines, stitch_polygons

Band = tuple[float, float]  # in units of the critical value; equal ends mean the line at that level

STRIP_NODES = 2**20
_ON_NODE = 5e-9
_BEYOND = 1e9


def trace(
    field: HalfCellField,
    panel: Panel,
    bands: Mapping[str, Band],
    finish: Callable[[str, Shapes], Shapes],
    check: Callable[[], None],
    piece_size: int = 0,
) -> dict[str, Shapes]:
    """Valid polygons of each band, each passed through `finish` while it is still in cache.

    With `piece_size` they stay cut into squares of that many nodes.
    """
    height = max(2, STRIP_NODES // len(panel.cols))
    tops = range(0, len(panel.rows) - 1, height)

    def strip(top: int) -> tuple[dict[str, Shapes], Array]:
        z = field.nodes(panel.rows[top : top + height + 1], panel.cols)
        empty, pinches = np.isnan(z), np.zeros(0, complex)
        if empty.all():
            return {name: Shapes.build([]) for name in bands}, pinches
        if empty.any():
            start = max(top - 1, 0)
            above = np.isnan(field.nodes(panel.rows[start:top], panel.cols)) if top else empty[:0]
            pinches = _pinches(np.vstack([above, empty])) + 1j * start
        generator = contour_generator(
            z=np.ma.array(z, mask=empty),
            name="threaded",  # with one thread of its own: unlike "serial", it lets ours run
            thread_count=1,
            corner_mask=False,
            fill_type="ChunkCombinedOffsetOffset",
            line_type="ChunkCombinedOffset",
            chunk_size=piece_size,
        )
        found = {}
        for name, (low, high) in bands.items():
            check()
            levels = [float(np.clip(end * field.a, -_BEYOND, _BEYOND)) for end in (low, high)]
            shapes = _gather(
                generator.lines(levels[0]) if low == high else generator.filled(*levels)
            )
            found[name] = shapes.moved(*_exact(shapes.xy, z, field.a, top))
        return found, pinches

    strips, pinches = zip(*in_order(strip, tops))
    seams, corners = np.array([] if piece_size else tops[1:], float), np.concatenate(pinches)

    def stitched(name: str) -> Shapes:
        check()
        shapes = Shapes.join([found.pop(name) for found in strips])
        low, high = bands[name]
        return finish(
            name,
            stitch_lines(shapes, seams) if low == high else stitch_polygons(shapes, seams, corners),
        )

    return dict(zip(bands, in_order(stitched, bands)))


def _gather(traced: Any) -> Shapes:
    chunks = []
    for points, rings, *parts in zip(*traced):
        if points is not None:
            starts = (
                parts[0].astype(np.int64) if parts else offsets_of(np.ones(len(rings) - 1, int))
            )
            chunks.append(
                Shapes(points, rings.astype(np.int64), starts, np.zeros(len(starts) - 1, np.int64))
            )
    return Shapes.join(chunks)


def _exact(xy: Array, z: Array, a: float, top: int) -> tuple[Array, Array]:
    """Compute each crossing anew, so that every set and strip has the very same vertex there."""
    u, v = xy.T
    col, row = np.floor(u + _ON_NODE), np.floor(v + _ON_NODE)
    across, down = u - col > _ON_NODE, v - row > _ON_NODE
    node = (row * z.shape[1] + col).astype(np.int64)
    near = z.take(node)
    rise = z.take(node + across + down * z.shape[1]) - near
    level = a * np.round((near + rise * (u - col + v - row)) / a)
    share = (level - near) / np.where(across | down, rise, np.inf)
    return col + share * across, (row + top) + share * down


def _pinches(empty: Array) -> Array:
    """As col + i row, the nodes where two valid cells touch only at a corner."""
    valid = ~(empty[:-1, :-1] | empty[:-1, 1:] | empty[1:, :-1] | empty[1:, 1:])
    upper = valid[:-1, :-1]
    rows, cols = np.nonzero(
        (upper == valid[1:, 1:]) & (upper != valid[:-1, 1:]) & (upper != valid[1:, :-1])
    )
    return (cols + 1) + 1j * (rows + 1)
