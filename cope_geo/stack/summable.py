"""Whether values add up to a total, by what their files say they are."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..base.errors import CopeError, option
from ..base.notes import Notes
from .source import Source
from .time import spacing
from .time.calendars import Calendar, Stamp
from .values.units import are_same, as_rate, per

_FLOW = re.compile(
    r"precip(?!itable)|(?<![a-z])rain|snow.?fall|evap|transpir|runoff|melt|drainage|radiation"
    r"|sunshine|\b(pr|prcp|ppt|rr|tp|[ap]?et)\b",
    re.I,
)
_STOCK = re.compile(
    r"snow.?(amount|depth|pack|water)|(snow|ice).thickness|soil.?(moisture|water)|content|storage"
    r"|precipitable|total.column|height|altitude|elevation|\b(swe|snw|snd|mrsos?)\b",
    re.I,
)
# ECMWF's accumulations. Their files keep the name and the units when they hold monthly means.
_ECMWF = re.compile(
    r"tp|cp|lsp|c?sf|lsf|e|es|pev|s{0,2}ro|smlt|s[st]r(dc?|c)?|t[st]rc?|tisr|fdir|s[sl]hf"
    r"|total_precipitation",
    re.I,
)
_STEADY = ("", "sum", "mean", "point")
_HOUR = 1 / 24


def is_stock(source: Source) -> bool:
    """Whether the values are of what is there at a time, and not of what came in a step."""
    method = source.statistic.method
    if method == "sum" or (_FLOW.search(source.names) and "column" not in source.names):
        return False
    return bool(_STOCK.search(source.names)) or (bool(method) and not _is_ecmwf(source))


def covers_part(stamps: Sequence[Stamp], calendar: Calendar) -> float:
    """The days that each step lasts, if that is well short of the time to the next; else 0."""
    cadence = spacing.cadence(stamps, calendar)
    days = float(np.median([stamp.days or cadence for stamp in stamps]))
    return days if days < 0.75 * cadence and cadence < spacing.SEVERAL_MONTHS else 0.0


def check_amounts(
    sources: Sequence[Source], stamps: Sequence[Stamp], calendar: Calendar, notes: Notes
) -> None:
    """Each value must be the amount of its whole step."""
    cadence, part = spacing.cadence(stamps, calendar), covers_part(stamps, calendar)
    for source in sources:
        _check_method(source)
        statistic, units = source.statistic, source.stated_units or source.units
        if is_stock(source):
            raise CopeError(
                f"{source.name} holds a stock, such as a snow pack, and not the amount of each "
                f"step, so it has no total. Set {option('aggregate')} to mean or max; or to sum, "
                "to add the values as they are."
                + f" If they are rates, give their units with {option('input_units')}."
                * (not _STOCK.search(source.names))
            )
        if statistic.seems_running:
            raise CopeError(
                f"The values of {source.name} accumulate from step to step, so a total would count "
                f"the same amount many times. Set {option('accumulated')} to take the amount of "
                f"each step. To add them as they are, set {option('aggregate')} to sum."
            )
        if statistic.is_told:
            continue
        whole = f"If each is the amount of its whole step, set it to {units}."
        is_summed = statistic.method == "sum" and not statistic.is_of_message
        in_doubt = statistic.method == "mean" or (_is_ecmwf(source) and not is_summed)
        if in_doubt and cadence > 1.5:
            raise CopeError(
                f"The values of {source.name} are in {units}, but may be the mean amount of one "
                f"day, as ERA5's monthly means are. If so, set {option('input_units')} to "
                f"{per(units, 'day')}. {whole}"
            )
        if part:
            hours = round(24 * part)
            raise CopeError(
                f"Each value of {source.name} covers only {24 * part:g} of the {24 * cadence:g} "
                f"hours to the next, so their sum is no total. Add the steps between, or take them "
                f"as samples of a rate by setting {option('input_units')} to "
                f"{per(units, f'{hours}h' if hours else f'{round(1440 * part)}min')}. {whole}"
            )
        if _is_ecmwf(source) and not is_summed and cadence > 1.5 * _HOUR:
            notes.warn(
                f"The steps are {24 * cadence:g} hours apart, and ERA5's amounts are those of one "
                f"hour. If these are too, set {option('input_units')} to {per(units, 'h')}. {whole}"
            )
        elif statistic.method == "mean":
            notes.warn(
                "The values are stated to be means over time, but were added as amounts. If they "
                f"are rates, give their units with {option('input_units')}. {whole}"
            )


def check_rates(sources: Sequence[Source], weight: float) -> None:
    """`weight` is what a value is multiplied by, to give the amount of its step."""
    for source in sources:
        _check_method(source)
        units = source.stated_units or source.units
        rate = as_rate(units)
        is_of_step = abs(weight - 1) < 0.1
        if source.statistic.method == "sum" and rate and not is_of_step:
            raise CopeError(
                f"{source.name} is stated to hold sums over time, but its units, {units}, are a "
                f"rate. If each value is the amount of its step, set {option('input_units')} to "
                f"its units, such as {rate.amount}. If it is a rate, set that to {units}."
            )


def _check_method(source: Source) -> None:
    statistic = source.statistic
    if statistic.is_spread or statistic.method not in _STEADY:
        what = "spread" if statistic.method in _STEADY else statistic.method.replace("_", " ")
        raise CopeError(
            f"Each value of {source.name} is a {what}, and those have no total. Set "
            f"{option('aggregate')} to mean or max; or to sum, to add the values as they are."
        )


def _is_ecmwf(source: Source) -> bool:
    is_named = _ECMWF.fullmatch(source.variable) or source.long_name == "Total precipitation"
    return bool(is_named) and any(are_same(source.stated_units, one) for one in ("m", "J m-2"))
