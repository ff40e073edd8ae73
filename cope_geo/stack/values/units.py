"""What the units of climate files mean. Tested against cf-units, which QGIS lacks."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

from ...base.arrays import Array
from ..time.calendars import DAY

_SPELLINGS = {
    "°C": r"(deg(rees?|s)?\.?|°|o)?[ _]?(c|celsius|centigrade)",
    "°F": r"(deg(rees?|s)?\.?|°|o)[ _]?(f|fahrenheit)|fahrenheit",
    "K": r"(deg(rees?|s)?\.?|°|o)?[ _]?(k|kelvins?)",
    "": r"1|-|none|unitless|dimensionless",
}
# The size of a degree in kelvin, and the reading at absolute zero.
_TEMPERATURES = {"K": (1.0, 0.0), "°C": (1.0, -273.15), "°F": (5 / 9, -459.67)}
_LENGTH, _TIME, _MASS = {"m": 1}, {"s": 1}, {"kg": 1}
_SPEED, _PRESSURE = {"m": 1, "s": -1}, {"kg": 1, "m": -1, "s": -2}
_ENERGY = {"kg": 1, "m": 2, "s": -2}
_POWER = {"kg": 1, "m": 2, "s": -3}
Measure = tuple[float, dict[str, int]]
# Months and years differ in length, so neither is a number of seconds.
_NAMES: dict[str, Measure] = {
    "in|inch(es)?": (0.0254, _LENGTH),
    "ft|foot|feet": (0.3048, _LENGTH),
    "mi|miles?": (1609.344, _LENGTH),
    "s|secs?|seconds?": (1, _TIME),
    "min|minutes?": (60, _TIME),
    "h|hrs?|hours?": (3600, _TIME),
    "d|days?": (DAY, _TIME),
    "weeks?": (7 * DAY, _TIME),
    "mo|mon|months?": (1, {"month": 1}),
    "a|yr|years?": (1, {"year": 1}),
    "kts?|knots?": (1852 / 3600, _SPEED),
    "mph": (0.44704, _SPEED),
    "mb|mbar": (100, _PRESSURE),
    "atm": (101325, _PRESSURE),
    "%|percent": (0.01, {}),
    "fraction": (1, {}),
}
_PREFIXED: dict[str, Measure] = {
    "m|met(er|re)s?": (1, _LENGTH),
    "g|grams?": (1e-3, _MASS),
    "pa|pascals?": (1, _PRESSURE),
    "bars?": (1e5, _PRESSURE),
    "j|joules?": (1, _ENERGY),
    "wh": (3600, _ENERGY),
    "w|watts?": (1, _POWER),
}
# Only a prefix's case tells milli from mega, so it counts wherever the rest is written with care.
_PREFIXES = {
    "": 1, "u|μ|(?i:micro)": 1e-6, "m(?!j$|wh?$|pa$)|M(?=M$)|(?i:milli)": 1e-3,
    "(?i:c|centi)": 1e-2, "d|(?i:deci)": 0.1, "(?i:h|hecto)": 100, "(?i:k|kilo)": 1e3,
    "M(?!G$)|(?i:mega)": 1e6, "G|(?i:giga)": 1e9,
}  # fmt: skip
_SYNONYMS = {
    r"\*\*|\^": "",
    r" of water( equivalent)?$|[ _]?h2o\b": "",
    r"^(1|unitless|dimensionless|\(?0 ?- ?1\)?)$": "fraction",
    r"^ms-1$": "m s-1",
    r" per ": "/",
    r"(?<=[/(]) ?(\d+)[ -](?=[a-z])": r"\1",
    r"(?<!\d)\.|\.(?!\d)|[·*]": " ",
    "−": "-",
}
_WATER = 1000.0  # kg in a cubic metre


class Conversion(NamedTuple):
    """`zero` is the old value that becomes 0."""

    scale: float = 1.0
    zero: float = 0.0

    def __call__(self, values: Array) -> Array:
        return values if self == (1, 0) else (values - self.zero) * self.scale


@dataclass(frozen=True)
class Rate:
    """So much of `amount` in each `per`, which is a unit of time, such as day or 8day."""

    amount: str
    per: str

    @property
    def is_of_several(self) -> bool:
        return self.per[0].isdigit()


def plain_units(units: str) -> str:
    """The usual spelling of units that files spell in many ways."""
    for plain, pattern in _SPELLINGS.items():
        if re.fullmatch(pattern, _plain_text(units), re.I):
            return plain
    return units.strip()


def are_same(units: str, other: str) -> bool:
    """Whether two spellings mean one unit."""
    if are_known(units) and are_known(other):
        change = conversion(units, other)
        return change is not None and abs(change.scale - 1) < 1e-9 and change.zero == 0
    ours, theirs = (re.sub(r"[\s*^]", "", plain_units(one)).lower() for one in (units, other))
    return ours == theirs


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
    terms = _terms(re.sub(r"^([^\W\d]?)[Ww]\b|^(?i:watts?)\b", r"\1J s-1", units.strip()))
    times = [term for term in terms if term[1] == -1 and _is_time(term[0])]
    if len(times) != 1:
        return None
    terms.remove(times[0])
    amount = (name + str(power) * (power != 1) for name, power in terms)
    return Rate(" ".join(amount), times[0][0]) if terms else None


def is_amount(units: str) -> bool:
    """Whether steps add up: a depth of water, a duration, or energy on an area."""
    return any(conversion(units, kind) for kind in ("mm", "s", "J m-2"))


def is_water_rate(units: str) -> bool:
    rate = as_rate(units)
    return rate is not None and conversion(rate.amount, "mm") is not None


def per(amount: str, time: str) -> str:
    """The units of a rate, as the user would type them."""
    return re.sub(r" of water( equivalent)?$", "", amount.strip()) + f"/{time}"


def _plain_text(units: str) -> str:
    """With ℃ as °C, and raised digits as plain ones."""
    return unicodedata.normalize("NFKC", units.strip().replace("º", "°").replace("˚", "°"))


@cache
def _named(name: str) -> Measure | None:
    if multiple := re.fullmatch(r"([1-9]\d*)(\D+)", name):
        unit = _named(multiple[2])
        return unit and (int(multiple[1]) * unit[0], unit[1])
    for names, unit in _NAMES.items():
        if re.fullmatch(names, name, re.I):
            return unit
    for (prefix, factor), (names, unit) in product(_PREFIXES.items(), _PREFIXED.items()):
        if re.fullmatch(f"(?:{prefix})(?i:{names})", name):
            return factor * unit[0], unit[1]
    return None


def _is_time(name: str) -> bool:
    return any(conversion(name, time) for time in ("s", "month", "year"))


def _terms(units: str) -> list[tuple[str, int]]:
    """Each name and its power. Empty for units that are not understood."""
    text = _plain_text(units)
    for pattern, plain in _SYNONYMS.items():
        text = re.sub(pattern, plain, text, flags=re.I)
    terms = []
    for divides, part in enumerate(text.split("/")):
        words = part.strip().removeprefix("(").removesuffix(")").split()
        if not words or (divides and len(words) > 1 and "(" not in part):
            return []  # kg/m2 s can be read in two ways
        for word in words:
            match = re.fullmatch(r"(\d*[A-Za-zμ%]+)(-?\d)?", word)
            if not match or not _named(match[1]):
                return []
            terms.append((match[1], int(match[2] or 1) * (-1 if divides else 1)))
    return terms


def _measure(units: str) -> Measure | None:
    """The size in base units, and their powers. Mass on an area is given as a depth of water."""
    terms, size, powers = _terms(units), 1.0, Counter[str]()
    for name, power in terms:
        factor, bases = _named(name) or (1, {})
        size *= factor**power
        powers.update({base: own * power for base, own in bases.items()})
    if (powers["kg"], powers["m"]) == (1, -2):
        size, powers["kg"], powers["m"] = size / _WATER, 0, 1
    return (size, {base: power for base, power in powers.items() if power}) if terms else None
