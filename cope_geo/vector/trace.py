"""Contour the half-cell field strip by strip, in a panel's own node numbers.

Each level is traced once. A band is then bounded by its two levels and by the rim between them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import isfinite

import numpy as np

from ..base.arrays import Array
from ..base.threads import in_order
from .chains import Chains
from .field import HalfCellField, Panel
from .march import Rim, Strip, end_numbers
from .shapes import Shapes
from .stitch import stitch_lines, stitch_polygons

Band = tuple[float, float]  # in units of the critical value; equal ends mean the line at that level

STRIP_NODES = 2**19


def trace(
    field: HalfCellField,
    panel: Panel,
    bands: Mapping[str, Band],
    finish: Callable[[str, Shapes], Shapes],
    check: Callable[[], None],
    piece_size: int = 0,
) -> dict[str, Shapes]:
    """Valid polygons of each band, each passed through `finish` while it is still in cache.

    With `piece_size` they are cut into squares of that many nodes.
    """
    (rows, row_gaps), (cols, col_gaps) = (
        with_gaps(nodes, piece_size or len(nodes)) for nodes in (panel.rows, panel.cols)
    )
    width, height = len(cols), max(2, STRIP_NODES // len(cols))
    levels = {end for band in bands.values() for end in band if isfinite(end)}

    def marched(top: int) -> tuple[dict[float, Chains], Rim]:
        check()
        some = slice(top, top + height + 3)
        z = field.nodes(rows[some], cols)
        z[row_gaps[some]] = z[:, col_gaps] = np.nan
        strip = Strip(z, top)
        return {level: strip.contour(level * field.a) for level in levels}, strip.rim()

    contours, rims = zip(*in_order(marched, range(0, len(rows) - 3, height)))
    rim = Rim.join(rims)

    def stitched(name: str) -> Shapes:
        check()
        low, high = bands[name]
        if low == high:
            shapes = stitch_lines(Chains.join([found[low] for found in contours]))
        else:
            sides = [
                _side(found[level], is_upper=level == high)
                for found in contours
                for level in (low, high)
                if isfinite(level)
            ]
            along_rim = rim.between(low * field.a, high * field.a, width)
            shapes = stitch_polygons(Chains.join([*sides, along_rim]), width)
        if piece_size:
            shapes = replace(shapes, xy=_without_gaps(shapes.xy, piece_size))
        return finish(name, shapes)

    return dict(zip(bands, in_order(stitched, bands)))


def _side(contour: Chains, *, is_upper: bool) -> Chains:
    """A contour as the lower or upper side of a band."""
    first, last = (end_numbers(edges, is_upper) for edges in (contour.first, contour.last))
    side = replace(contour, first=first, last=last)
    return side.backwards() if is_upper else side


def with_gaps(nodes: Array, size: int) -> tuple[Array, Array]:
    """An axis in pieces of `size` steps with a gap on each side, and which places are the gaps."""
    last = len(nodes) - 1
    places = np.arange(-1, last + 2 * ((last - 1) // size) + 2)
    is_gap = (places % (size + 2) == size + 1) | (places == places[-1])
    return nodes[np.clip(_without_gaps(places, size), 0, last)], is_gap


def _without_gaps(places: Array, size: int) -> Array:
    return places - 2 * (places // (size + 2))
