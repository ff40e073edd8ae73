"""The in-period claim beside a lasting one that has another estimate, as AR(1) whitening gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from .law import Law, Rescaled


@dataclass(frozen=True, eq=False)
class AtLeast(Rescaled):
    """`inner`, which also decides what `other` decides. Their critical values are `a` and `b`."""

    inner: Law
    other: Law
    a: float
    b: float

    def score_of(self, value: Any, sign: int, strict: bool) -> Array:
        own = self.inner.score_of(value, sign, strict)
        other = self.other.score_of(value, sign, strict) * (self.a / self.b)
        return np.where((np.abs(other) >= self.a) & (np.abs(own) < self.a), other, own)

    def inverse(self, level: Any) -> Array:
        nearer = np.maximum if level > 0 else np.minimum
        return nearer(self.inner.inverse(level), self.other.inverse(level * self.b / self.a))
