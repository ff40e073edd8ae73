"""One layer for each date: tiles become a mosaic, and a repeated step is kept once or merged."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import CopeError, counted, option
from ..base.notes import Notes
from .layers import Layer, Step
from .source import Source
from .space.lattice import side_by_side
from .time.calendars import DAY, Calendar, Stamp
from .time.spacing import MONTHLY, cadence

_ONE_PASS = 600  # seconds within which a satellite records the tiles of one place

Layered = tuple[tuple[Source, ...], tuple[Layer, ...]]


class _Moment(NamedTuple):
    """The steps of one time."""

    stamp: Stamp
    seconds: float
    steps: list[Step]


def by_date(
    sources: Sequence[Source],
    dated: Sequence[tuple[Stamp, Step]],
    calendar: Calendar,
    duplicates: str,
    notes: Notes,
) -> Layered:
    """The layers in time order. `duplicates` decides for steps of one extent and one time."""
    moments = _moments(sources, dated, calendar)
    if duplicates != "merge":
        stamps = {step: stamp for stamp, step in dated}
        kept = [_once(sources, one, duplicates) for one in moments]
        moments = [
            _Moment(min((stamps[step] for step in steps), key=lambda s: s.date), one.seconds, steps)
            for one, steps in zip(moments, kept)
        ]
        if repeated := len(dated) - sum(len(one.steps) for one in moments):
            notes.remark(f"Of {counted(repeated, 'repeated step')}, the {duplicates} was kept.")
    groups = [
        (run[0].stamp, sorted(step for one in run for step in one.steps))
        for run in _passes(sources, moments, merges=duplicates == "merge")
    ]
    if sizes := [len(steps) for _, steps in groups if len(steps) > 1]:
        notes.remark(
            f"{sum(sizes):,} layers that share their dates were joined into "
            f"{counted(len(sizes), 'mosaic')}, one for each date. {_rule(sources)}"
        )
    return _layered(sources, groups)


def by_position(sources: Sequence[Source], notes: Notes) -> Layered:
    """Undated layers. Each is a replicate, unless the sources are the tiles of one raster."""
    if are_tiles(sources):
        notes.remark(
            f"The {len(sources)} inputs lie side by side, so they were joined into a mosaic, layer "
            f"by layer. {_rule(sources)}"
        )
        groups = [[Step(at, k) for at in range(len(sources))] for k in range(sources[0].count)]
    else:
        if _side_by_side(sources).any():
            notes.warn(
                "Some inputs lie side by side, as tiles do, but without dates each was taken as a "
                f"layer of its own. To join the tiles of each date, give {option('dates')}."
            )
        groups = [[Step(at, k)] for at, one in enumerate(sources) for k in range(one.count)]
    return _layered(sources, [(None, steps) for steps in groups])


def are_tiles(sources: Sequence[Source]) -> bool:
    """Whether all have equally many layers, and each lies beside all the others."""
    count = len(sources)
    is_alike = count > 1 and len({source.count for source in sources}) == 1
    return is_alike and int(_side_by_side(sources).sum()) == count * (count - 1)


def _rule(sources: Sequence[Source]) -> str:
    taken = "the largest" if sources[0].holds_flags else "their mean"
    return f"Where several have a value at a cell, {taken} was taken, and counts once."


def _side_by_side(sources: Sequence[Source]) -> Array:
    return side_by_side(np.array(list({source.corners for source in sources})))


def _moments(
    sources: Sequence[Source], dated: Sequence[tuple[Stamp, Step]], calendar: Calendar
) -> list[_Moment]:
    # Two files may stamp the same month on different days.
    within = [cadence(s.stamps, s.calendar) for s in sources if s.stamps and s.count > 1]
    by_month = bool(within) and min(within) >= MONTHLY
    slack = 0.25 * min(within, default=0.0) * DAY
    moments: list[_Moment] = []
    for stamp, step in sorted(dated, key=lambda one: one[0].date):
        seconds = calendar.seconds(stamp.date)
        if moments:
            last = moments[-1]
            near = seconds - last.seconds <= slack
            near = near or (by_month and stamp.date[:2] == last.stamp.date[:2])
            if stamp.date == last.stamp.date or (
                near and all(other.source != step.source for other in last.steps)
            ):
                last.steps.append(step)
                continue
        moments.append(_Moment(stamp, seconds, [step]))
    return moments


def _extent(source: Source) -> Hashable:
    return source.extent or source.corners


def _once(sources: Sequence[Source], moment: _Moment, keep: str) -> list[Step]:
    """One step for each extent."""
    kept: dict[Hashable, Step] = {}
    for step in sorted(moment.steps, reverse=keep == "last"):
        held = kept.setdefault(_extent(sources[step.source]), step)
        if held != step and keep == "refuse":
            first, second = sources[held.source].name, sources[step.source].name
            where = f"twice in {first}" if first == second else f"in both {first} and {second}"
            raise CopeError(
                f"The step {moment.stamp} is {where}. Say which to keep by setting "
                f"{option('duplicates')} to first or last, or to merge if each holds a part of the "
                f"map. If the layers are replicates, set {option('dates')} to none."
            )
    return list(kept.values())


def _passes(
    sources: Sequence[Source], moments: Sequence[_Moment], *, merges: bool
) -> Iterator[Sequence[_Moment]]:
    """Runs of moments that are one layer: a day, or else a few minutes, that shows no extent twice.

    So tiles that were recorded seconds apart are joined, and the hours of a record are not.
    """

    def is_one(run: Sequence[_Moment]) -> bool:
        if len(run) == 1:
            return True
        seen = [e for one in run for e in {_extent(sources[step.source]) for step in one.steps}]
        return len(set(seen)) == len(seen)

    def is_brief(first: _Moment, last: _Moment) -> bool:
        return last.seconds - first.seconds <= _ONE_PASS

    for day in _runs(moments, lambda a, b: a.stamp.date[:3] == b.stamp.date[:3] or is_brief(a, b)):
        for run in [day] if is_one(day) else _runs(day, is_brief):
            if is_one(run) or (merges and is_brief(run[0], run[-1])):
                yield run
            else:
                yield from ([one] for one in run)


def _runs(
    moments: Sequence[_Moment], follows: Callable[[_Moment, _Moment], bool]
) -> list[Sequence[_Moment]]:
    ends = [at for at in range(1, len(moments)) if not follows(moments[at - 1], moments[at])]
    return [moments[start:end] for start, end in zip([0, *ends], [*ends, len(moments)])]


def _layered(
    sources: Sequence[Source], groups: Sequence[tuple[Stamp | None, Sequence[Step]]]
) -> Layered:
    """The first step of a group stands for the layer, and its source is told of the others."""
    merged: dict[int, dict[int, tuple[tuple[int, int], ...]]] = defaultdict(dict)
    for _, (first, *others) in groups:
        if others:
            merged[first.source][first.position] = tuple(
                (other.source - first.source, other.position) for other in others
            )
    return (
        tuple(replace(s, merged=merged[at]) if at in merged else s for at, s in enumerate(sources)),
        tuple(Layer.of(steps[0], stamp) for stamp, steps in groups),
    )
