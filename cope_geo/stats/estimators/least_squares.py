"""A contrast of a linear model, fitted to the layers as they are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ...base.arrays import Array
from ..design import Design
from ..fit import Fit
from .estimator import Estimator, Place


@dataclass(frozen=True, eq=False)
class LeastSquares(Estimator):
    design: Design
    keeps_layers: ClassVar[bool] = True

    @property
    def is_least_squares(self) -> bool:
        return True

    def fit(self, values: Array, place: Place) -> Fit:
        return self.fitter(values, place.rho)
