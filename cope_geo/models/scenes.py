"""How a plan reads scenes: the shape of the annual cycle, and the steps from scenes to years."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array, offsets_of
from ..stack.stack import LayerStack
from ..stack.time import spacing
from ..stack.time.calendars import Calendar, Stamp, month_stamp
from ..stack.time.seasons import Season
from ..stats.estimators.least_squares import LeastSquares
from ..stats.estimators.yearly import Yearly
from .plan import Plan, Run

_SCENES_A_WAVE = 10


def usual_season(stamps: Sequence[Stamp]) -> Season:
    """The months that scenes were taken in, less any that were only by chance."""
    seen = np.bincount([month for _, month in {stamp.date[:2] for stamp in stamps}], minlength=13)
    months = np.flatnonzero(seen >= max(0.2 * seen.max(), 1)).tolist()
    return Season.of(months) if len(months) < 10 else Season.read("annual")


def cycle_waves(stamps: Sequence[Stamp], calendar: Calendar, season: Season, scenes: int) -> Array:
    """(k, stamps): harmonics, or in a short season powers of time, with means of 0 over it."""
    months = season.span
    count = min(max(scenes // _SCENES_A_WAVE, 2), len(season.months), 6 if months > 6 else 3)

    def waves(month: Array) -> Array:
        place = (month - season.months[0]) % 12
        if months <= 6:
            return (2 * place / months - 1) ** np.arange(1, count + 1)[:, None]
        angles = np.arange(1, count // 2 + 1)[:, None] * place * np.pi / 6
        return np.vstack([np.cos(angles), np.sin(angles)])

    dates = [stamp.date for stamp in stamps]
    when = np.array([d.month + (d.day - 0.5) / calendar.month_days(*d[:2]) for d in dates])
    evenly = np.add.outer(season.months, (np.arange(10) + 0.5) / 10).ravel()
    return waves(when) - waves(evenly).mean(axis=1, keepdims=True)


def through_years(plan: Plan) -> Plan:
    """The plan for layers that are years of scenes, which it then reads one by one."""
    stack, design = plan.stack, plan.design
    scenes, season = stack.scenes(), stack.season or Season.read("annual")
    stamps, aggregate = scenes.needs_dates("A season"), str(stack.layers[0].aggregate)

    def waves(some: Sequence[Stamp]) -> Array:
        return cycle_waves(some, stack.calendar, season, len(stamps))

    days = spacing.day_numbers(stamps, stack.calendar)
    unseen = [set(season.months) - {s.date.month for s in year.scenes} for year in stack.layers]
    inner = plan.estimator
    if (
        inner.keeps_layers
        and inner.is_least_squares
        and design.root_weights is None
        and design.covariance is None
    ):
        inner = LeastSquares(replace(design, has_weights=True))
    yearly = Yearly(
        inner,
        offsets_of([len(year.scenes) for year in stack.layers]),
        (days - days.mean()) / max(np.ptp(days) / 2, 1),
        waves(stamps),
        tuple(waves([month_stamp(2001, month) for month in sorted(one)]) for one in unseen),
        aggregate,
    )
    if stack.reading.smooth and aggregate != "mean":  # only a mean may follow the window average
        return replace(plan, read=scenes, runs=(Run(len(stamps), yearly),))
    return replace(plan, read=scenes, estimator=yearly)


def of_season(stack: LayerStack, season: Season) -> LayerStack:
    stamps = stack.needs_dates("A season")
    return stack.take([at for at, stamp in enumerate(stamps) if stamp.date.month in season.months])
