"""Skewed data that misses its rare values has both a low mean and a low spread.

So T has a long tail on that side. There the score is the signed root of a shifted gamma's deviance,

    sqrt(2 (ln(1 + x) - x / (1 + x))) / b,   with b = |bend| / 2 and x = b |T|.

The other side keeps Student's scale, which errs on the safe side.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from .law import Law, Rescaled

_STRAIGHT = 1e-4  # under this |T bend| the formula is T, and would only lose digits
_NEWTON_STEPS = 8


@dataclass(frozen=True, eq=False)
class Skewed(Rescaled):
    """The standard error changes by a share `bend` / 2 for each one that the mean moves."""

    inner: Law
    bend: Array

    def score_of(self, value: Any, sign: int, strict: bool) -> Array:
        t = self.inner.score_of(value, sign, strict)
        with np.errstate(invalid="ignore"):
            long = np.isfinite(t) & (t * self.bend * sign < -_STRAIGHT)
        b = np.abs(self.bend[long]).astype(float) / 2
        x = np.abs(t[long]) * b
        t[long] = np.copysign(np.sqrt(2 * (np.log1p(x) - x / (1 + x))) / b, t[long])
        return t

    def inverse(self, level: Any) -> Array:
        t = np.full(self.bend.shape, level, float)
        long = t * self.bend < -_STRAIGHT
        b = np.abs(self.bend[long]).astype(float) / 2
        # With y = ln(1 + x), the equation is y + exp(-y) - 1 = (b level)² / 2.
        goal = (b * t[long]) ** 2 / 2
        y = goal + np.sqrt(2 * goal)
        for _ in range(_NEWTON_STEPS):
            y += (y + np.expm1(-y) - goal) / np.expm1(-y)
        with np.errstate(over="ignore"):
            t[long] = np.copysign(np.expm1(y) / b, t[long])
        return self.inner.inverse(t)

    def slopes(self) -> tuple[Array, Array]:
        (up, down), slope = self.inner.slopes(), self.bend * self.stderr
        return up + np.maximum(slope, 0), down + np.maximum(-slope, 0)
