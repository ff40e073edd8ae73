"""Borrowing strength across the map, for quantities too noisy to estimate at one cell.

Serial correlation and skewness are both sums of one term per layer. Tiles add those terms up on
a coarse lattice. Since the terms of different layers are close to uncorrelated, their scatter
gives the variance of any smoothed map, however the noise is correlated in space. That variance
picks the amount of smoothing and says how far the result can be trusted.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ..products import product

_BINS = 32  # along the longer side of the map
_BANDWIDTHS = (math.inf, 16.0, 8.0, 4.0, 2.0, 1.0, 0.5)  # in bins


@dataclass(frozen=True)
class Lattice:
    """Square bins of `size` cells over the map."""

    size: int
    shape: tuple[int, int]

    @classmethod
    def over(cls, shape: tuple[int, int]) -> Lattice:
        size = math.ceil(max(shape) / _BINS)
        return cls(size, (math.ceil(shape[0] / size), math.ceil(shape[1] / size)))

    def sums(self, fields: Array, rows: Array, cols: Array) -> tuple[slice, slice, Array]:
        """Sum (k, rows, cols) fields of a window over the bins that it touches."""
        down, across = rows // self.size, cols // self.size
        first, second = (
            (bins[:, None] == np.arange(bins[0], bins[-1] + 1)).astype(np.float32)
            for bins in (down, across)
        )
        narrow = product(fields.reshape(-1, len(cols)), second).reshape(len(fields), len(rows), -1)
        return slice(down[0], down[-1] + 1), slice(across[0], across[-1] + 1), first.T @ narrow

    def count(self, marked: Array) -> Array:
        """How many cells of a boolean map lie in each bin."""
        starts = [np.arange(0, size, self.size) for size in marked.shape]
        narrow = np.add.reduceat(marked, starts[1], axis=1, dtype=np.int64)
        return np.add.reduceat(narrow, starts[0], axis=0)

    def at(self, field: Array, rows: Array, cols: Array) -> Array:
        """Interpolate a lattice field to the cells of a window."""
        first, second = (
            np.maximum(
                0,
                1
                - np.abs(
                    np.clip((index + 0.5) / self.size - 0.5, 0, bins - 1)[:, None] - np.arange(bins)
                ),
            )
            for index, bins in ((rows, self.shape[0]), (cols, self.shape[1]))
        )
        return first @ field @ second.T


@dataclass(frozen=True)
class Pooled:
    """A smoothed lattice field. `error` is its mean squared error; `mean` is over the map."""

    field: Array
    error: Array
    mean: float
    mean_variance: float
    weight: Array
    bandwidth: float

    def stands_out(self, null: float, *, both_sides: bool) -> bool:
        """Whether the map as a whole, or a part of it, differs from `null` by more than chance."""
        whole = (self.mean - null) / math.sqrt(self.mean_variance + 1e-30)
        parts = ((self.field - null) / np.sqrt(self.error + 1e-30))[self.weight > 0]
        if both_sides:
            return abs(whole) > 2.5 or float(np.abs(parts).max()) > 4
        return whole > 2 or float(parts.max()) > 3.5


def smooth(sums: Array, weight: Array, bandwidth: float) -> Array:
    """The kernel-weighted mean of (..., rows, cols) bin sums."""
    first, second = (
        np.exp(-0.5 * (np.subtract.outer(np.arange(size), np.arange(size)) / bandwidth) ** 2)
        + 1e-12
        for size in weight.shape
    )
    return first @ sums @ second / (first @ weight @ second)


def pool(terms: Array, weight: Array) -> Pooled:
    """Smooth the sum of (layers, rows, cols) terms with the bandwidth of least estimated error."""
    total = terms.sum(axis=0)
    share = weight / weight.sum()
    divisor = np.where(weight > 0, weight, np.inf)
    scatter = (terms - total / len(terms)) * math.sqrt(len(terms) / max(len(terms) - 1, 1))
    raw, raw_scatter = total / divisor, scatter / divisor
    candidates = []
    for bandwidth in _BANDWIDTHS:
        field, field_scatter = smooth(total, weight, bandwidth), smooth(scatter, weight, bandwidth)
        variance = np.einsum("jrc,jrc->rc", field_scatter, field_scatter)
        gap = raw_scatter - field_scatter
        bias2 = float(np.sum(share * ((raw - field) ** 2 - np.einsum("jrc,jrc->rc", gap, gap))))
        risk = bias2 + float(np.sum(share * variance))
        candidates.append((risk, bandwidth, field, variance, max(bias2, 0.0)))
    _, _, mean, mean_variance, _ = candidates[0]
    _, bandwidth, field, variance, bias2 = min(candidates, key=lambda candidate: candidate[0])
    return Pooled(
        field, variance + bias2, float(mean[0, 0]), float(mean_variance[0, 0]), weight, bandwidth
    )
