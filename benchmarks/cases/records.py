"""Coverage through the whole pipeline, for cases in which dates or the model matter."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

import cope_geo as cg
from cope_geo.base.arrays import Array
from cope_geo.job.settings import Settings
from cope_geo.simulation.paper import covers

from .trials import Coverage


@dataclass(frozen=True)
class Record:
    """`draw` makes the layers of one trial and their dates. `truth` is the model's target."""

    name: str
    truth: Array
    threshold: float
    model: object
    draw: Callable[[np.random.Generator], tuple[Array, list[str]]]


def analysed(model: Any, values: Array, dates: list[str], settings: Settings) -> cg.CopeResult:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cg.CopeWarning)
        return cg.cope_sets(cg.open_stack(values, dates=dates), model, **asdict(settings))


def measure_record(record: Record, trials: int, settings: Settings) -> Coverage:
    generator = np.random.default_rng(settings.seed)
    covered = decided = 0.0
    for _ in range(trials):
        trial = replace(settings, threshold=record.threshold, seed=int(generator.integers(2**31)))
        result = analysed(record.model, *record.draw(generator), trial)
        t, a = result.statistic, result.critical_value
        covered += covers(t, a, record.truth - record.threshold)
        decided += np.mean((t >= a) | (t < -a))
    return Coverage(covered / trials, float(decided) / trials)
