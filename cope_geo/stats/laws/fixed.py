"""Scores that were made elsewhere: those of a compound, or of a file that holds nothing more."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from ...base.arrays import Array
from .law import Law


@dataclass(frozen=True, eq=False)
class Fixed(Law):
    """An upward score for each of some thresholds. It has no estimate, and so no bounds."""

    has_estimate: ClassVar[bool] = False
    thresholds: tuple[float, ...]
    scores: tuple[Array, ...]

    def answers(self, value: float) -> bool:
        return value in self.thresholds

    def score_of(self, value: Any, sign: int, strict: bool) -> Array:
        return self.scores[self.thresholds.index(value)].astype(float) * sign
