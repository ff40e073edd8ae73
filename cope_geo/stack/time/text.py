"""Dates inside file names, band descriptions and table cells: one pattern for the whole set."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from ...base.errors import CopeError, option
from .calendars import DAY, Calendar, Date, Stamp, month_stamp, year_stamp

MONTH_NAMES = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]

_Y = r"(?<!\d)(?P<Y>(?:1[6-9]|2[0-4])\d\d)"
_M, _D, _S = r"(?P<m>\d\d?)", r"(?P<d>\d\d?)", r"[-_./: ]"
_NAME = "(?<![a-z])(?P<b>" + "|".join(f"{m[:3]}(?:{m[3:]})?" for m in MONTH_NAMES) + ")(?![a-z])"
_CLOCK = r"(?P<H>[01]?\d|2[0-3])[:._-](?P<M>[0-5]\d)(?:[:._-](?P<S>[0-5]\d))?"
_PACKED_CLOCK = r"(?P<H>[01]\d|2[0-3])(?:(?P<M>[0-5]\d)(?P<S>[0-5]\d)?)?"
_YMD = _Y + r"(?P<m>\d\d)(?P<d>\d\d)"

# Most specific first. Patterns on one line are rival readings of the same digits.
_KINDS = [
    [re.compile(pattern + r"(?!\d)", re.I | re.A) for pattern in rivals]
    for rivals in (
        [r"(?<=_\d{6}_)" + _YMD + r"(?=_\d{8}_)"],  # Landsat: acquired, then processed
        [r"(?<=L[CTEOM]\d{7})(?P<Y>\d{4})(?P<j>\d{3})(?=[A-Z]{3}\d\d)"],  # its older scene ids
        [
            _YMD + f"T{_PACKED_CLOCK}" + r"(?=_(?:N\d{4}_\w+_)?\d{8}T\d{6}(?:_T\d\d|\W|$))"
        ],  # Sentinel
        [r"(?:(?<![a-z])A|doy)" + _Y + r"(?P<j>\d{3})"],
        [_Y + _S + _M + _S + _D + f"(?:[T _]{_CLOCK})?"],
        [_YMD + f"(?:T?{_PACKED_CLOCK})?"],
        [_YMD + f"[-_.]{_PACKED_CLOCK}"],
        [_Y + _S + _M + _S + _D + f"[-T_.]{_PACKED_CLOCK}"],
        [rf"(?<!\d){a}([-_./]){b}\2{_Y}(?: {_CLOCK})?" for a, b in ((_D, _M), (_M, _D))],
        [rf"(?<!\d){_D}{_S}?{_NAME}{_S}?{_Y}"],
        [rf"{_NAME}{_S}?{_D},?{_S}{_Y}"],
        [rf"{_Y}{_S}?{_NAME}(?:{_S}?{_D})?"],
        [rf"{_NAME}{_S}?{_Y}"],
        [_Y + r"[-_.]?(?P<j>\d{3})"],
        [_Y + r"(?:[-_./]m?|m)" + _M],
        [_Y + r"(?P<m>\d\d)"],
        [r"(?<![\da-z])" + _M + r"[-_./]" + _Y],
        [_Y],
    )
]
# Dekads and pentads: a lone digit after a month of two, or a number after a word that says so.
_PART_WORD = r"(?:de[ck](?:ade?)?|dk|pen(?:t(?:ad)?)?|pt)"
_PART_OF_MONTH = re.compile(
    _Y + rf"[-_.]?(?P<m>0[1-9]|1[0-2])[-_.]?(?:(?P<word>{_PART_WORD})[-_.]?0?|[dp])?"
    r"(?P<part>[1-6])(?![\d:])",
    re.I | re.A,
)
_DEKAD_OF_YEAR = re.compile(
    _Y + r"[-_.]?(?P<word>de[ck]ade?|dek)[-_.]?(?P<part>0?[1-9]|[12]\d|3[0-6])(?!\d)", re.I | re.A
)
_DIRECTIVES = {
    "Y": r"\d{4}", "m": r"\d\d?", "d": r"\d\d?", "j": r"\d{3}", "H": r"\d\d", "M": r"\d\d",
    "S": r"\d\d", "b": "[a-z]{3}", "y": r"\d\d",
}  # fmt: skip


class AmbiguousDates(CopeError):
    """The texts hold dates, but more than one reading fits."""


@dataclass(frozen=True)
class Found:
    """`rests` is each text without its date."""

    stamps: list[Stamp]
    calendar: Calendar
    rests: list[str]


def find_dates(texts: Sequence[str]) -> Found | None:
    """The dates that differ from text to text, or None. A date that all share is a version."""
    if parts := _parts_of_months(texts):
        return parts
    repeated = None
    for rivals in _KINDS:
        readings = [found for pattern in rivals for found in _readings(pattern, texts)]
        readings = [found for found in readings if len(set(found.stamps)) > 1 or len(texts) == 1]
        if not readings:
            continue
        best = readings[0]
        for other in readings[1:]:
            if other.stamps != best.stamps and (len(rivals) > 1 or not _are_intervals(best, other)):
                at = next(i for i, stamp in enumerate(best.stamps) if stamp != other.stamps[i])
                if repeated:
                    return repeated
                raise _ambiguous(texts[at], best.stamps[at], other.stamps[at])
        if len(set(best.stamps)) == len(texts):
            _check_not_production(texts, best)
            return best
        repeated = repeated or best
    return repeated


def _ambiguous(text: str, one: Stamp, other: Stamp) -> AmbiguousDates:
    return AmbiguousDates(
        f"The date in {text!r} could be {one} or {other}. Say which with {option('dates')}: a "
        "pattern such as %d-%m-%Y or _%Y_, a range such as 1971-1999, or a file of dates written "
        "as 2004-12-31."
    )


def _check_not_production(texts: Sequence[str], best: Found) -> None:
    """A file is made after its data, so an earlier date of its own casts doubt on the later one."""
    if len(texts) < 2 or len(set(best.rests)) < len(texts):
        return
    others = (found for kind in _KINDS for one in kind for found in _readings(one, best.rests))
    for other in others:
        # A year's or a month's text has as many parts as are known of its date.
        known = len(other.stamps[0].text.split("-")) if other.stamps[0].text else 3
        pairs = [(a.date[:known], b.date[:known]) for a, b in zip(other.stamps, best.stamps)]
        if len(set(other.stamps)) == len(texts) and all(a <= b for a, b in pairs):
            for at, (a, b) in enumerate(pairs):
                if a < b:
                    raise _ambiguous(texts[at], other.stamps[at], best.stamps[at])


def date_in(text: str) -> Date | str | None:
    """The date of one text, only to tell which texts share a date."""
    match = _first_date(text)
    if match is None:
        return None
    stamp = "part" not in match.re.groupindex and _stamp(match.groupdict(), Calendar())
    return stamp.date if stamp else match.group()


def without_date(text: str) -> str:
    match = _first_date(text)
    if match is None:
        return text
    after = re.sub(r"^(?:T\d{6})?(?:\.\d+(?=Z))?(?:Z| UTC)?(?![A-Za-z\d])", "", text[match.end() :])
    return re.sub(r"[(\[]_[)\]]", "_", f"{text[: match.start()]}_{after}")


@lru_cache(maxsize=4096)
def _first_date(text: str) -> re.Match[str] | None:
    """The most specific valid date, or a longer reading of the same digits."""
    matches = [
        match
        for rivals in _KINDS
        for pattern in rivals
        for match in pattern.finditer(text)
        if any(_stamp(match.groupdict(), Calendar(name)) for name in ("standard", "360_day"))
    ]
    matches += filter(None, (_PART_OF_MONTH.search(text), _DEKAD_OF_YEAR.search(text)))
    overlapping = [
        m for m in matches if m.start() < matches[0].end() and matches[0].start() < m.end()
    ]
    return max(overlapping, key=lambda match: len(match.group()), default=None)


def _parts_of_months(texts: Sequence[str]) -> Found | None:
    """Dekads or pentads, by their first days. With no word, months must run to part 3 or 6."""
    for pattern in (_DEKAD_OF_YEAR, _PART_OF_MONTH):
        matches = [match for text in texts if (match := pattern.search(text))]
        if not matches or len(matches) < len(texts):
            continue
        places = [
            (int(m["Y"]), int(m["m"]), int(m["part"]))
            if pattern is _PART_OF_MONTH
            else (int(m["Y"]), (int(m["part"]) + 2) // 3, (int(m["part"]) - 1) % 3 + 1)
            for m in matches
        ]
        parts, word = {place[2] for place in places}, (matches[0]["word"] or "").lower()
        count = {"d": 3, "p": 6}.get(word[:1], len(parts))
        several = len({place[:2] for place in places}) > 1
        if count not in (3, 6) or max(parts) > count or not (word or several):
            continue
        calendar, length, stamps = Calendar(), 30 // count, []
        for year, month, part in places:
            before = (part - 1) * length
            days = length if part < count else calendar.month_days(year, month) - before
            stamps.append(Stamp(Date(year, month, before + 1), days))
        return Found(stamps, calendar, [_rest(match) for match in matches])
    return None


def _rest(match: re.Match[str]) -> str:
    return match.string[: match.start()] + match.string[match.end() :]


def dates_by_pattern(texts: Sequence[str], pattern: str) -> Found:
    """Read each text with a strftime pattern, in which * stands for anything."""
    pieces, seen = [], set()
    for symbol in re.findall(r"%.|.", pattern, re.S):
        key = symbol[1:].replace("B", "b")
        if key in _DIRECTIVES:
            body = "[a-z]{3,9}" if symbol == "%B" else _DIRECTIVES[key]
            pieces.append(body if key in seen else f"(?P<{key}>{body})")
            seen.add(key)
        elif symbol != "*" or pieces[-1:] != [".*?"]:
            pieces.append(".*?" if symbol == "*" else re.escape(symbol))
    if not seen & {"Y", "y"} or pieces.count(".*?") > 4:
        raise CopeError(
            f"The {option('dates')} pattern {pattern!r} needs a year, %Y, and at most four *. It "
            "may also hold %m, %d, %j, %b, %H, %M and %S."
        )
    start, end = (
        guard * piece.startswith("(?P")
        for guard, piece in ((r"(?<!\d)", pieces[0]), (r"(?!\d)", pieces[-1]))
    )
    strict, loose = (
        re.compile(a + "".join(pieces) + b, re.I | re.A) for a, b in ((start, end), ("", ""))
    )
    for regex in (strict, loose):
        for found in _readings(regex, texts):
            return found
    odd = next((text for text in texts if not _readings(loose, [text])), texts[0])
    raise CopeError(
        f"The {option('dates')} pattern {pattern!r} finds no date in {odd!r}. Correct it."
    )


def _readings(pattern: re.Pattern[str], texts: Sequence[str]) -> list[Found]:
    """One reading for each place at which every text has a valid date."""
    matches = []
    for text in texts:
        matches.append(list(pattern.finditer(text)))
        if not matches[-1]:
            return []
    readings = []
    for place in zip(*matches):
        for calendar in (Calendar(), Calendar("360_day")):
            stamps = [stamp for match in place if (stamp := _stamp(match.groupdict(), calendar))]
            if len(stamps) == len(place):
                readings.append(Found(stamps, calendar, [_rest(match) for match in place]))
                break
    return readings


def _stamp(fields: dict[str, str | None], calendar: Calendar) -> Stamp | None:
    number = {key: int(text) for key, text in fields.items() if text and key != "b"}
    year = number["Y"] if "Y" in number else number["y"] + (1900 if number["y"] >= 69 else 2000)
    if fields.get("b"):
        names = [name[:3] for name in MONTH_NAMES]
        short = str(fields["b"]).lower()[:3]
        number["m"] = names.index(short) + 1 if short in names else 0
    second = number.get("H", 0) * 3600 + number.get("M", 0) * 60 + number.get("S", 0)
    if "j" in number:
        date = calendar.date(calendar.seconds(Date(year)) + (number["j"] - 1) * DAY + second)
        return Stamp(date) if date.year == year else None
    if "m" not in number:
        return year_stamp(year)
    date = Date(year, number["m"], number.get("d", 1), second)
    if not calendar.holds(date):
        return None
    return Stamp(date) if "d" in number else month_stamp(year, date.month)


def _are_intervals(starts: Found, ends: Found) -> bool:
    """Whether each second date closes the interval that the first opens, as in 200401-200403."""
    pairs = sorted({(start.date, end.date) for start, end in zip(starts.stamps, ends.stamps)})
    moments = [date for pair in pairs for date in pair]
    return moments == sorted(moments)
