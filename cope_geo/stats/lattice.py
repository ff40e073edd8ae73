"""A coarse lattice over the map, on which tiles add up what they find."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Window
from .products import product

_BINS = 64  # along the longer side of the map


@dataclass(frozen=True)
class Lattice:
    """Square bins of `size` cells over a map whose shape is `cells`."""

    size: int
    shape: tuple[int, int]
    cells: tuple[int, int]

    @classmethod
    def over(cls, shape: tuple[int, int], *, coarse: bool = False) -> Lattice:
        size = math.ceil(max(shape) / (_BINS // 4 if coarse else _BINS))
        return cls(size, (math.ceil(shape[0] / size), math.ceil(shape[1] / size)), shape)

    def window(self, rows: Array, cols: Array) -> Window:
        """The bins that a window of the map touches."""
        down, across = (slice(at[0] // self.size, at[-1] // self.size + 1) for at in (rows, cols))
        return down, across

    def sums(self, fields: Array, rows: Array, cols: Array) -> Array:
        """Sum (k, rows, cols) fields of a window over the bins that it touches."""
        down, across = rows // self.size, cols // self.size
        first, second = (
            (bins[:, None] == np.arange(bins[0], bins[-1] + 1)).astype(np.float32)
            for bins in (down, across)
        )
        narrow = product(fields.reshape(-1, len(cols)), second).reshape(len(fields), len(rows), -1)
        return first.T @ narrow

    def count(self, marked: Array) -> Array:
        """The sum of a map over each bin."""
        starts = [np.arange(0, size, self.size) for size in marked.shape]
        narrow = np.add.reduceat(marked, starts[1], axis=1, dtype=float)
        return np.add.reduceat(narrow, starts[0], axis=0)

    def everywhere(self, field: Array) -> Array:
        """Interpolate a lattice field to the whole map."""
        return self.at(field, np.arange(self.cells[0]), np.arange(self.cells[1]), np.float32)

    def at(self, field: Array, rows: Array, cols: Array, dtype: type = float) -> Array:
        """Interpolate a lattice field to the cells of a window."""
        first, second = (
            np.maximum(
                0,
                1
                - np.abs(
                    np.clip((index + 0.5) / self.size - 0.5, 0, bins - 1)[:, None] - np.arange(bins)
                ),
            )
            for index, bins in ((rows, self.shape[0]), (cols, self.shape[1]))
        )
        return product((first @ field).astype(dtype), second.T.astype(dtype))
