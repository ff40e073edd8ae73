"""What a run has to tell the user besides its result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

OF_THRESHOLD = "threshold"  # true of one threshold, and not of another
OF_FILE = "file"  # about the file that a result was loaded from
OF_PART = "part"  # passed on from one of the results that a compound joins


@dataclass(frozen=True)
class Note:
    """A warning is a doubt about the result. Any other note says what was assumed or done.

    `text` keeps the marks of its options. A program goes by `code`, and never by the text.
    """

    text: str
    is_warning: bool = False
    code: str = ""


class Notes:
    """Each note once, in the order in which they came."""

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        self._notes = dict.fromkeys(notes)

    def remark(self, text: str, code: str = "") -> None:
        self._notes[Note(text, False, code)] = None

    def warn(self, text: str, code: str = "") -> None:
        self._notes[Note(text, True, code)] = None

    @property
    def remarks(self) -> list[str]:
        return [note.text for note in self if not note.is_warning]

    @property
    def warnings(self) -> list[str]:
        return [note.text for note in self if note.is_warning]

    def __iter__(self) -> Iterator[Note]:
        return iter(list(self._notes))

    def __add__(self, other: Iterable[Note]) -> Notes:
        return Notes([*self, *other])

    def copy(self) -> Notes:
        return Notes(self)
