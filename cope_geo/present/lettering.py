"""How much room a text takes, in ems. The reader's font is unknown, so the guess is generous."""

from __future__ import annotations

import unicodedata
from itertools import accumulate

LINE_HEIGHT = 1.4
_LONGEST_LINE = 11.0
_LATIN = {
    **dict.fromkeys(" ',.:;Iijl|", 0.34),
    **dict.fromkeys("!()-/[]frt", 0.43),
    **dict.fromkeys("#%&+<=>@MW^mw~", 1.0),
}


def ems(text: str) -> float:
    return sum(map(_ems, text))


def shortened(text: str, most: float) -> str:
    kept = sum(width <= most - _ems("…") for width in accumulate(map(_ems, text)))
    return text if ems(text) <= most else text[:kept].rstrip() + "…"


def name_lines(name: str) -> tuple[str, ...]:
    """One line, or two as even as the spaces allow. What is still too long is cut short."""
    name = name[:200]
    if ems(name) <= _LONGEST_LINE:
        return (name,)
    fitting = sum(width <= _LONGEST_LINE for width in accumulate(map(_ems, name)))
    breaks = [at for at in range(1, fitting + 1) if name[at - 1] in "-/" or name[at] == " "]
    at = min(breaks, key=lambda at: abs(2 * ems(name[:at]) - ems(name)), default=fitting)
    return name[:at].rstrip(), shortened(name[at:].lstrip(), _LONGEST_LINE)


def _ems(character: str) -> float:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return 0.0
    plain = unicodedata.normalize("NFD", character)[0]
    if plain.isascii():
        return _LATIN.get(plain, 0.79 if plain.isupper() else 0.64)
    is_small = character.islower() or unicodedata.bidirectional(character) in ("R", "AL")
    return 0.85 if is_small else 1.1
