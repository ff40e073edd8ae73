"""Raise the critical value for what the bootstrap cannot see.

The bootstrap's value stands for a chance of error at each point. Where T is skewed, or its
standard error rests on an estimated correlation, the same chance takes a larger value.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from .. import student
from ..roots import solve_decreasing
from ..study import Study
from .skew import symmetrise

_NODES, _MASS = np.polynomial.hermite_e.hermegauss(9)


def widened(a: float, study: Study, at_risk: Array, *, for_skew: bool = True) -> float:
    """`at_risk` marks the cells at which an error is possible."""
    correlation, skew = study.noise.get("corrected"), study.noise.get("skew")
    skew = skew if for_skew and skew and skew.evident else None
    if (correlation is None and skew is None) or not at_risk.any():
        return a
    weight, dof = study.fitting.lattice.count(at_risk), study.design.dof
    used = weight > 0
    share = weight[used] / weight.sum()
    scale, mass = np.ones((1, 1)), np.ones(1)
    if correlation is not None:
        scale = np.exp(_NODES[:, None] * correlation.log_stderr_sd[used])
        mass = _MASS / _MASS.sum()
    coupling = third = np.zeros(len(share))
    if skew is not None:
        coupling, third = skew.coupling[used], skew.third[used]

    def chance(bar: float) -> float:
        above = student.upper_tail(symmetrise(bar * scale, coupling, third), dof)
        if skew is None:
            return float(2 * mass @ above @ share)
        below = student.upper_tail(-symmetrise(-bar * scale, coupling, third), dof)
        return float(mass @ (above + below) @ share)

    return solve_decreasing(chance, 2 * float(student.upper_tail(a, dof)), a)
