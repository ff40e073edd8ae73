"""Sen's slope, with Kendall's test of it against each threshold.

The slope passes c just when most pairs of layers have a slope above c, which is Kendall's S of
y - c t. The ranks of y - slope t stand in for the layers, and so give the bootstrap its residuals.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, offsets_of, spans
from . import student
from .scale import score_name

_CHUNK_PAIRS = 2**19
_SPREAD = 2.0  # the standard error is read off Sen's interval at so many of them
_LIKE_PEARSON = 2.78  # S has the kurtosis of a correlation between so many times as many layers


@dataclass(frozen=True)
class Ranks:
    """`time` rises, in the units of the slope. The result is a row a layer, and then `extras`."""

    time: Array
    thresholds: tuple[float, ...]

    @property
    def extras(self) -> tuple[str, ...]:
        return ("estimate", "stderr", *map(score_name, self.thresholds))

    def __call__(self, values: Array) -> Array:
        n = len(values)
        flat = values.reshape(n, -1)
        some = spans(flat.shape[1], max(8, 2 * _CHUNK_PAIRS // n**2))
        rows = np.hstack([self._of(np.ascontiguousarray(flat[:, cells])) for cells in some])
        return rows.reshape(-1, *values.shape[1:])

    def _of(self, y: Array) -> Array:
        n, cells = y.shape
        ends = offsets_of(np.arange(n - 1, 0, -1))
        lags = list(enumerate(map(slice, ends, ends[1:]), start=1))
        slopes = np.empty((ends[-1], cells), y.dtype)
        for lag, pairs in lags:
            np.subtract(y[lag:], y[:-lag], out=slopes[pairs])
            slopes[pairs] /= (self.time[lag:] - self.time[:-lag]).astype(y.dtype)[:, None]
        count = n - np.isnan(y).sum(axis=0)
        total = count * (count - 1) // 2
        spread = np.sqrt(np.maximum(total * (2 * count + 5) / 9, 1))
        ordered = np.ascontiguousarray(slopes.T)
        ordered.sort(axis=1)  # missing pairs come last

        def at(position: Array) -> Array:
            return ordered[np.arange(cells), np.clip(position, 0, np.maximum(total - 1, 0))]

        slope = (at((total - 1) // 2) + at(total // 2)) / 2
        reach = np.round(_SPREAD * spread / 2).astype(int)
        stderr = (at(total // 2 + reach) - at((total - 1) // 2 - reach)) / (2 * _SPREAD)
        sides, ranks = _sides(slopes, slope), np.zeros((n, cells), np.int16)
        for lag, pairs in lags:
            ranks[lag:] += sides[pairs]
            ranks[:-lag] -= sides[pairs]
        scores = [
            _as_student(_sides(slopes, c).sum(axis=0, dtype=np.int32) / spread, count, n - 2)
            for c in self.thresholds
        ]
        return np.vstack([np.where(np.isnan(y), np.nan, ranks), slope, stderr, *scores]).astype(
            y.dtype
        )


def _sides(slopes: Array, level: Array | float) -> Array:
    return (slopes > level).view(np.int8) - (slopes < level).view(np.int8)


def _as_student(z: Array, count: Array, dof: int) -> Array:
    """S is bounded, so its tails are lighter than the normal's, as those of a correlation are."""
    like = _LIKE_PEARSON * np.maximum(count, 3) - 2
    return student.convert(z * np.sqrt(like / np.maximum(like + 1 - z * z, 1)), like, dof)
