"""Cut the map into tiles, and name the seams between them.

Reading a halo would decode every neighbouring block of the file again. Instead each tile hands
back its four rims, and two rims that meet are analysed as a thin block of their own.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Window, spans

Rims = Mapping[str, Array]
SIDES = ("top", "bottom", "left", "right")


def aligned_shape(shape: tuple[int, int], block: tuple[int, int], cells: int) -> tuple[int, int]:
    """About `cells` cells in whole blocks, as near square as they allow."""
    across = min(math.ceil(shape[1] / block[1]), max(1, round(math.sqrt(cells) / block[1])))
    down = min(math.ceil(shape[0] / block[0]), max(1, cells // (across * block[1] * block[0])))
    across = (
        max(across, cells // (down * block[0] * block[1]))
        if down * block[0] >= shape[0]
        else across
    )
    return down * block[0], across * block[1]


def rims_of(values: Array) -> Rims:
    rims = values[:, 0], values[:, -1], values[:, :, 0], values[:, :, -1]
    return {side: rim.copy() for side, rim in zip(SIDES, rims)}


@dataclass(frozen=True)
class Seam:
    """`tiles` are the numbers of the tiles before the seam, then of those after it."""

    rows: Array
    cols: Array
    tiles: tuple[int, ...]
    upright: bool

    def values(self, rims: Sequence[Rims]) -> Array:
        if self.upright:
            return np.stack([rims[0]["right"], rims[1]["left"]], axis=2)
        half = len(rims) // 2
        lines = [
            np.hstack([rim[side] for rim in some])
            for side, some in (("bottom", rims[:half]), ("top", rims[half:]))
        ]
        return np.stack(lines, axis=1).take(self.cols, axis=2)


class Tiling:
    def __init__(self, shape: tuple[int, int], tile: tuple[int, int], *, wraps: bool) -> None:
        self._rows, self._cols = spans(shape[0], tile[0]), spans(shape[1], tile[1])
        self._wraps = wraps
        self.across = len(self._cols)
        self.windows: list[Window] = [(rows, cols) for rows in self._rows for cols in self._cols]

    def seams_after(self, tile: int) -> list[Seam]:
        """The seams that are ready once all tiles up to this one are. They reach one row back."""
        down, at = divmod(tile, self.across)
        if at < self.across - 1:
            return []
        first, rows = tile - at, self._rows[down]
        seams = []
        for left in range(self.across if self._wraps else self.across - 1):
            right = (left + 1) % self.across
            cols = np.array([self._cols[left].stop - 1, self._cols[right].start])
            seams.append(
                Seam(np.arange(rows.start, rows.stop), cols, (first + left, first + right), True)
            )
        if down:
            width = self._cols[-1].stop
            cols = np.arange(width + self._wraps) % width
            tiles = tuple(range(first - self.across, tile + 1))
            seams.append(Seam(np.array([rows.start - 1, rows.start]), cols, tiles, False))
        return seams
