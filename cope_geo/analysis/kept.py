"""A tile between passes. It keeps the cells that the survey marks, and reads again for others."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array, Window
from ..stats.engine.passes import Tile
from ..stats.estimators.estimator import Estimator
from .scratch import Shelf
from .tiling import SIDES, Rims, rims_of


class KeptTile(Tile):
    """`read` is set for each pass. With no `shelf`, nothing is kept: reading is cheap."""

    def __init__(self, estimator: Estimator, window: Window, shelf: Shelf | None) -> None:
        super().__init__(lambda: None, estimator, window)
        self._shelf = shelf
        self._rims: Callable[[], Array] | None = None
        self._kept: Callable[[], Array] | None = None
        self._marked = np.zeros((0, 0), bool)
        self._loaded: tuple[Array, Array] | None = None

    def layers(self) -> Array:
        if self._layers is None and self.keeps_layers and self._kept and self._marked.all():
            self._layers = self._kept().reshape(-1, *self._marked.shape)
        return super().layers()

    def take(self, cells: Array) -> Array:
        if self._layers is None and self._kept and self._marked.flat[cells].all():
            self._loaded = self._loaded or (self._kept(), np.cumsum(self._marked) - 1)
            values, column = self._loaded
            return values.take(column[cells], axis=1)
        return super().take(cells)

    def keep(self, marked: Array, fields: Array | None) -> None:
        super().keep(marked, fields)
        if self._shelf is None or (self._kept and self._marked.all()):
            return
        values = self.fields()
        flat = values.reshape(len(values), -1)
        self._marked = marked
        self._kept = self._shelf.put(
            flat if marked.all() else flat.compress(marked.ravel(), axis=1)
        )
        self._rims = self._shelf.put(np.hstack(list(rims_of(values).values())))

    def rims(self) -> Rims:
        if self._fields is not None or self._rims is None:
            return rims_of(self.fields())
        height, width = self._marked.shape
        return dict(zip(SIDES, np.hsplit(self._rims(), np.cumsum([width, width, height]))))

    def release(self) -> None:
        super().release()
        self._loaded = None
