"""From layers to the evidence: a law at every cell, and the critical value for its score."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.threads import meanwhile
from .constants import NEAR
from .contour import crossed_edges
from .critical import wild_t
from .critical.bootstrap import draw_multipliers, has_quantile
from .critical.tolerance import Bars, Tolerance, tolerant_bars
from .engine.passes import Sweep
from .engine.survey import Survey, Surveyor, Tally
from .estimators.estimator import Estimator
from .fitting import Fitting, Refit, Setup
from .lattice import Frame, Lattice
from .laws.either import AtLeast
from .laws.law import Law, Threshold
from .laws.t import t_statistic
from .noise.findings import Noise
from .study import Aim, Correction, Critical, Method, Study

_SAME_POWER = 1e-6  # of the mean: rounding must not decide between two layers
_ROOM = 1.8  # times NEAR: cells that corrections may yet bring near the threshold are kept too


@dataclass(frozen=True)
class Layers:
    """The data. `keep` marks the cells to analyse. Unless it `is_dated`, its order is chance."""

    sweep: Sweep
    frame: Frame
    is_dated: bool = True
    keep: Array | None = None


@dataclass(frozen=True)
class Solution:
    """`method` is the one that served. `usable` counts each cell's values.

    `bars` are the lower critical values that a tolerance allows, by threshold. `constant` marks the
    cells that were classed by their estimate alone.

    This is the lasting claim. `in_period` takes the layers as independent, and so speaks of all
    that persisted in this record. It is None where memory does not matter.
    """

    law: Law
    critical_value: float
    method: Method
    bars: Mapping[float, Bars]
    refit: Refit
    noise: Noise
    tally: Tally
    usable: Array
    constant: Array
    critical_at: Critical
    in_period: Solution | None = None

    def for_shares(self, most: int) -> list[float]:
        """Critical values at the whole risk, a half, a third... as far as the replicates reach."""
        values = [self.critical_value]
        for shares in range(2, most + 1):
            confidence = 1 - (1 - self.refit.confidence) / shares
            if self.method.uses_replicates and not has_quantile(self.refit.n_boot, confidence):
                break
            values.append(max(values[-1], float(self.critical_at(confidence))))
        return values

    def statistic(self, threshold: Threshold, bars: Bars | None = None) -> Array:
        t = self.law.score(threshold)
        return bars.stretched(t, self.critical_value) if bars else t


def solve(
    layers: Layers,
    estimator: Estimator,
    aim: Aim,
    corrections: Sequence[Correction],
    method: Method,
    tolerance: Tolerance | None = None,
) -> Solution:
    """The corrections act in the order given, each on the law that the one before left."""
    design, everywhere = estimator.design, method.holds_for_all_thresholds or tolerance
    needed = partial(_needed, None if everywhere else aim.threshold)

    def surveyed(setup: Setup, by: Estimator = estimator) -> Survey:
        terms = [one.terms for one in corrections if by is estimator]
        return Surveyor(by, setup, terms, needed, layers.is_dated).over(layers.sweep, layers.keep)

    draw = partial(draw_multipliers, design.n, aim.n_boot, aim.seed)
    # On a small map, normal numbers take a third as long as the survey.
    normals = meanwhile(partial(draw, normal=True)) if method.has_normal_multipliers else None
    over = partial(Lattice.over, layers.frame, coarse=all(one.only_measures for one in corrections))
    setup = Setup(over(layers.keep))
    found = surveyed(setup)
    # Only a survey shows whether the data has a margin.
    if found.sums and (lattice := over(~np.isnan(found.law.estimate))) != setup.lattice:
        setup = Setup(lattice)
        found = surveyed(setup)
    if not layers.is_dated:
        setup = replace(setup, ranks=_ranks(np.asarray(found.tally.power)))

    def signs() -> Array:
        return setup.arranged(draw(normal=False))

    multipliers = (lambda: setup.arranged(normals())) if normals else signs
    fitting = Fitting.of(estimator, setup)
    study = Study(aim, layers.sweep, layers.frame, fitting, found, found.law, surveyed, multipliers)

    def finished(study: Study, critical: Critical | None = None) -> Solution:
        used, critical = method, critical or method.critical_value(study)
        if critical is None:
            used, study = wild_t.METHOD, replace(study, multipliers=signs)
            critical = wild_t.critical_value(study)
        a, law, maps = critical(aim.confidence), study.law, study.survey.maps
        bars = tolerant_bars(study, a, tolerance) if tolerance else {}
        if used.holds_for_all_thresholds and (again := estimator.for_bounds(law, a)):
            law = surveyed(study.setup, again).law.widened(study.widening)
        refit = Refit(study.setup, maps["check"], design.n, aim.confidence, aim.n_boot, aim.seed)
        facts = study.noise, study.survey.tally, maps["usable"], (law.stderr == 0) & ~study.counted
        return Solution(law, a, used, bars, refit, *facts, critical)

    lasting = finished(_corrected(study, corrections))
    if not lasting.noise.memory_matters:
        return lasting
    independent = _corrected(study, [one for one in corrections if not one.for_memory])
    is_whitened = lasting.refit.setup.rho is not None
    # Only wild-t looks at the score, so only its critical value changes with the standard error.
    is_same = lasting.method is not wild_t.METHOD and not is_whitened
    in_period = finished(independent, lasting.critical_at if is_same else None)
    return replace(lasting, in_period=_never_less(in_period, lasting, is_whitened))


def _corrected(study: Study, corrections: Sequence[Correction]) -> Study:
    for correction in corrections:
        study = correction.apply(study)
    return study


def _never_less(in_period: Solution, lasting: Solution, is_whitened: bool) -> Solution:
    """What is lasting also happened in this period.

    Wider errors about the same estimate see to that. Whitening and a tolerance's sampling do not.
    """
    law, a, b = in_period.law, in_period.critical_value, lasting.critical_value
    bars = {
        threshold: Bars(*(min(x, y) if y < b else x for x, y in zip(own, lasting.bars[threshold])))
        for threshold, own in in_period.bars.items()
    }
    return replace(
        in_period, law=AtLeast(law, lasting.law, a, b) if is_whitened else law, bars=bars
    )


def _ranks(power: Array) -> Array:
    """A place for each layer that follows from its values. Equal layers keep their order."""
    order = np.argsort(power)
    level = np.empty(len(power), int)
    level[order] = np.cumsum(np.diff(power[order], prepend=0) > _SAME_POWER * power.mean())
    return np.argsort(np.argsort(level, kind="stable"))


def _needed(threshold: Threshold | None, law: Law) -> Array:
    """The cells on the contour or near the threshold. With no threshold, all."""
    if threshold is None:
        return np.ones(law.estimate.shape, bool)
    t = t_statistic(law.estimate, law.stderr, threshold.value, threshold.sign)
    marked, (right, below) = np.abs(t) < _ROOM * NEAR, crossed_edges(t)
    marked[:, :-1] |= right
    marked[:, 1:] |= right
    marked[:-1] |= below
    marked[1:] |= below
    return marked
