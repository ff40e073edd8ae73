"""Coverage through the whole pipeline, for cases in which dates or the model matter."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.analysis import Host, Mapped
from ..backend.in_memory import from_numpy
from ..backend.toolkit import Toolkit
from ..base.arrays import Array
from ..job.job import Job
from ..job.settings import Settings
from ..pipeline import run
from ..stack.opening import Input
from ..stack.options import Reading
from .coverage import Coverage, covers


@dataclass(frozen=True)
class Record:
    """`draw` makes the layers of one trial and their dates. `truth` is the model's target."""

    name: str
    truth: Array
    threshold: float
    model: object
    draw: Callable[[np.random.Generator], tuple[Array, list[str]]]


def analysed(model: object, values: Array, dates: list[str], settings: Settings) -> Mapped:
    data = [Input("The array", from_numpy(values), "")]
    return run(Job(model, (data,), settings, Reading(dates=dates)), Host(Toolkit())).analysis


def measure_record(record: Record, trials: int, settings: Settings) -> Coverage:
    generator = np.random.default_rng(settings.seed)
    covered = decided = 0.0
    for _ in range(trials):
        trial = replace(settings, threshold=record.threshold, seed=int(generator.integers(2**31)))
        evidence = analysed(record.model, *record.draw(generator), trial).evidence(record.threshold)
        t, a = evidence.statistic(), evidence.a
        covered += covers(t, a, record.truth - record.threshold)
        decided += np.mean((t >= a) | (t < -a))
    return Coverage(covered / trials, float(decided) / trials)
