"""The words that several models share."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .plan import Plan

DEVIATIONS = "baseline standard deviations"
OF_ENSEMBLE = ", ensemble mean"
_TEMPERATURES = ("K", "°C", "°F")
_PLURAL = re.compile(r"\b(cell|day|deviation|hour|month|step|week|year)s(?=$| per )")


@dataclass(frozen=True)
class Asked:
    """`name` is that of the quantity, as in "the JJA mean of air temperature"."""

    plan: Plan
    name: str
    threshold: float
    above: bool


@dataclass(frozen=True)
class Claim:
    """`subject` and `does` make a sentence: "air temperature", "warms by 2 °C or more".

    `does_not` says the opposite. With `is_denial`, it is `does` that holds the "not". `quantity`
    and `units` title a scale of the estimate.
    """

    subject: str
    does: str
    does_not: str
    quantity: str
    units: str
    is_denial: bool = False


def with_units(number: float | str, units: str) -> str:
    """Such as "2 °C", "5%" and "1 day per decade"."""
    text = number if isinstance(number, str) else f"{number + 0.0:.10g}"  # -0 is 0
    if text.lstrip("-") == "1":
        units = _PLURAL.sub(r"\1", units, count=1)
    return text + units if units.startswith("%") else f"{text} {units}".strip()


def level_claim(asked: Asked, subject: str, verb: str, quantity: str) -> Claim:
    """`verb` is such as "is"."""
    units = asked.plan.units
    level = with_units(asked.threshold, units)
    # "-5 °C or more" can be taken for more frost.
    sides = ("lower", "higher") if asked.threshold < 0 else ("less", "more")
    does = f"{verb} {level} or {sides[asked.above]}"
    return Claim(subject, does, f"{verb} {sides[not asked.above]} than {level}", quantity, units)


def change_claim(asked: Asked, noun: str) -> Claim:
    """The verb carries the threshold's sign, so the amount has none."""
    threshold, stored = asked.threshold, asked.plan.stack.units
    # A difference of 2 K is one of 2 °C, which more readers know.
    units = asked.plan.units.replace("K", "°C", 1) if stored == "K" else asked.plan.units
    is_increase = threshold > 0 if threshold else asked.above
    verb = (("decrease", "increase"), ("cool", "warm"))[stored in _TEMPERATURES][is_increase]
    size, is_denial = with_units(abs(threshold), units), is_increase != asked.above
    by = f" by more than {size}" if is_denial else f" by {size} or more" if threshold else ""
    moves, stays = f"{verb}s{by}", f"does not {verb}{by}"
    does, does_not = (stays, moves) if is_denial else (moves, stays)
    return Claim(asked.name, does, does_not, f"{noun} in {asked.name}", units, is_denial)
