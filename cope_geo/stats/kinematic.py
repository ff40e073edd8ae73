"""The Gaussian kinematic formula on the contour (the paper's section 3.2.2)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..base.arrays import Array


def contour_length(starts: Array, ends: Array) -> float:
    """L1: the summed distance between (n, segments) residual vectors scaled to unit length."""
    return float(np.linalg.norm(_unit(starts) - _unit(ends), axis=0).sum())


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors.astype(np.float64), axis=0), 1e-12)


def exceedance(a: float, open_lines: int, length: float) -> float:
    """The approximate chance that |G| passes `a` somewhere on the contour."""
    return open_lines * math.erfc(a / math.sqrt(2)) + length * math.exp(-a * a / 2) / math.pi


def solve_decreasing(function: Callable[[float], float], target: float, low: float) -> float:
    """The least a >= `low` at which a decreasing function is down to `target`."""
    if function(low) <= target:
        return low
    high = low + 1.0
    while function(high) > target and high < 1e6:
        low, high = high, 2 * high
    while high - low > 1e-6 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) > target else (low, middle)
    return high
