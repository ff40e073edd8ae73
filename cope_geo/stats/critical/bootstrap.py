"""What the multiplier bootstraps share: one maximum for each replicate, and their quantile."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array, spans
from .. import student
from ..design import Design
from ..engine.passes import Block, Pass
from ..engine.sieve import Sieve
from ..fitting import Fitting
from ..study import Aim, Study

_GROUP_VALUES = 2**20
_GROUP_PRODUCTS = 2**25  # where the whole map moves as one, a tenth of these are kept
_LEAST_GROUP = 192


def draw_multipliers(n: int, n_boot: int, seed: int, *, normal: bool) -> Array:
    """(n_boot, n) random signs, or standard normals. Every cell and every tile uses the same."""
    generator = np.random.default_rng(seed)
    if normal:
        return generator.standard_normal((n_boot, n), dtype=np.float32)
    return (generator.random((n_boot, n)) >= 0.5) * np.float32(2) - np.float32(1)


def _rank(n_boot: int, confidence: float) -> int:
    return math.ceil(confidence * (n_boot + 1) - 1e-9)


def upper_quantile(maxima: Array, confidence: float) -> float:
    """The order statistic that a further replicate stays under with at least this probability."""
    rank = min(_rank(len(maxima), confidence), len(maxima)) - 1
    return float(np.partition(maxima, rank)[rank])


def groups(count: int, design: Design, n_boot: int = 1) -> list[slice]:
    """Cells to refit at once. Of few, there are still some groups for each thread."""
    parts = min(4, max(1, count // _LEAST_GROUP))
    most = min(_GROUP_VALUES // (design.n * design.p), _GROUP_PRODUCTS // n_boot)
    return spans(count, max(64, min(most, -(-count // parts))))


@dataclass
class Replicates:
    """What a tile needs. `known` holds the maxima so far: it saves work, and changes no result."""

    aim: Aim
    fitting: Fitting
    multipliers: Array
    known: Array
    maxima_of: Callable[[Replicates, Block], Array]

    @cached_property
    def sieve(self) -> Sieve:
        return Sieve(self.multipliers)

    def groups(self, count: int) -> list[slice]:
        return groups(count, self.fitting.fitter.design, self.aim.n_boot)

    def __call__(self, block: Block) -> Array:
        return self.maxima_of(self, block)


@dataclass(frozen=True)
class Quantiles:
    """The maxima are exact from the run's own quantile up, so any higher one comes free."""

    maxima: Array
    dof: int

    def __call__(self, confidence: float) -> float:
        return max(upper_quantile(self.maxima, confidence), student.quantile(confidence, self.dof))


def has_quantile(n_boot: int, confidence: float) -> bool:
    return _rank(n_boot, confidence) <= n_boot


def bootstrap_maxima(
    study: Study,
    maxima_of: Callable[[Replicates, Block], Array],
    *,
    seams: bool = True,
    floor: float | None = None,
) -> Array:
    """For each replicate, the greatest value that any block gives."""
    aim = study.aim
    known = np.full(aim.n_boot, study.floor if floor is None else floor)
    work = Replicates(aim, study.fitting, study.multipliers(), known, maxima_of)
    for maxima in study.sweep(Pass(work, study.known, seams)):
        work.known = np.maximum(work.known, maxima)
    return work.known
