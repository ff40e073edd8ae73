"""Give every step of the sources its date, and put the steps in order."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..base.errors import CopeError, counted, option
from ..base.notes import Notes
from .file_order import note_file_order
from .layers import Layer, Step
from .source import Source
from .time.calendars import DAY, Calendar, Stamp
from .time.given import given_dates
from .time.spacing import MONTHLY, cadence
from .time.text import AmbiguousDates, find_dates


@dataclass(frozen=True)
class Dated:
    sources: tuple[Source, ...]
    layers: tuple[Layer, ...]
    calendar: Calendar = field(default_factory=Calendar)
    why_undated: str = ""
    reordered: bool = False


def date_layers(sources: Sequence[Source], dates: Any, duplicates: str, notes: Notes) -> Dated:
    steps = [
        Step(i, position) for i, source in enumerate(sources) for position in range(source.count)
    ]
    undated = tuple(Layer.of(step, None) for step in steps)
    if isinstance(dates, str) and dates.strip().lower() == "none":
        return Dated(tuple(sources), undated)
    try:
        found = (
            _own_dates(sources, notes) if dates is None else _given(sources, steps, dates, notes)
        )
    except AmbiguousDates as error:
        if dates is not None:
            raise
        notes.warn(f"The layers were taken as undated. {error.marked}")
        return Dated(tuple(sources), undated, why_undated=error.marked)
    if found is None:
        return Dated(tuple(sources), undated)
    stamps, calendar = found
    order = sorted(range(len(steps)), key=lambda i: stamps[i].date)
    layers = [Layer.of(steps[i], stamps[i]) for i in order]
    kept = _without_duplicates(
        sources, layers, [stamps[i] for i in order], calendar, duplicates, notes
    )
    return Dated(tuple(sources), kept, calendar, reordered=order != sorted(order))


def _given(
    sources: Sequence[Source], steps: list[Step], dates: Any, notes: Notes
) -> tuple[list[Stamp], Calendar]:
    files = [sources[step.source].name for step in steps]
    bands = [text for source in sources for text in source.descriptions or [""] * source.count]
    stamps, calendar, by_order = given_dates(dates, files, bands)
    if by_order:
        note_file_order(sources, stamps, notes)
    return stamps, calendar


def _own_dates(sources: Sequence[Source], notes: Notes) -> tuple[list[Stamp], Calendar] | None:
    """Dates inside the files come first, then dates in their names."""
    stamps = [stamp for source in sources for stamp in source.stamps or ()]
    all_dated = all(source.stamps for source in sources)
    if all_dated and (len(set(stamps)) > 1 or len(stamps) == 1):
        return stamps, _one_calendar(sources)
    for source in sources:
        if source.why_undated:
            raise AmbiguousDates(source.why_undated)
    names = [source.name for source in sources]
    found = None
    if len(sources) > 1 and all(source.on_disk for source in sources):
        found = find_dates([os.path.basename(name) for name in names])
        found = found or find_dates([os.path.basename(os.path.dirname(name)) for name in names])
    crowded = next((source for source in sources if source.count > 1), None)
    if found and not crowded:
        return found.stamps, found.calendar
    if stamps and not all_dated:
        odd = next(source for source in sources if not source.stamps)
        raise AmbiguousDates(
            f"{odd.name} has no dates, while other inputs do. Give them all with {option('dates')}."
        )
    if found and crowded:
        raise CopeError(
            f"{crowded.name} has one date in its name but {crowded.count} undated layers. Pick one "
            f"with {option('select')}, as in band=1, or date every layer with {option('dates')}."
        )
    if all_dated:
        notes.remark(f"Every layer is dated {stamps[0]}, so they were taken as replicates.")
    return None


def _one_calendar(sources: Sequence[Source]) -> Calendar:
    first = sources[0]
    for source in sources:
        names = {first.calendar.name, source.calendar.name}
        if len(names) > 1 and names != {"standard", "proleptic_gregorian"}:
            raise CopeError(
                f"{source.name} has the {source.calendar.name} calendar, but {first.name} has "
                f"{first.calendar.name}. Convert one, or date all layers with {option('dates')}."
            )
    return first.calendar


def _without_duplicates(
    sources: Sequence[Source],
    layers: list[Layer],
    stamps: list[Stamp],
    calendar: Calendar,
    keep: str,
    notes: Notes,
) -> tuple[Layer, ...]:
    # Two files may stamp the same month on different days.
    within = [cadence(s.stamps, s.calendar) for s in sources if s.stamps and s.count > 1]
    by_month = bool(within) and min(within) >= MONTHLY
    slack = 0.25 * min(within, default=0.0) * DAY
    kept, last = [layers[0]], stamps[0]
    for layer, stamp in zip(layers[1:], stamps[1:]):
        old, new = sorted((kept[-1], layer), key=lambda one: one.steps)
        near = abs(calendar.seconds(stamp.date) - calendar.seconds(last.date)) <= slack
        near = near or (by_month and stamp.date[:2] == last.date[:2])
        if stamp.date != last.date and not (near and old.steps[0].source != new.steps[0].source):
            kept.append(layer)
        elif keep == "refuse":
            first, second = (sources[one.steps[0].source].name for one in (old, new))
            where = f"twice in {first}" if first == second else f"in both {first} and {second}"
            raise CopeError(
                f"The step {stamp} is {where}. Say which to keep by setting "
                f"{option('duplicates')} to first or last, or set {option('dates')} to none if "
                "the layers are replicates."
            )
        else:
            kept[-1] = old if keep == "first" else new
        last = stamp
    if len(kept) < len(layers):
        notes.remark(
            f"Of {counted(len(layers) - len(kept), 'repeated step')}, the {keep} was kept."
        )
    return tuple(kept)
