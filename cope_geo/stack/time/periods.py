"""Periods such as 1971-1999. They compare years and months, so that every calendar fits."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from ...base.errors import CopeError, option
from ...base.text import plain_signs
from .calendars import Date

_END = r"(\d{4})(?:-(\d\d?)(?:-(\d\d?))?)?"
_RANGE = re.compile(rf"\s*{_END}(?:\s*(?:\.\.|to|[-/:\u2014])\s*{_END})?\s*", re.A)


def parse_range(text: str) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """The two ends, each (year[, month[, day]]). One date is both ends."""
    match = _RANGE.fullmatch(plain_signs(text))
    if not match:
        return None
    first, last = (
        tuple(int(part) for part in match.groups()[at : at + 3] if part) for at in (0, 3)
    )
    return first, last or first


@dataclass(frozen=True)
class Period:
    """Both ends count. Each is (year,), (year, month) or (year, month, day)."""

    first: tuple[int, ...]
    last: tuple[int, ...]

    @classmethod
    def read(cls, value: Any, name: str) -> Period:
        """From text, a year, or a pair of years or of texts such as "1971-06"."""
        if isinstance(value, Period):
            return value
        pieces = value if isinstance(value, (tuple, list)) and len(value) == 2 else [value]
        ends = parse_range("..".join(str(piece).zfill(4) for piece in pieces))
        if ends is None or not all(
            1 <= part <= most for end in ends for part, most in zip(end[1:], (12, 31))
        ):
            raise CopeError(
                f"{option(name)} must be years such as 1971-1999, or months such as "
                f"1971-06..1999-08; got {value!r}."
            )
        period = cls(*ends)
        if Date(*period.first)[: len(period.last)] > period.last:
            raise CopeError(f"{option(name)} {period} ends before it starts. Swap the two ends.")
        return period

    def holds(self, date: Date) -> bool:
        return date[: len(self.first)] >= self.first and date[: len(self.last)] <= self.last

    def __str__(self) -> str:
        first, last = (
            "-".join([f"{end[0]:04d}", *(f"{part:02d}" for part in end[1:])])
            for end in (self.first, self.last)
        )
        if first == last:
            return first
        return f"{first}-{last}" if len(self.first) == len(self.last) == 1 else f"{first}..{last}"


def year_runs(years: list[int]) -> list[str]:
    """Sorted years as runs, such as 1971-1974."""
    starts = [i for i, year in enumerate(years) if i == 0 or year != years[i - 1] + 1]
    ends = [*starts[1:], len(years)]
    return [str(Period((years[a],), (years[b - 1],))) for a, b in zip(starts, ends)]


def years_in_words(years: list[int]) -> str:
    """Sorted years for a sentence: 1971-1999, or 1971-1980 and 1990-1999."""
    runs = year_runs(years)
    if len(runs) > 2:
        return f"{Period((years[0],), (years[-1],))} (with gaps)"
    return " and ".join(runs)
