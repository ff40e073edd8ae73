"""Of a flag that is repeated and does not add up, the last value counts, and a warning says so."""

from __future__ import annotations

from argparse import Action, ArgumentParser, Namespace
from typing import Any

from ..base.errors import listing
from ..base.urls import public_text

_GIVEN = "given_values"


class Last(Action):
    def __call__(
        self, parser: ArgumentParser, options: Namespace, value: Any, flag: str | None = None
    ) -> None:
        setattr(options, self.dest, value)
        if self.option_strings:
            words = value if isinstance(value, list) else [value]
            _note(options, self.option_strings[-1], " ".join(map(str, words)))


class Pairs(Action):
    """Pairs add up, but each key has one value."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, pair: Any, flag: str | None = None
    ) -> None:
        setattr(options, self.dest, [*(getattr(options, self.dest) or ()), pair])
        _note(options, f"{self.option_strings[-1]} {pair[0]}", pair[1])


def _note(options: Namespace, flag: str, text: str) -> None:
    vars(options).setdefault(_GIVEN, {}).setdefault(flag, []).append(public_text(text))


def dropped(options: Namespace) -> list[str]:
    return [
        f"{flag} was given more than once, and only the last counts: {texts[-1]}. Dropped: "
        f"{listing(others, len(others))}. Run the command once for each."
        for flag, texts in getattr(options, _GIVEN, {}).items()
        if (others := [text for text in dict.fromkeys(texts) if text != texts[-1]])
    ]
