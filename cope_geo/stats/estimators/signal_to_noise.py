"""A change over the baseline's standard deviation s, with Hedges' correction.

The score is the normal approximation to the noncentral t. The variance of s follows the baseline's
kurtosis, where that is above the normal's.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ..fit import Fit
from ..laws.law import Law
from ..laws.tested import Normal
from .ratio import Ratio

_LEAST_SPREAD = 1e-6  # of all residuals: a baseline that varies less is constant but for rounding


class SignalToNoise(Ratio):
    def ratio(self, y: Array, change: Fit, level: Fit) -> tuple[Array, Law]:
        early = self.matrix[:, 0] == 0
        residuals = _residuals(y, change, self.matrix[:, 0], level.estimate)
        terms = np.linalg.matrix_rank(self.matrix[early])
        counts = [np.sum(~np.isnan(y[part]), axis=0) for part in (early, ~early)]
        dof, later_dof = (np.where(count > terms, count - terms, np.nan) for count in counts)
        squares = residuals[early] ** 2
        sd = np.sqrt(squares.sum(axis=0) / dof)
        sd = np.where(sd > _LEAST_SPREAD * np.linalg.norm(residuals, axis=0), sd, np.nan)
        raw = change.estimate / sd
        estimate = raw * (1 - 3 / (4 * dof - 1))
        kurtosis = counts[0] * np.sum(squares**2, axis=0) / squares.sum(axis=0) ** 2
        later = np.sum(residuals[~early] ** 2, axis=0) / later_dof / sd**2
        stderr = np.sqrt(
            1 / counts[0] + later / counts[1] + raw**2 * np.maximum(kurtosis - 1, 2) / (4 * dof)
        )
        fields = residuals / sd
        fields[early] += raw * (squares / sd**2 - dof / counts[0]) / 2
        return np.where(np.isnan(y), np.nan, fields), Normal(estimate, stderr, self.design.dof)


def _residuals(y: Array, change: Fit, late: Array, level: Array) -> Array:
    """In the data's units. Unit residuals times the data give their length."""
    centred = np.nan_to_num(y - level - late[:, None] * change.estimate)
    return change.residuals * np.einsum("jc,jc->c", change.residuals, centred)
