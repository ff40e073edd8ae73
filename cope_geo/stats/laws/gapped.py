"""A cell that lacks layers has fewer degrees of freedom. Its score keeps its tail probability."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from .. import student
from .law import Law, Rescaled


@dataclass(frozen=True, eq=False)
class Gapped(Rescaled):
    inner: Law
    own_dof: Array

    def score_of(self, value: Any, sign: int, strict: bool) -> Array:
        return to_one_scale(self.inner.score_of(value, sign, strict), self.own_dof, self.dof)

    def inverse(self, level: Any) -> Array:
        own = student.convert(np.asarray(level), self.dof, self.own_dof)
        return self.inner.inverse(np.where(self.own_dof == self.dof, level, own))


def to_one_scale(t: Array, own: Array, dof: int) -> Array:
    """From each cell's `own` degrees of freedom to `dof`, in place."""
    some = np.isfinite(t) & (own != dof)
    t[some] = student.convert(t[some], own[some], dof)
    return t
