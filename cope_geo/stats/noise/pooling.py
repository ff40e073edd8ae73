"""Borrowing strength across the map, for quantities too noisy to estimate at one cell.

Serial correlation and skewness are both sums of one term per layer. Tiles add those terms up on
a coarse lattice. Since the terms of different layers are close to uncorrelated, their scatter
gives the variance of any smoothed map, however the noise is correlated in space. That variance
picks the amount of smoothing and says how far the result can be trusted.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...base.arrays import Array
from ..constants import (
    BANDWIDTHS,
    EVIDENT,
    LAYER_GROUPS,
    UNGROUPED_LAYERS,
)
from ..engine.products import product


@dataclass(frozen=True)
class Pooled:
    """A smoothed lattice field. `error` is its mean squared error; `mean` is over the map."""

    field: Array
    error: Array
    mean: float
    mean_variance: float
    weight: Array
    bandwidth: float
    scatter: Array

    def variance_at(self, bandwidth: float) -> Array:
        """The variance that the field would have if it were smoothed so."""
        return np.sum(smooth(self.scatter, self.weight, bandwidth) ** 2, axis=0)

    def stands_out(self, null: float) -> bool:
        """Whether the map as a whole, or a part of it, lies above `null` by more than chance."""
        whole = (self.mean - null) / math.sqrt(self.mean_variance + 1e-30)
        parts = ((self.field - null) / np.sqrt(self.error + 1e-30))[self.weight > 0]
        return whole > EVIDENT[0] or parts.max() > EVIDENT[1]


def smooth(sums: Array, weight: Array, bandwidth: float) -> Array:
    """The kernel-weighted mean of (..., rows, cols) bin sums."""
    first, second = (_kernel(size, bandwidth) for size in weight.shape)
    across = product(sums.reshape(-1, len(second)), second).reshape(sums.shape)
    return first @ across / (first @ weight @ second)


@lru_cache(maxsize=64)
def _kernel(size: int, bandwidth: float) -> Array:
    """Its floor lets the whole map speak for a place that is far from any data."""
    apart = np.subtract.outer(np.arange(size), np.arange(size))
    return np.exp(-0.5 * np.minimum(np.abs(apart) / bandwidth, 8) ** 2) + 1e-12


@lru_cache(maxsize=8)
def _membership(layers: int, count: int) -> Array:
    """(groups, layers). Neighbouring layers may be correlated, and fewer terms are quicker."""
    group = np.searchsorted(np.arange(count) * layers // count, np.arange(layers), "right") - 1
    return (group == np.arange(count)[:, None]).astype(np.float32)


def grouped(terms: Array, *, is_dated: bool = True) -> Array:
    """(layers, cells) terms, as the survey should sum them for `pool`."""
    most = LAYER_GROUPS if is_dated else UNGROUPED_LAYERS
    return product(_membership(len(terms), most), terms) if len(terms) > most else terms


def pool(terms: Array, layers: int, weight: Array) -> Pooled:
    """Smooth the sum of the `grouped` terms of `layers`, by the bandwidth of least error."""
    sizes = _membership(int(layers), len(terms)).sum(axis=1, dtype=float) / layers
    total = terms.sum(axis=0)
    share = weight / weight.sum()
    divisor = np.where(weight > 0, weight, np.inf)
    scatter = (terms - sizes[:, None, None] * total) * math.sqrt(
        len(terms) / max(len(terms) - 1, 1)
    )
    both = np.concatenate([total[None], scatter])
    raw = both / divisor
    candidates = []
    for bandwidth in BANDWIDTHS:
        smoothed = smooth(both, weight, bandwidth)
        field, field_scatter = smoothed[0], smoothed[1:]
        variance = np.einsum("jrc,jrc->rc", field_scatter, field_scatter)
        gap = raw - smoothed
        apart = np.einsum("jrc,jrc,rc->j", gap, gap, share)
        bias2 = float(apart[0] - apart[1:].sum())
        risk = bias2 + float(np.sum(share * variance))
        candidates.append((risk, bandwidth, field, variance, max(bias2, 0.0)))
    _, _, mean, mean_variance, _ = candidates[0]
    _, bandwidth, field, variance, bias2 = min(candidates, key=lambda candidate: candidate[0])
    return Pooled(
        field,
        variance + bias2,
        float(mean[0, 0]),
        float(mean_variance[0, 0]),
        weight,
        bandwidth,
        scatter,
    )
