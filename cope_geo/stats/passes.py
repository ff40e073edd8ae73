"""A pass over the map: one piece of work, done on every tile.

Some passes also visit every seam: the two rows or columns that meet where tiles do. Results combine
by sums and maxima, so the answer does not depend on the tiling, the order or the number of workers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ..base.arrays import Array

Maps = Mapping[str, Array]


class Values(Protocol):
    def whole(self) -> Array:
        """(n, rows, cols)."""

    def take(self, cells: Array) -> Array:
        """(n, cells), for flat indices."""

    def keep(self, marked: Array) -> None:
        """A hint that later passes will take only these cells."""


@dataclass(frozen=True)
class InMemory:
    values: Array

    def whole(self) -> Array:
        return self.values

    def take(self, cells: Array) -> Array:
        return self.values[(slice(None), *np.divmod(cells, self.values.shape[2]))].copy()

    def keep(self, marked: Array) -> None:
        pass


@dataclass(frozen=True)
class Block:
    """Values, and the map rows and columns that they come from.

    `maps` holds the pass's maps at these cells. `check` is called often, and raises to stop.
    `spread` is `map`, on several threads if the block has the machine to itself.
    """

    values: Values
    rows: Array
    cols: Array
    maps: Maps = field(default_factory=dict)
    is_seam: bool = False
    check: Callable[[], None] = lambda: None
    spread: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] = map


@dataclass(frozen=True)
class Pass:
    """`work` must pickle. Each block gets its own part of `maps`."""

    work: Callable[[Block], Any]
    maps: Maps = field(default_factory=dict)
    seams: bool = False

    def maps_at(self, rows: Array, cols: Array) -> dict[str, Array]:
        return {name: whole[np.ix_(rows, cols)] for name, whole in self.maps.items()}


Sweep = Callable[[Pass], Iterable[Any]]


def whole(values: Array) -> Sweep:
    """A sweep over an (n, rows, cols) array as one tile."""
    rows, cols = map(np.arange, values.shape[1:])
    return lambda one: [one.work(Block(InMemory(values), rows, cols, one.maps))]
