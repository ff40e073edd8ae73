"""A tile between passes. It keeps the cells that the survey marks, and reads again for others."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array
from .scratch import Shelf
from .tiling import SIDES, Rims, rims_of


class KeptTile:
    """`read` is set for each pass. With no `shelf`, nothing is kept: reading is cheap."""

    def __init__(self, shelf: Shelf | None) -> None:
        self.read: Callable[[], Array]
        self._shelf = shelf
        self._whole: Array | None = None
        self._rims: Callable[[], Array] | None = None
        self._kept: Callable[[], Array] | None = None
        self._marked = np.zeros((0, 0), bool)
        self._loaded: tuple[Array, Array] | None = None

    def whole(self) -> Array:
        if self._whole is None:
            if self._kept and self._marked.all():
                self._whole = self._kept().reshape(-1, *self._marked.shape)
            else:
                self._whole = np.ascontiguousarray(self.read())
        return self._whole

    def take(self, cells: Array) -> Array:
        if self._whole is None and self._kept and self._marked.flat[cells].all():
            self._loaded = self._loaded or (self._kept(), np.cumsum(self._marked) - 1)
            values, column = self._loaded
            return values.take(column[cells], axis=1)
        values = self.whole()
        return values.reshape(len(values), -1).take(cells, axis=1)

    def keep(self, marked: Array) -> None:
        if self._shelf is None or (self._kept and self._marked.all()):
            return
        values = self.whole()
        flat = values.reshape(len(values), -1)
        self._marked = marked
        self._kept = self._shelf.put(
            flat if marked.all() else flat.compress(marked.ravel(), axis=1)
        )
        self._rims = self._shelf.put(np.hstack(list(rims_of(values).values())))

    def rims(self) -> Rims:
        if self._whole is not None or self._rims is None:
            return rims_of(self.whole())
        height, width = self._marked.shape
        return dict(zip(SIDES, np.hsplit(self._rims(), np.cumsum([width, width, height]))))

    def release(self) -> None:
        """The pass is done with this tile."""
        self._whole = self._loaded = None
