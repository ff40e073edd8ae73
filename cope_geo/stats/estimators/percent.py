"""A change or a trend in percent of its baseline, by Fieller's method.

It is c% or more just when change - (c / 100) baseline >= 0, which is a linear contrast.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ..constants import CLEAR_BASELINE
from ..fit import Fit, Fitter
from ..laws.law import Law
from ..laws.tested import Fieller
from .ratio import Ratio


class PercentChange(Ratio):
    """The contrast is the change after scaling the early layers by 1 + c / 100."""

    def ratio(self, y: Array, change: Fit, level: Fit) -> tuple[Array, Law]:
        early = self.matrix[:, 0] == 0
        share = np.sum(level.residuals[early] ** 2, axis=0).astype(float)
        # The pooled error would hold a wet future's noise against a dry baseline.
        baseline = _if_clear(level.estimate, level.stderr * np.sqrt(share / early.mean()))
        percent, v0 = 100 * change.estimate / baseline, (100 * change.stderr / baseline) ** 2
        fields = y * np.where(early[:, None], 1 + np.nan_to_num(percent) / 100, 1)
        variance = v0, v0 * share / 50, v0 * share / 100**2
        stderr = np.sqrt(v0 * np.maximum(1 + share * ((1 + percent / 100) ** 2 - 1), 0))
        own_dof = change.dof.astype(np.float32)
        return fields, Fieller(percent, stderr, self.design.dof, variance, own_dof)


class PercentTrend(Ratio):
    """The baseline is the mean of the period."""

    def ratio(self, y: Array, change: Fit, level: Fit) -> tuple[Array, Law]:
        mean = _if_clear(level.estimate, level.stderr)
        percent = 100 * change.estimate / mean
        twice_covariance = self._both(y).stderr ** 2 - change.stderr**2 - level.stderr**2
        v0, v2 = (100 * change.stderr / mean) ** 2, (level.stderr / mean) ** 2
        variance = v0, -100 * twice_covariance / mean**2, v2
        stderr = np.sqrt(v0 + v2 * percent**2)
        return y, Fieller(percent, stderr, self.design.dof, variance, change.dof.astype(np.float32))

    @cached_property
    def _both(self) -> Fitter:
        return self.contrast(1, 1)


def _if_clear(level: Array, stderr: Array) -> Array:
    return np.where(level > CLEAR_BASELINE * stderr, level, np.nan)
