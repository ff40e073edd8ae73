"""Raise the critical value for the error of an estimated AR(1) coefficient.

The bootstrap's value stands for a chance of error at each point. Where the standard error is itself
uncertain, the same chance takes a larger value.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...base.arrays import Array
from .. import student
from ..roots import solve_decreasing
from ..survey import Fitting

_NODES, _MASS = np.polynomial.hermite_e.hermegauss(9)


class Corrected(Protocol):
    @property
    def fitting(self) -> Fitting: ...

    @property
    def noise(self) -> Mapping[str, Any]: ...


@dataclass(frozen=True)
class Widened:
    """A critical value by confidence, `plain`, after `widened`. It keeps no hold on the study."""

    plain: Callable[[float], float]
    fitting: Fitting
    noise: Mapping[str, Any]
    at_risk: Array

    @classmethod
    def of(cls, plain: Callable[[float], float], study: Corrected, at_risk: Array) -> Widened:
        return cls(plain, study.fitting, study.noise, at_risk)

    def __call__(self, confidence: float) -> float:
        return widened(self.plain(confidence), self, self.at_risk)


def widened(a: float, study: Corrected, at_risk: Array) -> float:
    """`at_risk` marks the cells at which an error is possible."""
    correlation = study.noise.get("corrected")
    if correlation is None or not at_risk.any():
        return a
    weight, dof = study.fitting.lattice.count(at_risk), study.fitting.fitter.design.dof
    used = weight > 0
    scale = np.exp(_NODES[:, None] * correlation.log_stderr_sd[used])

    def chance(bar: float) -> float:
        return float(_MASS @ student.upper_tail(bar * scale, dof) @ weight[used])

    target = float(student.upper_tail(a, dof)) * _MASS.sum() * weight.sum()
    return solve_decreasing(chance, target, a)
