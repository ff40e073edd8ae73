"""The words that several models share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .plan import Plan

DEVIATIONS = "baseline standard deviations"
_TEMPERATURES = ("K", "°C", "°F")


@dataclass(frozen=True)
class Asked:
    """`name` is that of the quantity, as in "the JJA mean of air temperature"."""

    plan: Plan
    name: str
    threshold: float
    above: bool


@dataclass(frozen=True)
class Claim:
    """`subject`, `verb` and `rest` make a sentence: "air temperature", "warm", "by 2 °C or more".

    `quantity` and `units` title a scale of the estimate.
    """

    subject: str
    verb: str
    rest: str
    quantity: str
    units: str


def level_claim(asked: Asked, subject: str, verb: str, quantity: str) -> Claim:
    units = asked.plan.units
    level = f"{asked.threshold:.10g} {units}".strip()
    return Claim(subject, verb, f"{level} or {'more' if asked.above else 'less'}", quantity, units)


def _amount(number: str, units: str) -> str:
    if units == DEVIATIONS and number.lstrip("+-") == "1":
        units = units[:-1]
    return number + units if units.startswith("%") else f"{number} {units}".strip()


def change_claim(asked: Asked, noun: str) -> Claim:
    threshold, above, stored = asked.threshold, asked.above, asked.plan.stack.units
    # A difference of 2 K is one of 2 °C, which more readers know.
    units = asked.plan.units.replace("K", "°C", 1) if stored == "K" else asked.plan.units
    if threshold == 0 or (threshold > 0) == above:
        verb = (("fall", "rise"), ("cool", "warm"))[stored in _TEMPERATURES][above]
        rest = f"by {_amount(f'{abs(threshold):.10g}', units)} or more" if threshold else ""
    else:
        verb = "change"
        rest = f"by {_amount(f'{threshold:+.10g}', units)} or {'more' if above else 'less'}"
    return Claim(asked.name, verb, rest, f"{noun} in {asked.name}", units)
