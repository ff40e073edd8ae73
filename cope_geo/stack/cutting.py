"""Cut sources down to a box, so that all that follows sees a small raster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.errors import CopeError, option
from ..base.notes import Notes
from .box import Box
from .source import Outside, Source
from .space.window import box_around, select


def cut_to(box: Box, sources: Sequence[Source], notes: Notes) -> tuple[Source, ...]:
    """The sources must be lined up with the first one's grid."""
    first = sources[0]
    if first.grid.crs is None:
        raise CopeError(
            f"{first.name} has no CRS, so {option('bbox')} cannot be placed on it. Give the CRS "
            f"with {option('crs')}."
        )
    chosen = select(first.grid, box)
    if chosen is None:
        raise CopeError(
            f"{option('bbox')} {box} does not overlap {first.name}{_whereabouts(first)}. Give "
            "west, south, east and north, in degrees."
        )
    if box.west > box.east:
        notes.remark(
            f"The box runs eastward from {box.west:g} to {box.east:g}, across {box.width:g} "
            "degrees of longitude."
        )
    grid = first.grid.cut(chosen.rows, chosen.cols)
    outside = None if chosen.inside.all() else ~chosen.inside
    # A box may hold both ends of a map that is no ring. What lies between them is not read.
    needed = chosen.inside.any(axis=1), chosen.inside.any(axis=0)
    cut = []
    for source in sources:
        rows = np.where(needed[0], source.rows[chosen.rows], -1)
        cols = np.where(needed[1], source.cols[chosen.cols], -1)
        cut.append(
            replace(
                source.narrowed(rows, cols).on(grid, rows, cols),
                outside=None if outside is None else Outside(outside, rows, cols),
            )
        )
    return tuple(cut)


def _whereabouts(source: Source) -> str:
    grid = source.grid
    x, y = grid.sample(str(grid.crs))
    box = box_around(str(grid.crs), (np.nanmin(x), np.nanmax(x)), (np.nanmin(y), np.nanmax(y)))
    if box is None:
        return ""
    return f", which lies within {box.west:.5g},{box.south:.5g},{box.east:.5g},{box.north:.5g}"
