"""An ensemble: each member gives one estimate, and those are the replicates."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ..fit import Fit, Mark
from .estimator import Estimator, Place, Reducing


@dataclass(frozen=True, eq=False)
class OverMembers(Reducing):
    """The layers of all members lie one after the other, and start at `offsets`."""

    inner: Estimator
    members: tuple[Estimator, ...]
    offsets: Array

    def fit(self, values: Array, place: Place) -> Fit:
        estimates = np.empty((len(self.members), values.shape[1]))
        lacks, unwhitened = np.zeros(values.shape[1], bool), replace(place, rho=None)
        for at, member in enumerate(self.members):
            own = member.fit(values[self.offsets[at] : self.offsets[at + 1]], unwhitened)
            estimates[at] = own.estimate
            lacks |= own.marks.get(Mark.NO_BASELINE, False)
        fit = self.inner.fit(estimates, place)
        if not lacks.any():
            return fit
        lacks &= np.isnan(estimates).all(axis=0)
        usable = np.where(lacks, len(estimates), fit.count)
        return replace(fit, usable=usable, marks={Mark.NO_BASELINE: lacks})
