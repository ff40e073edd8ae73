"""Dates that the user gives: a pattern, ranges, a table, or date objects."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...base import limits
from ...base.buckets import refuse_address
from ...base.errors import CopeError, counted, option
from ...base.local import local_path
from ..tables.rows import rows_by_name
from ..tables.table import Table, read_table
from .calendars import DAY, Calendar, Date, Stamp, add_months, month_stamp, year_stamp
from .periods import parse_range
from .text import dates_by_pattern, find_dates

Dates = tuple[list[Stamp], Calendar]
_DATE_COLUMNS = ("date", "dates", "time", "datetime", "year", "month", "day")


class Given(NamedTuple):
    """With `by_order`, nothing but their order ties the dates to the layers."""

    stamps: list[Stamp]
    calendar: Calendar
    by_order: bool


def given_dates(spec: Any, files: Sequence[str], bands: Sequence[str]) -> Given:
    """One date for each layer, whose file and band description are given."""
    by_order = True
    if isinstance(spec, str):
        refuse_address(spec)
    if isinstance(spec, os.PathLike) or (
        isinstance(spec, str) and os.path.isfile(local_path(spec))
    ):
        stamps, calendar, by_order = _from_table(read_table(os.fspath(spec)), files, bands)
    elif isinstance(spec, str) and "%" in spec:
        names = [os.path.basename(file) for file in files]
        texts = next((one for one in (names, files) if len(set(one)) == len(one)), bands)
        found = dates_by_pattern(texts, spec)
        stamps, calendar, by_order = found.stamps, found.calendar, False
    elif isinstance(spec, str):
        stamps, calendar = _from_ranges(re.split(r"[,;]", spec), len(files))
    elif columns := _labelled(spec):
        stamps, calendar, by_order = _from_table(Table(option("dates"), columns, []), files, bands)
    else:
        stamps, calendar = _from_ranges(date_texts(spec), len(files))
    if len(stamps) != len(files):
        raise CopeError(
            f"{option('dates')} gives {counted(len(stamps), 'date')} for "
            f"{counted(len(files), 'layer')}. Give one for each layer, in the order of the inputs."
        )
    return Given(stamps, calendar, by_order)


def date_texts(dates: Any) -> list[str]:
    """Date objects or years as text. A time in a zone keeps its local date."""
    items = dates.to_index() if hasattr(dates, "to_index") else dates
    return [_as_text(item) for item in (items if hasattr(items, "__iter__") else [items])]


def _as_text(item: Any) -> str:
    if getattr(item, "tzinfo", None):
        item = item.replace(tzinfo=None)
    return str(int(item)) if isinstance(item, float) and item.is_integer() else str(item)


def _labelled(spec: Any) -> dict[str, list[str]] | None:
    """The columns of a DataFrame, or of a mapping or Series from layers' names to dates."""
    if hasattr(spec, "columns"):
        return {str(name): date_texts(spec[name]) for name in spec.columns}
    pairs = list(spec.items()) if hasattr(spec, "items") else []
    if not pairs or not all(isinstance(name, (str, os.PathLike)) for name, _ in pairs):
        return None
    return {
        "file": [os.fspath(name) for name, _ in pairs],
        "date": date_texts([date for _, date in pairs]),
    }


def _from_ranges(pieces: Sequence[str], wanted: int) -> Dates:
    ranges = [parse_range(piece) for piece in pieces]
    if None in ranges:
        found = (
            find_dates(pieces) if all(re.match(r"\s*\d{4}-", piece) for piece in pieces) else None
        )
        if found and all(not re.search(r"\d{4}-|\.\.", rest) for rest in found.rests):
            return found.stamps, found.calendar
        raise CopeError(
            f"{option('dates')}: {pieces[ranges.index(None)].strip()!r} is no file that exists, no "
            "pattern such as tas_%Y%m, and no range such as 1971-1999 or 1971-01..1999-12."
        )
    ends = [pair for pair in ranges if pair]
    short = any(len(end) == 3 and not Calendar().holds(Date(*end)) for pair in ends for end in pair)
    calendar = Calendar("360_day") if short else Calendar()
    stamps: list[Stamp] = []
    for first, last in ends:
        stamps += _steps(first, last, calendar)
        limits.check(len(stamps), max(wanted, limits.STEPS), "dates", "Give one for each layer.")
    return stamps, calendar


def _steps(first: tuple[int, ...], last: tuple[int, ...], calendar: Calendar) -> list[Stamp]:
    """Years, months or days from `first` to `last`, by how precisely they are written."""
    if len(first) != len(last) or not (
        calendar.holds(Date(*first)) and calendar.holds(Date(*last))
    ):
        raise CopeError(
            f"{option('dates')}: write both ends of a range as real dates and in the same way, "
            "such as 1971-1999 or 1971-01..1999-12."
        )
    if len(first) == 1:
        return [year_stamp(year) for year in range(first[0], last[0] + 1)]
    if len(first) == 2:
        count = (last[0] - first[0]) * 12 + last[1] - first[1] + 1
        return [month_stamp(*add_months(first[0], first[1], step)) for step in range(count)]
    seconds = range(calendar.seconds(Date(*first)), calendar.seconds(Date(*last)) + 1, DAY)
    limits.check(len(seconds), limits.STEPS, "dates", "Give one for each layer.")
    return [Stamp(calendar.date(second)) for second in seconds]


def _from_table(table: Table, files: Sequence[str], bands: Sequence[str]) -> Given:
    """A column of dates, or year, month and day columns. A column of names orders the rows."""
    columns = {name.lower(): cells for name, cells in table.columns.items()}
    labels = {name: cells for name, cells in columns.items() if name not in _DATE_COLUMNS}
    matched = rows_by_name(table.name, labels, files, bands) if len(columns) > 1 else None
    naming, order = matched or ([], None)
    columns = {name: cells for name, cells in columns.items() if name not in naming}
    parts = [columns[name] for name in ("year", "month", "day") if name in columns]
    if "year" in columns and "month" in columns:
        columns = {"date": ["-".join(row) for row in zip(*parts)]}
    named = [name for name in columns if name in _DATE_COLUMNS[:4]] or list(columns)
    readings = {name: found for name in named if (found := find_dates(columns[name]))}
    # A year found inside other digits, as in 13/13/2004, is not that cell's date.
    whole = [
        f
        for f in readings.values()
        if not any(
            re.search(r"^\W*\d|\d\W*$", re.sub(r"(\.\d*)?(Z|\+00:?00)?$", "", rest))
            for rest in f.rests
        )
    ]
    if len({tuple(found.stamps) for found in whole}) != 1:
        raise CopeError(
            f"{table.name} needs one column of dates that differ, written alike, such as 2004, "
            "2004-12 or 2004-12-31. Name that column date."
        )
    stamps = whole[0].stamps
    return Given([stamps[row] for row in order] if order else stamps, whole[0].calendar, not order)
