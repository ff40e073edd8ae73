"""The strict test of inclusion, and its rate over many trials."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.recipe import solve_for
from ..base.arrays import Array
from ..job.settings import Settings
from ..stats.contour import find_crossings
from ..stats.design import Design
from ..stats.passes import whole
from ..stats.solve import Layers


@dataclass(frozen=True)
class Case:
    """`draw` makes the layers of one trial, whose contrast has the value `truth`."""

    name: str
    truth: Array
    threshold: float
    design: Design
    draw: Callable[[np.random.Generator], Array]
    dated: bool = False


@dataclass(frozen=True)
class Coverage:
    covered: float
    undecided: float


def covers(statistic: Array, a: float, excess: Array) -> bool:
    """Inclusion at every cell, and |T| <= a along the true contour. `excess` is truth - c."""
    excess = np.where(np.isnan(statistic), np.nan, excess)
    if np.any((statistic >= a) & (excess < 0)) or np.any((statistic < -a) & (excess >= 0)):
        return False
    return bool(np.all(np.abs(find_crossings(excess).carry(statistic.ravel())) <= a))


def measure(case: Case, trials: int, settings: Settings, *, as_paper: bool = False) -> Coverage:
    """`as_paper` is Algorithm 1 to the letter: independent layers, and RSS divided by n."""
    settings = replace(settings, threshold=(case.threshold,))
    inflation = 1.0
    if as_paper:
        settings = replace(settings, method="gaussian", serial="none")
        inflation = np.sqrt(case.design.n / case.design.dof)
    generator = np.random.default_rng(settings.seed)
    covered = undecided = 0.0
    for _ in range(trials):
        values = case.draw(generator)
        trial = replace(settings, seed=int(generator.integers(2**31)))
        dated = case.dated and not as_paper
        solution = solve_for(
            trial, Layers(whole(values), case.truth.shape), case.design, dated=dated
        )
        t = inflation * solution.statistic(case.threshold)
        covered += covers(t, solution.critical_value, case.truth - case.threshold)
        undecided += np.mean(np.abs(t[~np.isnan(t)]) < solution.critical_value)
    return Coverage(covered / trials, float(undecided) / trials)
