"""How a run reports its progress, and learns that it should stop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .errors import Cancelled


@dataclass(frozen=True)
class Monitor:
    """`progress` gets a stage's name and the share of it that is done."""

    progress: Callable[[str, float], None] = lambda stage, done: None
    cancelled: Callable[[], bool] = lambda: False

    def check(self) -> None:
        if self.cancelled():
            raise Cancelled
