"""The paper's statistic: T = (estimate - c) / stderr."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from ..design import ROUNDING
from .law import Law


@dataclass(frozen=True, eq=False)
class Student(Law):
    estimate: Array
    stderr: Array
    dof: int

    def score_of(self, value: Any, sign: int, strict: bool) -> Array:
        return t_statistic(self.estimate, self.stderr, value, sign, strict=strict)

    def inverse(self, level: Any) -> Array:
        with np.errstate(invalid="ignore"):
            return self.estimate - np.where(self.stderr == 0, 0, level * self.stderr)


def t_statistic(
    estimate: Array, stderr: Array, threshold: Any, sign: int, *, strict: bool = False
) -> Array:
    """T, positive on the side that `sign` asks about.

    A constant cell gets plus or minus infinity. On the threshold itself it passes, unless `strict`.
    """
    t = estimate - threshold
    t *= sign
    constant = stderr == 0
    slack = ROUNDING * np.abs(np.broadcast_to(threshold, t.shape)[constant])
    passes = t[constant] > 0 if strict else t[constant] >= -slack
    with np.errstate(divide="ignore", invalid="ignore"):
        t /= stderr
    t[constant] = np.where(passes, np.inf, -np.inf)
    return t
