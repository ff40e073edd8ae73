"""Dates that go to files by their order alone: say which got which, and doubt a shuffled list."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Sequence

from ..base.errors import listing, option
from ..base.notes import Notes
from .source import Source
from .time.calendars import Stamp
from .time.text import AmbiguousDates, find_dates

_MOST_LISTED = 40


def note_file_order(sources: Sequence[Source], stamps: Sequence[Stamp], notes: Notes) -> None:
    """`stamps` are those of the sources' steps, in the order given."""
    if len(sources) < 2 or not all(source.on_disk for source in sources):
        return
    names = [os.path.basename(source.name) for source in sources]
    if len(set(names)) < len(names):
        names = [source.name for source in sources]
    firsts, told, at = [], [], 0
    for name, source in zip(names, sources):
        first, last = stamps[at], stamps[at + source.count - 1]
        firsts.append(first)
        told.append(f"{name} is {first}" + f" to {last}" * (source.count > 1))
        at += source.count
    notes.remark(f"The dates went to the files in the order given: {listing(told, _MOST_LISTED)}.")
    if pair := _against_their_numbers(names, firsts):
        notes.warn(
            f"The numbered files were given out of order, so {told[pair[0]]}, but {told[pair[1]]}. "
            "If that is not meant, give the files in the order of their numbers, as a folder "
            f"does, or set {option('dates')} to a table of file names and dates."
        )


def _against_their_numbers(names: Sequence[str], stamps: Sequence[Stamp]) -> tuple[int, int] | None:
    """Two names that differ only in their numbers, of which the lower has the later date."""
    try:
        own = find_dates(names)
    except AmbiguousDates:
        own = None
    families = defaultdict(list)
    for at, name in enumerate(names):
        # The numbers of a date such as 31-12-2004 do not count up from the left.
        numbers = [*(own.stamps[at].date if own else ()), *map(int, re.findall(r"\d+", name))]
        families[re.sub(r"\d+", "0", name)].append((numbers, at))
    for family in families.values():
        order = [at for _, at in sorted(family)]
        for lower, higher in zip(order, order[1:]):
            if stamps[lower].date > stamps[higher].date:
                return lower, higher
    return None
