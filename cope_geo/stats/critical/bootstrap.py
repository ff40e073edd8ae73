"""What the multiplier bootstraps share: the multipliers, and the quantile of the maxima."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from .. import student


def draw_multipliers(n: int, n_boot: int, seed: int, *, normal: bool) -> Array:
    """(n_boot, n) random signs, or standard normals. Every cell and every tile uses the same."""
    generator = np.random.default_rng(seed)
    if normal:
        return generator.standard_normal((n_boot, n), dtype=np.float32)
    return (generator.random((n_boot, n)) >= 0.5) * np.float32(2) - np.float32(1)


def _rank(n_boot: int, confidence: float) -> int:
    return math.ceil(confidence * (n_boot + 1) - 1e-9)


def upper_quantile(maxima: Array, confidence: float) -> float:
    """The order statistic that a further replicate stays under with at least this probability."""
    rank = min(_rank(len(maxima), confidence), len(maxima)) - 1
    return float(np.partition(maxima, rank)[rank])


@dataclass(frozen=True)
class Quantiles:
    """The maxima are exact from the run's own quantile up, so any higher one comes free."""

    maxima: Array
    dof: int

    def __call__(self, confidence: float) -> float:
        return max(upper_quantile(self.maxima, confidence), student.quantile(confidence, self.dof))


def has_quantile(n_boot: int, confidence: float) -> bool:
    return _rank(n_boot, confidence) <= n_boot
