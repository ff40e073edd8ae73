"""How much a quality mask drops, from a sample of the values."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...base.errors import option
from ...base.notes import Notes
from ..probing import Probe
from ..source import Source
from .readers import Tally

_READS, _TRIES = 24, 200


def note_masked_share(sources: Sequence[Source], notes: Notes, check: Callable[[], None]) -> None:
    """`sources` are on the stack's grid, so that only cells which the run needs are read."""
    steps = [(source, step) for source in sources for step in range(source.count)]
    order = np.random.default_rng(0).permutation(len(steps))
    windows, tally, reads = Probe(sources).windows, Tally(), 0
    pairs = len(steps) * len(windows)
    for turn in range(min(_TRIES, pairs)):
        check()
        lap, at = divmod(turn, len(steps))
        (source, step), before = steps[order[at]], tally.n_values
        source.read([step], windows[(at + lap) % len(windows)], tally)
        reads += tally.n_values > before
        if reads == _READS:
            break
    if not tally.n_values:
        return
    share = 1 - tally.n_kept / tally.n_values
    percent = "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
    whose = "the values" if turn + 1 == pairs else "a sample of the values"
    text = f"The quality mask dropped {percent} of {whose}."
    if tally.n_kept:
        notes.remark(text)
    else:
        notes.warn(f"{text} {option('quality')} must be true of the values to keep.")
