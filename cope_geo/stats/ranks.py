"""Sen's slope, with Kendall's test of it against each threshold.

The slope passes c just when most pairs of layers have a slope above c, which is Kendall's S of
y - c t. The ranks of y - slope t stand in for the layers, and so give the bootstrap its residuals.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, count_true, offsets_of, spans
from . import student
from .design import make_design
from .fit import Fitter
from .scale import score_name

_CHUNK_PAIRS = 2**19
_SPREAD = 2.0  # the standard error is read off Sen's interval at so many of them
_MANY_TIES = 0.25  # of the pairs: when so many share the median slope, the run says so
_LIKE_PEARSON = 2.78  # S has the kurtosis of a correlation between so many times as many layers


@dataclass(frozen=True)
class Ranks:
    """`time` rises, in the units of the slope. The result is a row a layer, and then `extras`."""

    time: Array
    thresholds: tuple[float, ...]

    @property
    def extras(self) -> tuple[str, ...]:
        return ("estimate", "stderr", "tied", *map(score_name, self.thresholds))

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
        variance = total * (2 * count + 5) / 9
        spread = np.sqrt(np.maximum(variance, 1))
        ordered = np.ascontiguousarray(slopes.T)
        ordered.sort(axis=1)  # missing pairs come last

        def at(position: Array) -> Array:
            return ordered[np.arange(cells), np.clip(position, 0, np.maximum(total - 1, 0))]

        slope = (at((total - 1) // 2) + at(total // 2)) / 2
        reach = np.round(_SPREAD * spread / 2).astype(int)
        stderr = (at(total // 2 + reach) - at((total - 1) // 2 - reach)) / (2 * _SPREAD)
        ranks = _by_layer(_sides(slopes, slope), lags, -1)
        varies = ranks.any(axis=0)
        if (narrow := varies & (stderr == 0)).any():
            stderr[narrow] = self._least_squares_stderr(y[:, narrow])
        tied = varies & (count_true(slopes == slope) > np.maximum(_MANY_TIES * total, count))

        def score(c: float) -> Array:
            ties, lost = slopes == c, 0.0
            if ties.any():  # Kendall's: a group of t equal values takes t (t - 1) (2 t + 5) / 18
                others = _by_layer(ties.view(np.int8), lags, 1).astype(float)
                lost = np.sum(others * (2 * others + 7), axis=0) / 18
            s = _sides(slopes, c).sum(axis=0, dtype=np.int32)
            return _as_student(s / np.sqrt(np.maximum(variance - lost, 1)), count, n - 2)

        rows = [np.where(np.isnan(y), np.nan, ranks), slope, stderr, tied]
        return np.vstack([*rows, *map(score, self.thresholds)]).astype(y.dtype)

    def _least_squares_stderr(self, y: Array) -> Array:
        """It stands in where ties leave Sen's interval without a width."""
        line = np.column_stack([self.time, np.ones(len(y))])
        return Fitter(make_design(line, np.array([1.0, 0.0])))(y).stderr


def _by_layer(of_pairs: Array, lags: list[tuple[int, slice]], earlier: int) -> Array:
    """Each layer's sum over its pairs. In a pair, the earlier layer counts `earlier` times."""
    sums = np.zeros((len(lags) + 1, of_pairs.shape[1]), np.int16)
    for lag, pairs in lags:
        sums[lag:] += of_pairs[pairs]
        (np.add if earlier > 0 else np.subtract)(sums[:-lag], of_pairs[pairs], out=sums[:-lag])
    return sums


def _sides(slopes: Array, level: Array | float) -> Array:
    return (slopes > level).view(np.int8) - (slopes < level).view(np.int8)


def _as_student(z: Array, count: Array, dof: int) -> Array:
    """S is bounded, so its tails are lighter than the normal's, as those of a correlation are."""
    like = _LIKE_PEARSON * np.maximum(count, 3) - 2
    return student.convert(z * np.sqrt(like / np.maximum(like + 1 - z * z, 1)), like, dof)
