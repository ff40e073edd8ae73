"""A change relative to its baseline: in percent, or in the baseline's standard deviations.

Each threshold gets its own statistic, in which the baseline's error counts. The layers are replaced
by ones whose residuals are those of the ratio, for the bootstrap and the noise corrections.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, spans
from . import student
from .design import NO_BASELINE, Design, make_design
from .fit import Fit, Fitter, t_statistic
from .scale import score_name, to_one_scale

CLEAR = 4.0  # standard errors by which a baseline must lie above 0
_CHUNK_VALUES = 2**18


@dataclass(frozen=True)
class Ratio(ABC):
    """`matrix` is the model's: the change, the baseline's level, and then any others.

    The result is a row a layer, and then `extras`.
    """

    matrix: Array
    thresholds: Sequence[float]

    @property
    def extras(self) -> tuple[str, ...]:
        return ("estimate", "stderr", *map(score_name, self.thresholds), NO_BASELINE)

    def __call__(self, values: Array) -> Array:
        flat = values.reshape(len(values), -1)
        rows = np.empty((len(flat) + len(self.extras), flat.shape[1]), values.dtype)
        fitters = self._fitters()
        for cells in spans(flat.shape[1], max(64, _CHUNK_VALUES // len(flat))):
            y = flat[:, cells].astype(float)
            change = fitters[0](y)
            with np.errstate(divide="ignore", invalid="ignore"):
                found = np.vstack(self._of(y, change, fitters))
            lacks = np.isnan(found[len(y)])
            rows[:-1, cells] = np.where(lacks, np.nan, found)
            rows[: len(y), cells][:, lacks] = y[:, lacks]  # so that they are not counted as empty
            rows[-1, cells] = lacks & ~np.isnan(change.estimate)
        return rows.reshape(-1, *values.shape[1:])

    def _fitters(self) -> list[Fitter]:
        return [Fitter(self._design(1, 0)), Fitter(self._design(0, 1))]

    def _design(self, change: float, level: float) -> Design:
        return make_design(self.matrix, np.r_[change, level, np.zeros(self.matrix.shape[1] - 2)])

    @abstractmethod
    def _of(self, y: Array, change: Fit, fitters: list[Fitter]) -> list[Array]:
        """The layers, the estimate (NaN without a baseline), its error, and the scores."""


class PercentChange(Ratio):
    """Fieller's: a change of c% or more is future - (1 + c / 100) baseline >= 0."""

    def _of(self, y: Array, change: Fit, fitters: list[Fitter]) -> list[Array]:
        early = self.matrix[:, :1] == 0
        baseline = fitters[1](y)
        # The pooled error would hold a wet future's noise against a dry baseline.
        share = np.sum(baseline.residuals[early[:, 0]] ** 2, axis=0) / early.mean()
        level = _if_clear(baseline.estimate, baseline.stderr * np.sqrt(share))
        ratio = change.estimate / level

        def scaled(by: Array | float) -> Array:
            return y * np.where(early, 1 + by, 1)

        layers = scaled(np.nan_to_num(ratio))
        scores = [_score(fitters[0](scaled(c / 100)), fitters[0]) for c in self.thresholds]
        return [layers, 100 * ratio, 100 * fitters[0](layers).stderr / level, *scores]


class PercentTrend(Ratio):
    """A trend of c% of the mean or more is slope - (c / 100) mean >= 0."""

    def _fitters(self) -> list[Fitter]:
        return super()._fitters() + [Fitter(self._design(1, -c / 100)) for c in self.thresholds]

    def _of(self, y: Array, change: Fit, fitters: list[Fitter]) -> list[Array]:
        mean = fitters[1](y)
        level = _if_clear(mean.estimate, mean.stderr)
        ratio = change.estimate / level
        stderr = np.hypot(change.stderr, ratio * mean.stderr) / level
        return [y, 100 * ratio, 100 * stderr, *(_score(one(y), one) for one in fitters[2:])]


class SignalToNoise(Ratio):
    """The change over the baseline's standard deviation s, with Hedges' correction.

    The score is the normal approximation to the noncentral t. The variance of s follows the
    baseline's kurtosis, where that is above the normal's.
    """

    def _of(self, y: Array, change: Fit, fitters: list[Fitter]) -> list[Array]:
        early = self.matrix[:, 0] == 0
        residuals = _residuals(y, change, self.matrix[:, 0], fitters[1](y).estimate)
        terms = np.linalg.matrix_rank(self.matrix[early])
        counts = [np.sum(~np.isnan(y[part]), axis=0) for part in (early, ~early)]
        dof, later_dof = (np.where(count > terms, count - terms, np.nan) for count in counts)
        squares = residuals[early] ** 2
        sd = np.sqrt(squares.sum(axis=0) / dof)
        sd = np.where(sd > 1e-6 * np.linalg.norm(residuals, axis=0), sd, np.nan)
        raw = change.estimate / sd
        estimate = raw * (1 - 3 / (4 * dof - 1))
        kurtosis = counts[0] * np.sum(squares**2, axis=0) / squares.sum(axis=0) ** 2
        later = np.sum(residuals[~early] ** 2, axis=0) / later_dof / sd**2
        stderr = np.sqrt(
            1 / counts[0] + later / counts[1] + raw**2 * np.maximum(kurtosis - 1, 2) / (4 * dof)
        )
        layers = residuals / sd
        layers[early] += raw * (squares / sd**2 - dof / counts[0]) / 2
        scores = [
            student.from_normal((estimate - c) / stderr, fitters[0].design.dof)
            for c in self.thresholds
        ]
        return [np.where(np.isnan(y), np.nan, layers), estimate, stderr, *scores]


def _residuals(y: Array, change: Fit, late: Array, level: Array) -> Array:
    """In the data's units. Unit residuals times the data give their length."""
    centred = np.nan_to_num(y - level - late[:, None] * change.estimate)
    return change.residuals * np.einsum("jc,jc->c", change.residuals, centred)


def _if_clear(level: Array, stderr: Array) -> Array:
    return np.where(level > CLEAR * stderr, level, np.nan)


def _score(fit: Fit, fitter: Fitter) -> Array:
    t = t_statistic(fit.estimate, fit.stderr, 0.0, 1)
    to_one_scale(t, fit.dof, fitter.design.dof)
    return t
