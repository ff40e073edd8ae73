"""Raise the critical value for the error of an estimated AR(1) coefficient.

The bootstrap's value stands for a chance of error at each point. Where the standard error is itself
uncertain, the same chance takes a larger value.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from .. import student
from ..fitting import Setup
from ..roots import solve_decreasing
from ..study import Critical, Study

_NODES, _MASS = np.polynomial.hermite_e.hermegauss(9)
_ALIKE = 1e-3


def widening(plain: Critical, study: Study, at_risk: Array) -> Critical:
    """A critical value by confidence, after `widened`. It keeps no hold on the study."""
    setup, dof = study.setup, study.design.dof
    return lambda confidence: widened(plain(confidence), setup, dof, at_risk)


def widened(a: float, setup: Setup, dof: int, at_risk: Array) -> float:
    """`at_risk` marks the cells at which an error is possible."""
    if setup.rho_error is None or not at_risk.any():
        return a
    weight = setup.lattice.count(at_risk)
    # Bins whose errors are alike count as one, at their mean.
    alike = (setup.rho_error / _ALIKE).astype(int).ravel()
    weight, errors = (np.bincount(alike, one.ravel()) for one in (weight, weight * setup.rho_error))
    used = weight > 0
    scale = np.exp(_NODES[:, None] * errors[used] / weight[used])

    def chance(bar: float) -> float:
        return float(_MASS @ student.upper_tail(bar * scale, dof) @ weight[used])

    target = float(student.upper_tail(a, dof)) * _MASS.sum() * weight.sum()
    return solve_decreasing(chance, target, a)
