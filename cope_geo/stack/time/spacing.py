"""How layers are spaced in time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from .calendars import DAY, Calendar, Stamp

MONTHLY = 27  # days: the least spacing of monthly data
YEARLY = 300


def day_numbers(stamps: Sequence[Stamp], calendar: Calendar) -> Array:
    return np.array([calendar.seconds(stamp.date) / DAY for stamp in stamps])


def cadence(stamps: Sequence[Stamp], calendar: Calendar) -> float:
    """The usual days from one layer to the next: the lower median, so that gaps do not count."""
    gaps = np.sort(np.abs(np.diff(day_numbers(stamps, calendar))))
    return float(gaps[(len(gaps) - 1) // 2]) if len(gaps) else stamps[0].days or calendar.year_days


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
