"""Vector layers, as they pass between the core and a backend."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .notes import Notes

INTEGERS = ("int", "int32", "int16")
SHORT_NAME = 10  # bytes in the name of a shapefile's field


@dataclass(frozen=True)
class Column:
    """`kind` is one of INTEGERS, float, float32, bool, text, binary, date, datetime or time.

    None is null.
    """

    name: str
    kind: str
    values: Any

    def as_list(self) -> list[Any]:
        return list(self.values.tolist() if hasattr(self.values, "tolist") else self.values)


@dataclass(frozen=True)
class Features:
    """A vector layer. `geometry` holds 2-D WKB, or is None for a plain table.

    `id_field` names the column that holds the feature ids, which are distinct integers.
    `notes` say what was assumed in reading the layer.
    """

    geometry: Sequence[bytes | None] | None
    crs: str | None
    columns: Sequence[Column] = ()
    geometry_type: str = "Unknown"
    id_field: str | None = None
    notes: Notes = field(default_factory=Notes)


def free_name(name: str, taken: Iterable[str]) -> str:
    """`name`, numbered if need be. Formats ignore case, and a shapefile keeps ten letters."""
    used = {form for other in taken for form in (other.lower(), cut(other).lower())}
    candidate, number = name, 0
    while candidate.lower() in used:
        number += 1
        candidate = f"{cut(name, SHORT_NAME - 1 - len(str(number)))}_{number}"
    return candidate


def cut(text: str, size: int = SHORT_NAME) -> str:
    """The whole letters that fit in `size` bytes of UTF-8."""
    return text.encode("utf-8", "replace")[:size].decode("utf-8", "ignore")


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with each numbered that repeats an earlier one in any case."""
    kept: list[str] = []
    for name in names:
        clashes = name.lower() in map(str.lower, kept)
        kept.append(free_name(name, [*names, *kept]) if clashes else name)
    return kept
