"""How layers are spaced in time."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from .calendars import DAY, Calendar, Stamp

MONTHLY = 27  # days: the least spacing of monthly data
SEVERAL_MONTHS = 1.5 * 31
YEARLY = 300
MONTH = 30.44


def day_numbers(stamps: Sequence[Stamp], calendar: Calendar) -> Array:
    return np.array([calendar.seconds(stamp.date) / DAY for stamp in stamps])


def cadence(stamps: Sequence[Stamp], calendar: Calendar) -> float:
    """The usual days of one step. Gaps do not count, nor do the months that every year lacks."""
    gaps = np.abs(np.diff(day_numbers(stamps, calendar)))
    if not len(gaps):
        return stamps[0].days or calendar.year_days
    usual = _lower_median(gaps)
    # With two layers a year, the long way round may be the more common.
    crowded = gaps[1:] + gaps[:-1] < 1.25 * calendar.year_days
    if usual >= YEARLY and 4 * crowded.sum() > len(crowded):
        usual = _lower_median(gaps[gaps < YEARLY])
    if not SEVERAL_MONTHS <= usual < YEARLY:
        return usual
    if all(stamp.days for stamp in stamps):
        return min(usual, max(_lower_median(np.array([s.days for s in stamps])), MONTH))
    # Steps of several months divide the year and every gap. April, June and July are months.
    months = math.gcd(12, *np.round(gaps / MONTH).astype(int).tolist())
    return usual if months == round(usual / MONTH) else months * MONTH


def _lower_median(values: Array) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])


def skips_days(stamps: Sequence[Stamp], calendar: Calendar) -> bool:
    """Whether most years of daily or finer steps lack the odd one, as 360 days put on 365 do."""
    step, gaps = cadence(stamps, calendar), np.diff(day_numbers(stamps, calendar))
    lacking = {one.date.year for one, gap in zip(stamps, gaps.tolist()) if 1.5 * step < gap < 7}
    return step <= 1 and 2 * len(lacking) > len({stamp.date.year for stamp in stamps})


def years(stamps: Sequence[Stamp], calendar: Calendar) -> Array:
    """Time in years. Monthly and coarser layers count in months, so leap days add no jitter."""
    if cadence(stamps, calendar) < MONTHLY:
        days = day_numbers(stamps, calendar)
        return (days - days[0]) / calendar.year_days
    return np.array([
        year + (month - 1 + (day - 1) / calendar.month_days(year, month)) / 12
        for (year, month, day, _), _, _ in stamps
    ])  # fmt: skip


def follows(stamps: Sequence[Stamp], calendar: Calendar) -> Array:
    """Whether each layer comes straight after the one before, with no gap."""
    gaps = np.diff(day_numbers(stamps, calendar))
    return np.concatenate([[False], (gaps > 0) & (gaps <= 1.5 * cadence(stamps, calendar))])
