"""Running sums, as of ERA5-Land and WRF: notice them, and turn them into each step's amount."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array, Window
from ..base.errors import CopeError, counted, listing, option
from ..base.notes import Notes
from .layers import Layer, stream_layers
from .restarts import Changes
from .source import Source
from .summable import is_stock
from .time import spacing
from .time.calendars import DAY, Calendar, Stamp
from .values.findings import Findings
from .values.statistic import Statistic
from .values.units import as_rate, is_amount

_PROBED_STEPS, _PROBED_SIDE = 26, 64
# How far along the steps, the rows and the columns each sample lies.
_PROBES = ((0.0, 0.5, 0.5), (0.37, 0.2, 0.2), (0.71, 0.8, 0.8), (0.13, 0.2, 0.8), (0.9, 0.8, 0.2))

Check = Callable[[], None]


def with_running_noticed(
    sources: tuple[Source, ...],
    layers: Sequence[Layer],
    calendar: Calendar,
    notes: Notes,
    check: Check,
) -> tuple[Source, ...]:
    """Amounts that are finer than a year are sampled, since no attribute tells running sums."""
    stamps, first = [layer.stamp for layer in layers if layer.stamp], sources[0]
    if not stamps or not is_amount(first.units) or is_stock(first):
        return sources
    if spacing.cadence(stamps, calendar) >= spacing.YEARLY:
        return sources
    if not (
        _share_start(stamps, calendar).any()
        or _seem_running(sources, layers, stamps, calendar, check)
    ):
        return sources
    notes.warn(
        "The values accumulate from step to step, as running sums do. If that is what they are, "
        f"set {option('accumulated')} to take the amount of each step."
    )
    return tuple(
        replace(one, statistic=replace(one.statistic, seems_running=True)) for one in sources
    )


def as_amounts(
    sources: tuple[Source, ...],
    layers: Sequence[Layer],
    calendar: Calendar,
    notes: Notes,
    check: Check,
) -> tuple[tuple[Source, ...], tuple[Layer, ...]]:
    """Each step less the one before, unless the sum restarts. With neither, it is left out."""
    stamps = [layer.stamp for layer in layers if layer.stamp]
    _check_input(sources, stamps)
    continues = _share_start(stamps, calendar)
    if continues.any():
        ends = [Stamp(calendar.date(end)) for end in _edges(stamps, calendar)[1].tolist()]
        cadence = spacing.cadence(ends, calendar)
        restarts = np.array([stamp.days or 0 for stamp in stamps]) <= 1.5 * cadence
        continues &= spacing.follows(ends, calendar)
        stamps, how = _middles(ends, calendar), "as their bounds say"
    else:
        whole = slice(0, len(sources[0].rows)), slice(0, len(sources[0].cols))
        changes, continues = (
            _changes(sources, layers, whole, check),
            spacing.follows(stamps, calendar),
        )
        restarts, how = _restarts(changes, stamps, continues, calendar, notes)
        if _name_periods(stamps, restarts & (changes.after > 0), calendar):
            restarts[0] |= any(
                stamps[at].date[1:3] == stamps[0].date[1:3]
                for at in np.flatnonzero(restarts).tolist()
            )
        else:
            stamps = _middles(stamps, calendar)
    kept = np.flatnonzero(continues | restarts).tolist()
    notes.remark(f"Running sums were turned into the amount of each step. They restart {how}.")
    if lost := int(np.sum(~(continues | restarts)[1:])):
        notes.warn(
            f"The amount of a step that follows a gap is not known: {counted(lost, 'step')} stayed "
            "out."
        )
    earlier = [np.full((source.count, 2), (0, -1)) for source in sources]
    for at in np.flatnonzero(continues & ~restarts).tolist():
        step, before = layers[at].steps[0], layers[at - 1].steps[0]
        earlier[step.source][step.position] = before.source - step.source, before.position
    amount = Statistic("sum", is_told=True)
    return (
        tuple(replace(one, earlier=rows, statistic=amount) for one, rows in zip(sources, earlier)),
        tuple(replace(layers[at], stamp=stamps[at]) for at in kept),
    )


def _check_input(sources: Sequence[Source], stamps: Sequence[Stamp]) -> None:
    if len(stamps) < 2:
        raise CopeError(
            f"{option('accumulated')} needs two or more dated layers. Give the dates with "
            f"{option('dates')}, or leave it out."
        )
    for source in sources:
        if rate := as_rate(source.stated_units or source.units):
            raise CopeError(
                f"{source.name} holds a rate, and a running sum is an amount. Leave "
                f"{option('accumulated')} out, or give the units of the sums with "
                f"{option('input_units')}, such as {rate.amount}."
            )


def _restarts(
    changes: Changes, stamps: Sequence[Stamp], follows: Array, calendar: Calendar, notes: Notes
) -> tuple[Array, str]:
    """Which steps hold only their own amount, and that in words."""
    seconds = np.array([stamp.date.second for stamp in stamps])
    is_fine = spacing.cadence(stamps, calendar) < 1 and len(set(seconds)) < len(seconds) / 2
    daily = changes.daily_restarts(seconds, follows) if is_fine else []
    if daily:
        restarts = np.isin(seconds, daily)
        times = (f"{second // 3600:02d}:{second // 60 % 60:02d}" for second in daily)
        how = f"each day, with the step at {listing(times)}"
    else:
        restarts = changes.drops & follows
        dates = [str(stamps[at]) for at in np.flatnonzero(restarts).tolist()]
        how = f"at {listing(dates, 3)}" if dates else "nowhere"
    strays = changes.has_one_sign and changes.stray_loss(follows & ~restarts)
    if restarts.mean() > (0.25 if strays else 0.6) or (
        changes.has_one_sign
        and not restarts.any()
        and changes.loss.sum() > 0.9 * changes.gain.sum() > 0
    ):
        raise CopeError(
            "The values rise and fall from step to step, so they are not running sums. Leave "
            f"{option('accumulated')} out."
        )
    if strays:
        notes.warn(
            "Some running sums shrink where the others do not restart, which gives amounts of the "
            "wrong sign. If this is WRF output with a bucket, add bucket_mm times I_RAINNC first."
        )
    if restarts.any() and not (changes.after[restarts] > 1e-6 * changes.before[restarts]).any():
        notes.warn(
            "Each run starts at 0, so the amount of the step that leads up to it is in no layer, "
            "and was taken as 0. Add each run's last time, and set "
            f"{option('duplicates')} to first."
        )
    return restarts, how


def _name_periods(stamps: Sequence[Stamp], restarts: Array, calendar: Calendar) -> bool:
    """Whether a date names the day or month that a sum includes, and not the time of its end."""
    cadence = spacing.cadence(stamps, calendar)
    if stamps[0].days or cadence < 1:
        return bool(stamps[0].days)
    if cadence >= spacing.MONTHLY and stamps[0].date.day != 1:
        return True
    # At the very start of a month, a sum up to that time would still be the old one.
    return bool(restarts.any()) and all(
        stamps[at].date.day == 1 for at in np.flatnonzero(restarts).tolist()
    )


def _middles(ends: Sequence[Stamp], calendar: Calendar) -> list[Stamp]:
    """Steps that end at these times, each dated by its middle."""
    gaps = np.diff(spacing.day_numbers(ends, calendar), prepend=np.nan)
    lengths = np.where(spacing.follows(ends, calendar), gaps, spacing.cadence(ends, calendar))
    return [
        Stamp(calendar.date(calendar.seconds(end.date) - seconds // 2), seconds / DAY)
        for end, seconds in zip(ends, np.rint(lengths * DAY).astype(int).tolist())
    ]


def _edges(stamps: Sequence[Stamp], calendar: Calendar) -> tuple[Array, Array]:
    """The seconds at which steps start and end."""
    middles = np.array([calendar.seconds(stamp.date) for stamp in stamps])
    halves = np.array([round((stamp.days or 0) * DAY / 2) for stamp in stamps])
    return middles - halves, middles + halves


def _share_start(stamps: Sequence[Stamp], calendar: Calendar) -> Array:
    """Whether each step's bounds start where those of the step before do."""
    if not all(stamp.days for stamp in stamps):
        return np.zeros(len(stamps), bool)
    return np.concatenate([[False], np.diff(_edges(stamps, calendar)[0]) == 0])


def _changes(
    sources: Sequence[Source], layers: Sequence[Layer], window: Window, check: Check
) -> Changes:
    return Changes.of(part for _, part in stream_layers(sources, layers, window, Findings(), check))


def _seem_running(
    sources: Sequence[Source],
    layers: Sequence[Layer],
    stamps: Sequence[Stamp],
    calendar: Calendar,
    check: Check,
) -> bool:
    """By a few stretches of steps, each in a window of its own. All that tell must agree."""
    shape, seems = (len(sources[0].rows), len(sources[0].cols)), False
    for when, down, across in _PROBES:
        first = int(when * max(len(layers) - _PROBED_STEPS, 0))
        some = slice(first, first + _PROBED_STEPS)
        starts = (int(at * max(n - _PROBED_SIDE, 0)) for at, n in zip((down, across), shape))
        rows, cols = (slice(at, min(at + _PROBED_SIDE, n)) for at, n in zip(starts, shape))
        changes = _changes(sources, layers[some], (rows, cols), check)
        verdict = changes.seem_running(spacing.follows(stamps[some], calendar))
        if verdict is False:
            return False
        seems = seems or bool(verdict)
    return seems
