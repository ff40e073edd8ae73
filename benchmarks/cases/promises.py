"""How often the tolerant promise and the districts' intervals hold."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cope_geo.base.arrays import Array
from cope_geo.job.settings import Settings
from cope_geo.simulation.fields import unit_noise
from cope_geo.stats import student
from cope_geo.stats.averages import Runs, averages
from cope_geo.stats.engine.passes import whole

from .maps import WAVES, X, Y, mean, normal, trend
from .trials import Case, Coverage, estimator_of, ours, per_cell, solved

DISTRICT = 6  # cells along a side


def cases() -> dict[str, Case]:
    y, x = np.meshgrid(np.linspace(0, 1, 120), np.linspace(0, 1, 150), indexing="ij")
    weak = 0.55 * (np.sin(6 * x + 1) * np.cos(5 * y) + 0.3)
    spot = np.where(np.hypot(X - 0.5, Y - 0.5) < 0.07, 1.5, np.where(X < 0.7, -0.01, -1.0))
    return {
        "rough": trend(
            "A rough map of 120 x 150 cells, weak trend",
            weak,
            40,
            lambda n, g: unit_noise((n, *weak.shape), 1.0, g),
        ),
        "spot": mean("One class very small, most of the rest just under c", spot, 30, normal),
        "years-25": trend("Trend, 25 years", WAVES, 25, normal),
    }


def benjamini_hochberg(case: Case, values: Array, settings: Settings) -> tuple[Array, float]:
    """Two-sided t tests, at a false discovery rate of the tolerance."""
    t = per_cell(case, values, settings)[0]
    sizes = np.sort(np.abs(t[~np.isnan(t)]))[::-1]
    rate = settings.tolerance * np.arange(1, len(sizes) + 1) / len(sizes)
    return t, float(sizes[2 * student.upper_tail(sizes, case.design.dof) <= rate].min(initial=1e9))


def measure_tolerance(
    case: Case,
    trials: int,
    settings: Settings,
    method: Callable[[Case, Array, Settings], tuple[Array, float]] = ours,
) -> Coverage:
    kept = decided = 0.0
    passes = case.truth >= case.threshold
    for values, trial in _trials(case, trials, settings):
        t, a = method(case, values, trial)
        sides = (t >= a, ~passes), (t < -a, passes)
        kept += all(np.sum(said & wrong) <= trial.tolerance * said.sum() for said, wrong in sides)
        decided += np.sum(np.abs(t) >= a) / np.sum(~np.isnan(t))
    return Coverage(kept / trials, float(decided) / trials)


def measure_districts(case: Case, trials: int, settings: Settings) -> Coverage:
    """Square districts tile the map. Decided is the share of them whose average is."""
    down, across = (size // DISTRICT for size in case.truth.shape)
    row, column = np.divmod(np.arange(down * DISTRICT * across), across)
    start = column * DISTRICT
    runs = Runs(row // DISTRICT * across + column, row, start, start + DISTRICT, np.ones(len(row)))
    covered = decided = 0.0
    for values, trial in _trials(case, trials, settings):
        solution = solved(case, values, trial)
        law, estimator = solution.law, estimator_of(case, trial)
        sweep, areas = whole(values, estimator), np.ones(case.truth.shape)
        found = averages(law, solution.refit, estimator, sweep, runs, areas, down * across)
        truth = np.ma.array(case.truth, mask=np.isnan(law.estimate))
        truth = truth[: down * DISTRICT, : across * DISTRICT].reshape(down, DISTRICT, -1, DISTRICT)
        truth = truth.mean(axis=(1, 3)).filled(np.nan).ravel()
        covered += not np.any((truth < found.low) | (truth > found.high))
        decided += np.mean((found.low >= case.threshold) | (found.high < case.threshold))
    return Coverage(covered / trials, float(decided) / trials)


def _trials(case: Case, trials: int, settings: Settings) -> Iterator[tuple[Array, Settings]]:
    generator = np.random.default_rng(settings.seed)
    for _ in range(trials):
        values = case.draw(generator)
        yield (
            values,
            replace(settings, threshold=case.threshold, seed=int(generator.integers(2**31))),
        )
