"""What each of the user's regions is called."""

from __future__ import annotations

import re
from typing import Any

from ..base.errors import CopeError, listing, option
from ..base.features import INTEGERS, Column, Features

# "Name" in common languages, and the endings of census and humanitarian boundary files.
_NAMES_A_NAME = re.compile(
    r"name|naam|navn|namn|nimi|nazwa|nazev|nombre|label|title|名|назв|имя|اسم"
    r"|(^|_)(nom|nome|nam|gen)(_|$)|(\dnm|_nm|\d_en)$"
)
_SAMPLED = 5000
_LONGEST_NAME = 60


def label_field(features: Features, label: str | None) -> Column | None:
    """The field that `label` asks for, or else the one most like a name, if there is any."""
    columns = features.columns
    if label is None:
        scores = [_score(column) for column in columns]
        return columns[scores.index(max(scores))] if any(scores) else None
    found = [one for one in columns if one.name == label]
    found = found or [one for one in columns if one.name.lower() == str(label).lower()]
    if len(found) != 1:
        fields = listing([one.name for one in columns], 20)
        raise CopeError(
            f"{option('label')} must name one field of the regions; got {label!r}. "
            + (f"They have {fields}." if columns else "They have none, so leave it out.")
        )
    return found[0]


def region_names(features: Features, field: Column | None) -> list[str]:
    """A region without a name goes by its place in the layer."""
    values = field.as_list() if field else [None] * len(features.geometry or ())
    return [_shown(value) or f"Region {number}" for number, value in enumerate(values, start=1)]


def _shown(value: Any) -> str:
    if value is None or value != value:
        return ""
    is_whole = isinstance(value, float) and value.is_integer()
    return " ".join(str(int(value) if is_whole else value).split())


def _score(column: Column) -> float:
    """A good label tells the regions apart, in words. A measurement is no label at all."""
    if column.kind != "text" and column.kind not in INTEGERS:
        return 0
    values = column.as_list()
    values = values[:: 1 + len(values) // _SAMPLED]
    texts = set(map(_shown, values)) - {""}
    worth = sum(map(_worth, texts)) / max(len(values), 1)
    name = column.name.lower()
    return worth * (4 if name == "name" else 3 if _NAMES_A_NAME.search(name) else 1)


def _worth(text: str) -> float:
    """1 for a name, and less for a code, an address or a remark."""
    letters = sum(map(str.isalpha, text))
    if not letters or len(text) > _LONGEST_NAME or "://" in text:
        return 0.05
    is_code = (" " not in text and re.search(r"\d|_", text)) or (
        text.isupper() and (letters <= 3 or re.search(r"\w\.\w", text))
    )
    return 0.15 if is_code else 1
