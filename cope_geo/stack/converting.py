"""Bring inputs into the units that the user asked for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ..base.errors import CopeError, option
from ..base.notes import Notes
from .source import Source
from .values.statistic import Statistic
from .values.units import (
    are_known,
    are_stated,
    as_rate,
    conversion,
    is_amount,
    is_temperature,
    per,
    plain_units,
)

_DIFFERENCE = re.compile(
    r"anomal|difference|temperature[ _](range|change)|change[ _]in[ _]|\bdtr\b"
    r"|standard[ _](deviation|error)|spread",
    re.I,
)


def as_meant(source: Source, input_units: str | None, notes: Notes) -> Source:
    """In the units that the user gives, or else in those that the file means by all it says."""
    old, statistic = source.units, source.statistic
    if input_units:
        new = input_units.strip()
        if are_stated(old) and old != new:
            notes.remark(f"Values that are stated to be in {old} were taken to be in {new}.")
        statistic = Statistic(is_spread=statistic.is_spread, is_told=True)
    elif statistic.of_daily_sums and is_amount(old):
        new = per(old, "day")
        notes.remark(f"The values are means of daily sums, so {old} was read as {new}.")
    else:
        new = old
    return replace(source, units=new, stated_units=new, statistic=statistic)


def in_units(sources: Sequence[Source], units: str, notes: Notes) -> list[Source]:
    """A rate that is asked for as an amount, such as mm, stays a rate until it is totalled."""
    done = [_converted(source, units, notes) for source in sources]
    silent = [source for source in sources if not are_stated(source.units)]
    if silent:
        is_doubtful = any(source.conversion != (1, 0) for source in done)
        (notes.warn if is_doubtful else notes.remark)(
            f"{silent[0].name} states no units, so its values were taken to be in "
            f"{plain_units(units) or units} already."
            + " Other inputs had to be converted: check that this one is not like them."
            * is_doubtful
        )
    return done


def is_difference(source: Source) -> bool:
    """Whether a temperature is a difference of two: by CF's word, or else by its names."""
    if stated := re.search("difference|on_scale", source.units_metadata):
        return stated[0] == "difference"
    return source.statistic.is_spread or bool(_DIFFERENCE.search(source.names))


def _converted(source: Source, units: str, notes: Notes) -> Source:
    old = source.units
    if not are_stated(old):
        daily = source.statistic.of_daily_sums and is_amount(units)
        return replace(source, units=per(units, "day") if daily else units, awaits_total=daily)
    rate, differs = as_rate(old), is_temperature(old) and is_difference(source)
    own = [rate.per] if rate and rate.is_of_several else []
    rates = [f"{units}/{time}" for time in (*own, "day", "month", "year")] if rate else []
    for new in (units, *rates):
        change = conversion(old, new, is_difference=differs)
        if change is None:
            continue
        if differs and change != conversion(old, new):
            is_stated = "difference" in source.units_metadata or source.statistic.is_spread
            (notes.remark if is_stated else notes.warn)(
                "The values were taken to be differences of temperature, and converted with no "
                "offset. If they are not, set the variable's units_metadata to "
                "'temperature: on_scale'."
            )
        if change != (1, 0):
            notes.remark(f"Values in {old} were converted to {plain_units(new) or 'fractions'}.")
        return replace(source, units=new, conversion=change, awaits_total=new != units)
    raise CopeError(f"{source.name} is in {old}, which {_why_not(old, units)}")


def _why_not(old: str, new: str) -> str:
    if not are_known(old):
        return (
            f"are not units that can be converted. Say what they are with {option('input_units')}, "
            f"such as mm/day or degC, or leave {option('units')} out."
        )
    start, rate = f"cannot be converted to {new}", as_rate(new)
    if not are_known(new):
        return (
            f"{start}: those units are not known. Set {option('units')} to such as degC, degF, K, "
            "mm, mm/day, km/h, hPa or percent."
        )
    own = as_rate(old)
    if rate and conversion(own.amount if own else old, rate.amount):
        return (
            f"{start}: that depends on the length of each step. For the amount in a year or a "
            f"season, set {option('units')} to {rate.amount} and {option('aggregate')} to total. "
            f"If the values are in {new} already, set {option('input_units')} to that."
        )
    return (
        f"{start}: they measure different things. Check {option('units')} and the variable. If the "
        f"stated units are wrong, give the right ones with {option('input_units')}."
    )
