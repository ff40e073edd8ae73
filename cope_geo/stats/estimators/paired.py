"""The differences within pairs of layers."""

from __future__ import annotations

from dataclasses import dataclass

from ...base.arrays import Array
from ..fit import Fit
from .estimator import Estimator, Place, Reducing


@dataclass(frozen=True, eq=False)
class Paired(Reducing):
    """The layers are all those before, and then all those after."""

    inner: Estimator

    def fit(self, values: Array, place: Place) -> Fit:
        half = len(values) // 2
        return self.inner.fit(values[half:] - values[:half], place)
