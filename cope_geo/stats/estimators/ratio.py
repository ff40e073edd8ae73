"""What the estimators of a change relative to its baseline share.

The baseline's own error counts. The residual fields are those of the ratio.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Array, count_true
from ..design import Design, make_design
from ..fit import Fit, Fitter, Mark
from ..laws.law import Law
from .estimator import Estimator, Place


@dataclass(frozen=True, eq=False)
class Ratio(Estimator):
    """`matrix` is the model's: the change, the baseline's level, and then any others."""

    design: Design
    matrix: Array

    def fit(self, values: Array, place: Place) -> Fit:
        y = values.astype(float)
        change = self.change(y)
        with np.errstate(divide="ignore", invalid="ignore"):
            fields, law = self.ratio(y, change, self.level(y))
        lacks = np.isnan(law.estimate)
        fit = self.fitter(np.where(lacks, np.nan, fields).astype(values.dtype)).judged_by(law)
        usable = len(values) - count_true(np.isnan(values))
        return replace(
            fit, usable=usable, marks={Mark.NO_BASELINE: lacks & ~np.isnan(change.estimate)}
        )

    @abstractmethod
    def ratio(self, y: Array, change: Fit, level: Fit) -> tuple[Array, Law]:
        """The fields, and a law whose estimate is NaN where there is no baseline."""

    @cached_property
    def change(self) -> Fitter:
        return self.contrast(1, 0)

    @cached_property
    def level(self) -> Fitter:
        return self.contrast(0, 1)

    def contrast(self, change: float, level: float) -> Fitter:
        others = np.zeros(self.matrix.shape[1] - 2)
        design = make_design(self.matrix, np.r_[change, level, others])
        return Fitter(replace(design, shape=self.design.shape))
