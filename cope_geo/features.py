"""Vector layers, as they pass between the core and a backend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Column:
    """`kind` is int, float, bool, text, date or datetime. None is null."""

    name: str
    kind: str
    values: Any


@dataclass(frozen=True)
class Features:
    """A vector layer. `geometry` holds 2-D WKB, or is None for a plain table.

    `id_field` names the column that holds the feature ids, which are distinct integers.
    """

    geometry: Sequence[bytes | None] | None
    crs: str | None
    columns: Sequence[Column] = ()
    geometry_type: str = "Unknown"
    id_field: str | None = None
