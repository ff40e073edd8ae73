"""What the units of climate files mean. Tested against cf-units, which QGIS lacks."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ...base.arrays import Array
from ..time.calendars import DAY

_SPELLINGS = {
    "°C": r"(deg(rees?)?|°)?[ _]?(c|celsius)",
    "°F": r"(deg(rees?)?|°)[ _]?(f|fahrenheit)|fahrenheit",
    "K": r"(deg(rees?)?)?[ _]?(k|kelvins?)",
    "": r"1|-|none|unitless|dimensionless",
}
# The size of a degree in kelvin, and the reading at absolute zero.
_TEMPERATURES = {"K": (1.0, 0.0), "°C": (1.0, -273.15), "°F": (5 / 9, -459.67)}
_LENGTH, _TIME, _MASS = {"m": 1}, {"s": 1}, {"kg": 1}
_SPEED, _PRESSURE = {"m": 1, "s": -1}, {"kg": 1, "m": -1, "s": -2}
_ENERGY = {"kg": 1, "m": 2, "s": -2}
# Months and years differ in length, so neither is a number of seconds.
_NAMES: dict[str, tuple[float, dict[str, int]]] = {
    "mm|millimet(er|re)s?": (1e-3, _LENGTH),
    "cm|centimet(er|re)s?": (1e-2, _LENGTH),
    "m|met(er|re)s?": (1, _LENGTH),
    "km|kilomet(er|re)s?": (1e3, _LENGTH),
    "in|inch(es)?": (0.0254, _LENGTH),
    "ft|foot|feet": (0.3048, _LENGTH),
    "mi|miles?": (1609.344, _LENGTH),
    "s|secs?|seconds?": (1, _TIME),
    "min|minutes?": (60, _TIME),
    "h|hrs?|hours?": (3600, _TIME),
    "d|days?": (DAY, _TIME),
    "mon|months?": (1, {"month": 1}),
    "a|yr|years?": (1, {"year": 1}),
    "kg": (1, _MASS),
    "g": (1e-3, _MASS),
    "kts?|knots?": (1852 / 3600, _SPEED),
    "mph": (0.44704, _SPEED),
    "pa|pascals?": (1, _PRESSURE),
    "hpa|mb|mbar|millibars?": (100, _PRESSURE),
    "kpa": (1e3, _PRESSURE),
    "bars?": (1e5, _PRESSURE),
    "atm": (101325, _PRESSURE),
    "j": (1, _ENERGY),
    "kj": (1e3, _ENERGY),
    "mj": (1e6, _ENERGY),
    "kwh": (3.6e6, _ENERGY),
    "%|percent": (0.01, {}),
    "fraction": (1, {}),
}
_SYNONYMS = {
    r"\*\*|\^": "",
    r" of water( equivalent)?$": "",
    r"^(1|unitless|dimensionless|\(?0 ?- ?1\)?)$": "fraction",
    r"^ms-1$": "m s-1",
    r" per ": "/",
    r"^w\b": "j s-1",
}
_SUPERSCRIPTS = str.maketrans("⁻−¹²³·*.", "--123   ")
_WATER = 1000.0  # kg in a cubic metre
_PRINTED = {"j": "J", "kj": "kJ", "mj": "MJ", "kwh": "kWh", "pa": "Pa", "hpa": "hPa", "kpa": "kPa"}


class Conversion(NamedTuple):
    """`zero` is the old value that becomes 0."""

    scale: float = 1.0
    zero: float = 0.0

    def __call__(self, values: Array) -> Array:
        return values if self == (1, 0) else (values - self.zero) * self.scale


@dataclass(frozen=True)
class Rate:
    """So much of `amount` in each `per`, which is the name of a unit of time."""

    amount: str
    per: str


def plain_units(units: str) -> str:
    """The usual spelling of units that files spell in many ways."""
    for plain, pattern in _SPELLINGS.items():
        if re.fullmatch(pattern, units.strip(), re.I):
            return plain
    return units.strip()


def are_stated(units: str) -> bool:
    return units.strip().lower() not in ("", "-", "none", "unknown")


def is_temperature(units: str) -> bool:
    return plain_units(units) in _TEMPERATURES


def are_known(units: str) -> bool:
    return is_temperature(units) or bool(_terms(units))


def conversion(old: str, new: str, *, is_difference: bool = False) -> Conversion | None:
    """None if they measure different things. A kilogram on a square metre is 1 mm of water."""
    if plain_units(old) == plain_units(new):
        return Conversion()
    if is_temperature(old) and is_temperature(new):
        (size, low), (new_size, new_low) = (_TEMPERATURES[plain_units(u)] for u in (old, new))
        scale = size / new_size
        return Conversion(scale, 0.0 if is_difference else low - new_low / scale)
    ours, theirs = _measure(old), _measure(new)
    if ours is None or theirs is None or ours[1] != theirs[1]:
        return None
    return Conversion(ours[0] / theirs[0])


def as_rate(units: str) -> Rate | None:
    """Units that are written as an amount in a time, such as mm/day or W m-2, taken apart."""
    terms = _terms(units)
    times = [term for term in terms if term[1] == -1 and _is_time(term[0])]
    if len(times) != 1:
        return None
    terms.remove(times[0])
    amount = (_PRINTED.get(name, name) + str(power) * (power != 1) for name, power in terms)
    return Rate(" ".join(amount), times[0][0]) if terms else None


def is_amount(units: str) -> bool:
    """Whether steps add up: a depth of water, a duration, or energy on an area."""
    return any(conversion(units, kind) for kind in ("mm", "s", "J m-2"))


def _named(name: str) -> tuple[float, dict[str, int]] | None:
    return next((unit for names, unit in _NAMES.items() if re.fullmatch(names, name)), None)


def _is_time(name: str) -> bool:
    return any(conversion(name, time) for time in ("s", "month", "year"))


def _terms(units: str) -> list[tuple[str, int]]:
    """Each name and its power. Empty for units that are not understood."""
    text = units.strip().lower()
    for pattern, plain in _SYNONYMS.items():
        text = re.sub(pattern, plain, text)
    terms = []
    for divides, part in enumerate(text.translate(_SUPERSCRIPTS).split("/")):
        words = part.strip().removeprefix("(").removesuffix(")").split()
        if not words or (divides and len(words) > 1 and "(" not in part):
            return []  # kg/m2 s can be read in two ways
        for word in words:
            match = re.fullmatch(r"([a-z%]+)(-?\d)?", word)
            if not match or not _named(match[1]):
                return []
            terms.append((match[1], int(match[2] or 1) * (-1 if divides else 1)))
    return terms


def _measure(units: str) -> tuple[float, dict[str, int]] | None:
    """The size in base units, and their powers. Mass on an area is given as a depth of water."""
    terms, size, powers = _terms(units), 1.0, Counter[str]()
    for name, power in terms:
        factor, bases = _named(name) or (1, {})
        size *= factor**power
        powers.update({base: own * power for base, own in bases.items()})
    if (powers["kg"], powers["m"]) == (1, -2):
        size, powers["kg"], powers["m"] = size / _WATER, 0, 1
    return (size, {base: power for base, power in powers.items() if power}) if terms else None
