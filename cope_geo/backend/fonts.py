"""Fonts for text in any script. Matplotlib's own cover little beyond Europe."""

from __future__ import annotations

import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import matplotlib
from matplotlib import font_manager

from ..base.errors import CopeWarning, listing


def fit_fonts(texts: Sequence[Any]) -> None:
    """Give each text the fonts that it needs. One warning tells of all that cannot be shown."""
    lost: set[str] = set()
    for text in texts:
        families = list(text.get_fontfamily())
        missing = _lacking(text, families[0], set(text.get_text()) - {"\n"})
        for family in _families() if missing else ():
            rest = _lacking(text, family, missing)
            if rest != missing:
                families.append(family)
                missing = rest
            if not missing:
                break
        text.set_fontfamily(families)
        text.set_text(text.get_text().translate(dict.fromkeys(map(ord, missing), "?")))
        lost |= missing
    flaws = []
    if lost:
        flaws.append(
            f"No installed font has {listing(sorted(lost))}, so the plot shows ? instead. Install "
            "a font for that script, such as one of the Noto fonts."
        )
    if matplotlib.__version_info__ < (3, 11) and any(_needs_shaping(t.get_text()) for t in texts):
        flaws.append(
            "This matplotlib cannot join or order the letters of scripts such as Arabic, Hebrew "
            "and Devanagari, so the plot misspells them. Install matplotlib 3.11 or later."
        )
    if flaws:
        warnings.warn(" ".join(flaws), CopeWarning, stacklevel=4)


def _needs_shaping(text: str) -> bool:
    """Scripts that run from right to left, and those whose vowel signs move."""
    return any(
        unicodedata.bidirectional(one) in ("R", "AL") or unicodedata.category(one) == "Mc"
        for one in text
    )


def _lacking(text: Any, family: str, characters: set[str]) -> set[str]:
    wanted = text.get_fontproperties().copy()
    wanted.set_family(family)
    try:
        font = font_manager.get_font(font_manager.findfont(wanted))
    except (OSError, RuntimeError):  # a damaged font file
        return characters
    return {one for one in characters if not font.get_char_index(ord(one))}


def _families() -> Iterator[str]:
    """Those with a plain face, sans-serif first. Last Resort has only boxes."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and misses those that were installed later.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    names = {
        font.name
        for font in manager.ttflist
        if font.style == "normal" and font.weight in (400, 500, "normal", "regular")
    }
    for name in sorted(names, key=lambda name: ("Sans" not in name, name)):
        if not name.replace(" ", "").lstrip(".").startswith("LastResort"):
            yield name
