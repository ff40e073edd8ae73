"""The steps that bring sources to the one grid of a stack."""

from __future__ import annotations

from collections.abc import Sequence

from ..base.interfaces import Backend
from ..base.notes import Notes
from .cutting import cut_to
from .options import Reading
from .placing import place
from .source import Source


def on_one_grid(
    backend: Backend, sources: Sequence[Source], reading: Reading, notes: Notes
) -> tuple[Source, ...]:
    placed = place(sources)
    return placed if reading.bbox is None else cut_to(reading.bbox, placed, notes)
