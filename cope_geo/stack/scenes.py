"""Telling scenes, which come when the sky allows, from a complete record of days or months."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .layers import Layer, Month
from .time import spacing
from .time.calendars import DAY, Calendar, Stamp
from .time.seasons import Season

_FILLED = 0.9  # of the steps that a regular record would have
_STEADY = 3  # days by which the date of a regular step may move in its month


def are_irregular(stamps: Sequence[Stamp], calendar: Calendar) -> bool:
    """Whether steps finer than a year are anything but nearly all days, months or quarters."""
    cadence = spacing.cadence(stamps, calendar)
    if cadence >= spacing.YEARLY or len(stamps) < 3:
        return False
    if cadence < 1.5:
        return bool(spacing.follows(stamps, calendar).mean() < _FILLED)
    slots = {stamp.date[:2] for stamp in stamps}
    years, months = (len(set(part)) for part in zip(*slots))
    if len(slots) < len(stamps) or len(slots) < _FILLED * (years - 1) * months:
        return True
    moves = np.abs(np.diff([stamp.date.day for stamp in stamps if not stamp.days]))
    return bool(len(moves) and np.median(np.minimum(moves, 31 - moves)) > _STEADY)


def cut_short(stamps: Sequence[Stamp], calendar: Calendar, season: Season) -> set[int]:
    """The first and last year, if the record lacks more of their season than in any of its gaps."""
    inside = [stamp.date for stamp in stamps if stamp.date.month in season.months]
    gaps = [
        (calendar.seconds(b) - calendar.seconds(a)) / DAY
        for a, b in zip(inside, inside[1:])
        if season.year_of(*a[:2]) == season.year_of(*b[:2])
    ]
    gap = max([31, *gaps])
    short = set()
    for date, end in ((inside[0], 0), (inside[-1], -1)) if inside else ():
        months = abs(season.months.index(date.month) - end % len(season.months))
        if 30.4 * months + (30.4 - date.day if end else date.day) > gap:
            short.add(season.year_of(date.year, date.month))
    return short


def years_of_scenes(layers: Sequence[Layer], season: Season, aggregate: str) -> tuple[Layer, ...]:
    """One layer for each year that has any scene in the season."""
    by_year = defaultdict(list)
    for layer in layers:
        if layer.stamp and layer.stamp.date.month in season.months:
            by_year[season.year_of(*layer.stamp.date[:2])].append((layer.steps[0], layer.stamp))
    return tuple(
        Layer(
            (Month(1.0, tuple(step for step, _ in scenes)),),
            season.stamp(year),
            aggregate,
            tuple(stamp for _, stamp in scenes),
        )
        for year, scenes in sorted(by_year.items())
    )
