"""The variable that a band's description or a file's name speaks of."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations

from ..base.errors import CopeError, listing, option
from ..base.text import matching_names
from .time.text import MONTH_NAMES, without_date

# What tells one scene from the next, and says nothing of the quantity.
_SCENE = re.compile(
    r"(?<![A-Za-z\d])(?:"
    r"L[CTEOM]0\d(?:_L[12][A-Z]{2})?|L[CTEOM]\d{7}_[A-Z]{3}\d\d|0\d_(?:T[12]|RT)"  # Landsat
    r"|S[1-3][A-D](?:_[A-Z]{2}_[A-Z]{3,4}_+\d[A-Z]{3})?|T\d\d[A-Z]{3}|N\d{4}_R\d{3}"  # Sentinel
    r"|\d{6}_[\dA-F]{6}_[\dA-F]{4}"
    r"|(?:M[OYC]D|VNP|VJ\d)\d\d[A-Z\d]*(?:[._]+0\d\d)?|h\d\dv\d\d(?:\.\d{3})?"  # MODIS, VIIRS
    r"|[SE]?\d{5,}(?:T\d+)?"  # a path and row, an orbit, or a second time
    r")(?![A-Za-z\d])"
)
_MONTHS = "|".join(f"{month[:3]}|{month}" for month in MONTH_NAMES)
_NO_NAME = re.compile(rf"(?:band|layer|lyr|x|year|time|date|{_MONTHS})?[\W\d_]*", re.I)


class NotHeld(CopeError):
    """A file lacks the variable or level that was asked for. Other files may have it."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = names  # what it has instead


def name_in(text: str) -> str:
    """NDVI for 2015_01_01_NDVI, 3_NDVI or 1_LC08_044034_20150715_NDVI; nothing for Band 3."""
    rest = re.sub(r"^(?:\d+_)+", "", _SCENE.sub("_", without_date(text)))
    rest = re.sub(r"^X_|^[\W_]+|[-_.,:=\s]+$", "", re.sub(r"[-_. ]{2,}", "_", rest))
    return "" if _NO_NAME.fullmatch(rest) else rest


def stem_of(path: str) -> str:
    return re.sub(r"\.[A-Za-z][A-Za-z\d]{1,4}$", "", re.split(r"[\\/]", path)[-1])


def uncounted(names: Sequence[str], dates: Sequence[Hashable]) -> list[str]:
    """run1, run2 and run3 count layers. B4 and B5 do not, if they recur or share a date."""
    if len(names) < 2 or len(set(names)) < len(names) or side_by_side(names, dates):
        return list(names)
    return [re.sub(r"[\W_]*\d+", "", name).strip("_") for name in names]


def distinct(names: Iterable[str]) -> list[str]:
    """Each name once, whatever its case."""
    first: dict[str, str] = {}
    for name in filter(None, names):
        first.setdefault(name.lower(), name)
    return list(first.values())


def side_by_side(names: Sequence[str], dates: Sequence[Hashable]) -> bool:
    """Whether two names share most of their dates, rather than one taking over from the other."""
    dates_of, names_at = defaultdict(set), defaultdict(set)
    for name, date in zip(names, dates):
        if name and date is not None:
            dates_of[name.lower()].add(date)
            names_at[date].add(name.lower())
    pairs = {pair for here in names_at.values() for pair in combinations(sorted(here)[:50], 2)}
    return any(
        2 * len(dates_of[a] & dates_of[b]) > min(len(dates_of[a]), len(dates_of[b]))
        for a, b in pairs
    )


def are_labels(names: Sequence[str], dates: Sequence[Hashable]) -> bool:
    """A name for each layer, as for the models of an ensemble, is no sign of several variables."""
    return len(distinct(names)) == len(names) and not side_by_side(names, dates)


def picked(wanted: str, names: Sequence[str], *, anywhere: bool = False) -> list[int]:
    """Where the names match whole; or else by their last words, or `anywhere` by any words."""

    def parts(name: str) -> list[str]:
        gaps = list(re.finditer(r"[\W_]+", name))
        ends = [gap.start() for gap in gaps if anywhere] + [len(name)]
        return [name[a:b] for a in (0, *(gap.end() for gap in gaps)) for b in ends if a < b]

    known = set(names) - {""}
    found = {name for name in known if matching_names(wanted, [name])} or {
        name for name in known if matching_names(wanted, parts(name))
    }
    return [i for i, name in enumerate(names) if name in found]


def how_to_join(names: Sequence[str]) -> str:
    value = ",".join(names) if len(names) <= 8 else "*"
    return f"If they are one quantity under several names, set {option('variable')} to '{value}'."


def taken_as_one(names: Sequence[str]) -> str:
    return f"The layers named {listing(names)} were taken to be one variable."
