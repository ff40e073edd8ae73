"""A season's total: amounts are added, and a rate is integrated over each step's length."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.errors import CopeError, option
from ..base.notes import Notes
from .layers import Layer
from .source import Source
from .summable import check_amounts, check_rates, covers_part
from .time import spacing
from .time.calendars import Calendar, Stamp
from .time.seasons import Season, SeasonYear
from .time.spacing import SEVERAL_MONTHS
from .values.units import Conversion, are_stated, as_rate, conversion, is_amount, plain_units


def as_totals(
    layers: Sequence[Layer],
    years: Sequence[SeasonYear],
    stamps: Sequence[Stamp],
    calendar: Calendar,
    season: Season,
    units: str,
    notes: Notes,
    sources: Sequence[Source],
) -> tuple[Layer, ...]:
    """`layers` are those of `years`, whose steps are positions among `stamps`."""
    if not are_stated(units):
        raise CopeError(
            "A total needs to know whether the values are rates or amounts, and they state no "
            f"units. Declare them with {option('units')}, such as mm/day or mm."
        )
    rate = as_rate(units)
    if rate is None:
        if not is_amount(units):
            raise CopeError(
                f"Values in {plain_units(units) or units} are not known as a rate or an amount, so "
                f"they have no total. To add them as they are, set {option('aggregate')} to sum. "
                f"If the units are wrong, give the right ones with {option('input_units')}."
            )
        check_amounts(sources, stamps, calendar, notes)
        notes.remark(
            f"Each value in {units} was taken as the amount of its whole step, and they were added."
        )
        return tuple(layers)
    cadence = spacing.cadence(stamps, calendar)
    gaps = np.append(np.diff(spacing.day_numbers(stamps, calendar)), cadence)
    in_days = conversion("day", rate.per)
    in_months, in_years = (conversion(time, rate.per) for time in ("month", "year"))
    if in_days and rate.is_of_several and abs(cadence * in_days.scale - 1) < 0.01:
        # A composite is named for its usual length, and the short one at a year's end is a sum too.
        check_rates(sources, 1.0)
        return tuple(replace(layer, units=rate.amount) for layer in layers)
    is_sampled = covers_part(stamps, calendar)

    def days(at: int, year: SeasonYear, in_month: int) -> float:
        stamp = stamps[at]
        if stamp.days and not is_sampled:
            return stamp.days
        if cadence < spacing.MONTHLY:
            return float(gaps[at]) if cadence > 1 and gaps[at] <= 1.5 * cadence else cadence
        if cadence < SEVERAL_MONTHS:
            return calendar.month_days(*stamp.date[:2]) / in_month
        if len(year.months) > 1:
            raise CopeError(
                "A total of a rate needs the length of each step, and these steps of several "
                "months have no bounds. Add time bounds to the file, or use monthly data."
            )
        last = year.stamp.date.year
        return sum(calendar.month_days(last - season.year_of(0, m), m) for m in season.months)

    def weight(at: int, length: float) -> float:
        year, month = stamps[at].date[:2]
        if in_days:
            return length * in_days.scale
        scale = (in_months or in_years or Conversion()).scale
        if length >= SEVERAL_MONTHS:
            return scale * round(12 * length / calendar.year_days) / (1 if in_months else 12)
        months = [month] if in_months else range(1, 13)
        return scale * length / sum(calendar.month_days(year, one) for one in months)

    totals = tuple(
        replace(
            layer,
            units=rate.amount,
            weights=tuple(
                weight(at, days(at, year, len(steps))) for _, steps in year.months for at in steps
            ),
        )
        for layer, year in zip(layers, years)
    )
    check_rates(sources, float(np.median(totals[0].weights)))
    return totals
