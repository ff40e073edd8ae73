"""Numbers and pairs, as people type them into the dialog."""

from __future__ import annotations

import re

from cope_geo.base.errors import CopeError, option
from cope_geo.base.text import plain_signs

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_BETWEEN_DIGITS = re.compile(r"(?<=\d),(?=\d)")


def thresholds(text: str | None) -> list[float]:
    """A lone comma between digits is a decimal mark, unless the text has a decimal point.

    Semicolons, spaces and every other comma separate.
    """
    typed = plain_signs(text or "").strip("; ")
    words = re.split(r"[;,\s]*[;\s][;,\s]*", typed)
    joined = [word for word in words if _BETWEEN_DIGITS.search(word)]
    is_decimal = "." not in typed and all(word.count(",") == 1 for word in joined)
    for word in joined:
        # No one lists a number as 000 or 050.
        if _THOUSANDS.fullmatch(word) and (is_decimal or ",0" in word):
            plain = word.replace(",", "")
            other = word.replace(",", "." if is_decimal else "; ")
            raise CopeError(
                f"{option('threshold')} {word} could mean {plain} or {other}. Type the one that "
                "you mean."
            )
    if is_decimal:
        words = [_BETWEEN_DIGITS.sub(".", word) for word in words]
    elif joined and ";" in typed:
        raise CopeError(
            f"{option('threshold')} {typed} has commas that could be decimal marks or could "
            "separate numbers. Keep to one decimal mark, with semicolons between the numbers."
        )
    try:
        return [float(piece) for word in words for piece in word.split(",")]
    except ValueError:
        raise CopeError(
            f"{option('threshold')} must be a number, such as 1.5 or 1,5, or several with "
            f"semicolons between them; got {text!r}."
        ) from None


def understood(numbers: list[float]) -> str:
    """For the log, so that a misreading shows."""
    shown = "; ".join(f"{number:.15g}" for number in numbers)
    if len(numbers) == 1:
        return f"The threshold was read as {shown}"
    return f"{len(numbers)} thresholds were read: {shown}"


def selection(text: str | None) -> dict[str, str]:
    pairs = [piece.partition("=") for piece in re.split(r"[;,]", text or "") if piece.strip()]
    if not all(equals for _, equals, _ in pairs):
        raise CopeError(f"{option('select')} must look like level=850; got {text!r}.")
    chosen: dict[str, str] = {}
    for dim, value in ((dim.strip(), value.strip()) for dim, _, value in pairs):
        if chosen.setdefault(dim, value) != value:
            raise CopeError(
                f"{option('select')} gives {dim} both {chosen[dim]} and {value}. Keep one, and run "
                "again for the other."
            )
    return chosen
