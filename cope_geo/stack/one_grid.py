"""The steps that bring sources to the one grid of a stack."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..base.interfaces import Backend
from ..base.notes import Notes
from .cutting import cut_to
from .options import Reading
from .placing import place
from .regrid import regrid
from .source import Source
from .space.grid import Grid


def on_one_grid(
    backend: Backend, sources: Sequence[Source], reading: Reading, notes: Notes
) -> tuple[Source, ...]:
    if reading.grid is not None:
        sources = regrid(backend, sources, reading.grid, notes)
    placed = place(sources, notes, will_be_cut=reading.bbox is not None)
    return placed if reading.bbox is None else cut_to(reading.bbox, placed, notes)


def with_shared_grid(reading: Reading, open_all: Callable[[Reading], object]) -> Reading:
    """A reading that resamples all the stacks of `open_all`, such as two groups, to one grid."""
    if reading.grid is None or reading.grid.path:
        return reading
    seen: list[Grid] = []
    open_all(replace(reading, grid=replace(reading.grid, seen=seen)))
    return replace(reading, grid=replace(reading.grid, among=tuple(seen)))
