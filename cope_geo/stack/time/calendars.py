"""The CF calendars, as day numbers. Tested against cftime, which QGIS lacks."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from ...base.errors import CopeError, listing, option

DAY = 86400
STANDARD = "standard"
# In lower case, and without the marks between their words.
_SPELLINGS = {
    STANDARD: "standard|gregorian|mixed(gregorian)?|utc|tai",
    "proleptic_gregorian": "proleptic(gregorian)?|gregorianproleptic|iso8601",
    "julian": "julian",
    "noleap": "no(leap|leaps|leapyears?)|365(d|days?)?",
    "all_leap": "allleap|366(d|days?)?",
    "360_day": "360(d|days?)?|(thirty|30)daymonths?|uniform30day",
}
_FIXED_STARTS = {
    "360_day": list(range(0, 361, 30)),
    "noleap": [0, *accumulate([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])],
    "all_leap": [0, *accumulate([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])],
}
_REFORM = (1582, 10, 15)
_REFORM_DAY = 2299161


class Date(NamedTuple):
    year: int
    month: int = 1
    day: int = 1
    second: int = 0

    def __str__(self) -> str:
        text = f"{self.year:04d}-{self.month:02d}-{self.day:02d}"
        return text + (
            f" {self.second // 3600:02d}:{self.second // 60 % 60:02d}" if self.second else ""
        )


class Stamp(NamedTuple):
    """When a layer is. `days` is how long it lasts, if known; `text` is how to show it."""

    date: Date
    days: float | None = None
    text: str = ""

    def __str__(self) -> str:
        return self.text or str(self.date)


def year_stamp(year: int) -> Stamp:
    return Stamp(Date(year, 7, 1), text=str(year))


def month_stamp(year: int, month: int) -> Stamp:
    return Stamp(Date(year, month, 15), text=f"{year:04d}-{month:02d}")


def add_months(year: int, month: int, months: int) -> tuple[int, int]:
    years, index = divmod(month - 1 + months, 12)
    return year + years, index + 1


@dataclass(frozen=True)
class Calendar:
    name: str = STANDARD

    @classmethod
    def named(cls, name: object) -> Calendar:
        key = re.sub(r"[\W_]|calendar$", "", str(name or STANDARD).lower())
        for known, spellings in _SPELLINGS.items():
            if re.fullmatch(spellings, key):
                return cls(known)
        raise _unknown(repr(name))

    @classmethod
    def of_months(cls, lengths: Sequence[float]) -> Calendar:
        """The calendar that a file defines by the days of its months."""
        for known, starts in _FIXED_STARTS.items():
            if starts[1:] == list(accumulate(lengths)):
                return cls(known)
        raise _unknown(f"of {sum(lengths):g} days")

    @property
    def year_days(self) -> float:
        if self.name in _FIXED_STARTS:
            return _FIXED_STARTS[self.name][-1]
        return 365.25 if self.name == "julian" else 365.2425

    def day_number(self, year: int, month: int, day: int) -> int:
        if self.name in _FIXED_STARTS:
            starts = _FIXED_STARTS[self.name]
            return year * starts[-1] + starts[month - 1] + day - 1
        # The Julian day number, with years that start in March so that the leap day comes last.
        y, m = (year + 4800, month - 3) if month > 2 else (year + 4799, month + 9)
        number = day + (153 * m + 2) // 5 + 365 * y + y // 4 - 32083
        if self.name == "julian" or (self.name == STANDARD and (year, month, day) < _REFORM):
            return number
        return number - y // 100 + y // 400 + 38

    def seconds(self, date: Date) -> int:
        return self.day_number(date.year, date.month, date.day) * DAY + date.second

    def date(self, seconds: int) -> Date:
        number, second = divmod(seconds, DAY)
        if self.name in _FIXED_STARTS:
            starts = _FIXED_STARTS[self.name]
            year, rest = divmod(number, starts[-1])
            month = bisect_right(starts, rest)
            return Date(year, month, rest - starts[month - 1] + 1, second)
        centuries, rest = 0, number + 32082
        if self.name != "julian" and (self.name != STANDARD or number >= _REFORM_DAY):
            centuries = (4 * (number + 32044) + 3) // 146097
            rest = number + 32044 - 146097 * centuries // 4
        years = (4 * rest + 3) // 1461
        rest -= 1461 * years // 4
        m = (5 * rest + 2) // 153
        year, month = add_months(100 * centuries + years - 4800, 3, m)
        return Date(year, month, rest - (153 * m + 2) // 5 + 1, second)

    def month_days(self, year: int, month: int) -> int:
        return self.day_number(*add_months(year, month, 1), 1) - self.day_number(year, month, 1)

    def holds(self, date: Date) -> bool:
        return 1 <= date.month <= 12 and self.date(self.seconds(date)) == date


def _unknown(what: str) -> CopeError:
    return CopeError(
        f"The calendar {what} is not one of {listing(_SPELLINGS)}. Give the dates with "
        f"{option('dates')}."
    )
