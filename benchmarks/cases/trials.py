"""How often the sets cover a known truth, over many trials."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cope_geo.analysis.recipe import solve_for
from cope_geo.base.arrays import Array
from cope_geo.job.settings import Settings
from cope_geo.simulation.paper import covers
from cope_geo.stats import student
from cope_geo.stats.design import Design
from cope_geo.stats.engine.passes import whole
from cope_geo.stats.estimators.least_squares import LeastSquares
from cope_geo.stats.fit import Fitter
from cope_geo.stats.lattice import Frame
from cope_geo.stats.laws.law import Threshold
from cope_geo.stats.laws.t import t_statistic
from cope_geo.stats.solve import Layers, Solution


@dataclass(frozen=True)
class Case:
    """`draw` makes the layers of one trial, whose contrast has the value `truth`.

    With `at_cells`, the truth has no contour between cells. The share decided is that of `within`.
    """

    name: str
    truth: Array
    threshold: float
    design: Design
    draw: Callable[[np.random.Generator], Array]
    dated: bool = True
    at_cells: bool = False
    within: Array | None = None
    degree: int = 0  # of the shape that its model allows for


@dataclass(frozen=True)
class Coverage:
    """Shares of the trials, and the mean share of the map in the inner set or outside the outer."""

    covered: float
    decided: float

    def __str__(self) -> str:
        return f"{100 * self.covered:.1f} / {100 * self.decided:.1f}"


def estimator_of(case: Case, settings: Settings) -> LeastSquares:
    """As the models make it: a mean may rise and a trend may bend, if memory is allowed for."""
    has_shape = case.degree and case.dated and settings.serial != "none"
    return LeastSquares(case.design.allowing_for(case.degree) if has_shape else case.design)


def solved(case: Case, values: Array, settings: Settings) -> Solution:
    estimator = estimator_of(case, settings)
    layers = Layers(whole(values, estimator), Frame.plain(case.truth.shape), case.dated)
    return solve_for(settings, layers, estimator)


def ours(case: Case, values: Array, settings: Settings) -> tuple[Array, float]:
    """The statistic and the critical value."""
    solution = solved(case, values, settings)
    t = solution.statistic(Threshold(case.threshold), solution.bars.get(case.threshold))
    return t, solution.critical_value


def the_papers(case: Case, values: Array, settings: Settings) -> tuple[Array, float]:
    """Algorithm 1 to the letter: independent layers, and RSS divided by n."""
    t, a = ours(
        replace(case, dated=False), values, replace(settings, method="gaussian", serial="none")
    )
    return t * np.sqrt(case.design.n / case.design.dof), a


def per_cell(case: Case, values: Array, settings: Settings) -> tuple[Array, float]:
    """A two-sided t test at each cell, as maps are stippled."""
    fit = Fitter(case.design)(values.reshape(len(values), -1))
    t = t_statistic(fit.estimate, fit.stderr, case.threshold, 1).reshape(case.truth.shape)
    return t, student.quantile((1 + settings.confidence) / 2, case.design.dof)


def measure(
    case: Case,
    trials: int,
    settings: Settings,
    method: Callable[[Case, Array, Settings], tuple[Array, float]] = ours,
) -> Coverage:
    generator = np.random.default_rng(settings.seed)
    covered = decided = 0.0
    for _ in range(trials):
        values = case.draw(generator)
        trial = replace(settings, threshold=case.threshold, seed=int(generator.integers(2**31)))
        t, a = method(case, values, trial)
        with np.errstate(invalid="ignore"):  # between two constant cells
            covered += covers(t, a, case.truth - case.threshold, at_cells=case.at_cells)
        decided += np.mean(((t >= a) | (t < -a))[... if case.within is None else case.within])
    return Coverage(covered / trials, float(decided) / trials)
