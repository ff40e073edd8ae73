"""Raise the critical value for the error of an estimated AR(1) coefficient.

The bootstrap's value stands for a chance of error at each point. Where the standard error is itself
uncertain, the same chance takes a larger value.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from .. import student
from ..roots import solve_decreasing
from ..study import Study

_NODES, _MASS = np.polynomial.hermite_e.hermegauss(9)


def widened(a: float, study: Study, at_risk: Array) -> float:
    """`at_risk` marks the cells at which an error is possible."""
    correlation = study.noise.get("corrected")
    if correlation is None or not at_risk.any():
        return a
    weight, dof = study.fitting.lattice.count(at_risk), study.design.dof
    used = weight > 0
    scale = np.exp(_NODES[:, None] * correlation.log_stderr_sd[used])

    def chance(bar: float) -> float:
        return float(_MASS @ student.upper_tail(bar * scale, dof) @ weight[used])

    target = float(student.upper_tail(a, dof)) * _MASS.sum() * weight.sum()
    return solve_decreasing(chance, target, a)
