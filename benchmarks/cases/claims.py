"""The two claims under slow noise, and the bounds of `band`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cope_geo.base.arrays import Array
from cope_geo.job.settings import Settings
from cope_geo.simulation.paper import covers
from cope_geo.stats.laws.law import Threshold
from cope_geo.stats.solve import Solution

from .maps import WAVES, correlated, normal, trend
from .trials import Case, Coverage, solved

YEARS = 35
Slow = Callable[[np.random.Generator], Array]


def _step(generator: np.random.Generator) -> Array:
    after = np.arange(YEARS) >= generator.integers(5, YEARS - 5)
    return after[:, None, None] * 1.5 * normal(1, generator)


SLOW: dict[str, Slow] = {
    "Swings: 0.7 times an AR(1) of 0.9": lambda g: 0.7 * correlated(lambda k: 0.9**k)(YEARS, g),
    "A step of 1.5 N, in a random year": _step,
    "A random walk, with steps of 0.3 N": lambda g: 0.3 * np.cumsum(normal(YEARS, g), axis=0),
}


def measure_claims(slow: Slow, trials: int, settings: Settings) -> list[Coverage]:
    """The lasting claim against the lasting trend. Then the in-period claim, and `serial="none"`,
    against the trend of all that persisted."""
    case, generator = trend("", 0.7 * WAVES, YEARS, normal), np.random.default_rng(settings.seed)
    target, found = case.design.columns[-1], np.zeros((3, 2))
    for _ in range(trials):
        persistent = slow(generator)
        values = case.draw(generator) + persistent
        in_period = case.truth + np.tensordot(target / (target @ target), persistent, axes=1)
        trial = replace(settings, seed=int(generator.integers(2**31)))
        both, plain = (solved(case, values, replace(trial, serial=s)) for s in ("auto", "none"))
        pairs = (both, case.truth), (both.in_period or both, in_period), (plain, in_period)
        found += [_judged(*pair) for pair in pairs]
    return [Coverage(*one) for one in (found / trials).tolist()]


def _judged(solution: Solution, truth: Array) -> tuple[bool, float]:
    t, a = solution.law.score(Threshold(0.0)), solution.critical_value
    return covers(t, a, truth), float(np.mean(np.abs(t) >= a))


def measure_bounds(case: Case, trials: int, settings: Settings) -> Coverage:
    """Covered means that `low` and `high` hold the truth at every cell."""
    generator, covered, decided = np.random.default_rng(settings.seed), 0, 0.0
    for _ in range(trials):
        trial = replace(settings, method="band", seed=int(generator.integers(2**31)))
        solution = solved(case, case.draw(generator), trial)
        low, high = solution.law.bounds(solution.critical_value)
        covered += not np.any((case.truth < low) | (case.truth > high))
        decided += float(np.mean((low >= case.threshold) | (high < case.threshold)))
    return Coverage(covered / trials, decided / trials)
