"""Which steps a count takes, and what they are called."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, count_true
from ..base.errors import CopeError, option
from .source import Source
from .time import spacing
from .time.calendars import Calendar, Stamp

_ROUNDING = 2 * float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class Count:
    """Steps beyond `level`, in `units`. One within `slack` of it equals it, but for rounding."""

    level: float
    above: bool
    units: str
    slack: float

    @classmethod
    def of(cls, level: float, above: bool, units: str, sources: Sequence[Source]) -> Count:
        offset = max(abs(one.conversion.zero * one.conversion.scale) for one in sources)
        return cls(level, above, units, _ROUNDING * (abs(level) + offset))

    def __call__(self, values: Array) -> Array:
        """How many of (steps, rows, cols) count, or NaN where one is missing."""
        level, slack = self.level, self.slack
        passes = values > level + slack if self.above else values < level - slack
        return np.where(np.isnan(values).any(axis=0), np.nan, count_true(passes))

    def __str__(self) -> str:
        return f"{'above' if self.above else 'below'} {self.level:.10g} {self.units}".strip()


def step_name(stamps: Sequence[Stamp], calendar: Calendar, asked: str) -> str:
    """In the plural: days, hours, months, or such as 6-hour steps. `asked` is the option."""
    days = spacing.cadence(stamps, calendar)
    if days >= spacing.YEARLY:
        raise CopeError(
            f"{option(asked)} counts the steps within a year, but there is only one layer a year. "
            "Give it daily data."
        )
    if days >= spacing.MONTHLY:
        months = round(12 * days / calendar.year_days)
        if len({stamp.date[:2] for stamp in stamps}) == len(stamps):
            return "months" if months == 1 else f"{months}-month steps"
    length, unit = (f"{days:.2g}", "day") if days > 0.99 else (f"{24 * days:.2g}", "hour")
    return f"{unit}s" if length == "1" else f"{length}-{unit} steps"
