"""Text as people type and paste it."""

from __future__ import annotations

import fnmatch
import os
from collections.abc import Iterable

# The minus sign, and the hyphens and dashes that word processors put in its place.
_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-"))


def plain_signs(text: str) -> str:
    return text.translate(_SIGNS)


def ending(path: str) -> str:
    return os.path.splitext(path.rstrip("/\\"))[1].lower()


def matching_names(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that `wanted` means: itself, in any case, or a pattern or list such as F*,G1."""
    names = list(names)
    pieces = [piece.strip().lower().replace("[", "[[]") for piece in wanted.split(",")]
    return (
        [name for name in names if name == wanted]
        or [name for name in names if name.lower() == wanted.lower()]
        or [name for name in names if any(fnmatch.fnmatchcase(name.lower(), p) for p in pieces)]
    )
