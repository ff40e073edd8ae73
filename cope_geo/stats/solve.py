"""From layers to the evidence: a statistic at every cell, and the critical value for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.threads import meanwhile
from .bootstrap import draw_multipliers, has_quantile
from .contour import crossed_edges
from .design import Design
from .fit import Fitter, t_statistic
from .lattice import Frame, Lattice
from .methods import wild_t
from .passes import Maps, Sweep
from .scale import statistic
from .study import NEAR, Aim, Correction, Critical, Method, Study
from .survey import Fitting, Survey, survey
from .tolerance import Bars, Tolerance, tolerant_bars

_SAME_POWER = 1e-6  # of the mean: rounding must not decide between two layers


@dataclass(frozen=True)
class Layers:
    """The data. `keep` marks the cells to analyse.

    `given` is an estimate and its standard error that stand in for the fitted ones, when the layers
    are only their residual fields.
    """

    sweep: Sweep
    frame: Frame
    keep: Array | None = None
    given: tuple[Array, Array] | None = None


@dataclass(frozen=True)
class Solution:
    """`method` is the one that served. `noise` is what each correction found.

    `bars` are the lower critical values that a tolerance allows, by threshold. With `is_fitted`,
    the estimate is that of `fitting`.
    """

    maps: Maps
    aim: Aim
    critical_value: float
    method: Method
    noise: Mapping[str, Any]
    partial: int
    dropped: int
    fitting: Fitting
    is_fitted: bool
    bars: Mapping[float, Bars]
    critical_at: Critical

    def for_shares(self, most: int) -> list[float]:
        """Critical values at the whole risk, a half, a third... as far as the replicates reach."""
        values = [self.critical_value]
        for shares in range(2, most + 1):
            confidence = 1 - (1 - self.aim.confidence) / shares
            if self.method.uses_replicates and not has_quantile(self.aim.n_boot, confidence):
                break
            values.append(max(values[-1], float(self.critical_at(confidence))))
        return values

    @property
    def estimate(self) -> Array:
        return self.maps["estimate"]

    @property
    def stderr(self) -> Array:
        return self.maps["stderr"]

    def statistic(
        self, threshold: float, *, strict: bool = False, bars: Bars | None = None
    ) -> Array:
        t = statistic(self.maps, threshold, self.aim.sign, self.aim.dof, strict=strict)
        return bars.stretched(t, self.critical_value) if bars else t


def solve(
    layers: Layers,
    design: Design,
    aim: Aim,
    corrections: Sequence[Correction],
    method: Method,
    tolerance: Tolerance | None = None,
) -> Solution:
    everywhere = method.holds_for_all_thresholds or layers.given or tolerance
    needed = partial(_needed, None if everywhere else aim)

    def surveyed(fitting: Fitting) -> Survey:
        found = survey(
            layers.sweep, fitting, [one.terms for one in corrections], layers.keep, needed
        )
        return _with_given(found, layers.given)

    draw = partial(draw_multipliers, design.n, aim.n_boot, aim.seed)
    # On a small map, normal numbers take a third as long as the survey.
    normals = meanwhile(partial(draw, normal=True)) if method.has_normal_multipliers else None
    over = partial(Lattice.over, layers.frame, coarse=all(one.only_measures for one in corrections))
    fitting = Fitting(Fitter(design), over(layers.keep))
    found = surveyed(fitting)
    # Only a survey shows whether the data has a margin.
    if found.sums and (lattice := over(~np.isnan(found.maps["estimate"]))) != fitting.lattice:
        fitting = replace(fitting, lattice=lattice)
        found = surveyed(fitting)
    if not design.is_dated:
        fitting = replace(fitting, ranks=_ranks(np.asarray(found.power)))

    def signs() -> Array:
        return fitting.arranged(draw(normal=False))

    multipliers = (lambda: fitting.arranged(normals())) if normals else signs
    study = Study(aim, layers.sweep, fitting, found, surveyed, multipliers, layers.frame)
    for correction in corrections:
        study = correction.apply(study)
    critical = method.critical_value(study)
    if critical is None:
        method, study = wild_t.METHOD, replace(study, multipliers=signs)
        critical = wild_t.critical_value(study)
    a = critical(aim.confidence)
    found = study.survey
    return Solution(
        found.maps,
        aim,
        a,
        method,
        study.noise,
        found.partial,
        found.dropped,
        study.fitting,
        is_fitted=layers.given is None and "estimate" not in design.extras,
        bars=tolerant_bars(study, a, tolerance) if tolerance else {},
        critical_at=critical,
    )


def _ranks(power: Array) -> Array:
    """A place for each layer that follows from its values. Equal layers keep their order."""
    order = np.argsort(power)
    level = np.empty(len(power), int)
    level[order] = np.cumsum(np.diff(power[order], prepend=0) > _SAME_POWER * power.mean())
    return np.argsort(np.argsort(level, kind="stable"))


def _needed(aim: Aim | None, maps: Maps) -> Array:
    """The cells on the contour or near the threshold, with room for corrections. No aim: all."""
    if aim is None:
        return np.ones(maps["estimate"].shape, bool)
    t = t_statistic(maps["estimate"], maps["stderr"], aim.threshold, aim.sign)
    marked, (right, below) = np.abs(t) < 1.8 * NEAR, crossed_edges(t)
    marked[:, :-1] |= right
    marked[:, 1:] |= right
    marked[:-1] |= below
    marked[1:] |= below
    return marked


def _with_given(found: Survey, given: tuple[Array, Array] | None) -> Survey:
    maps = found.maps
    if given is not None:
        unfitted = np.isnan(maps["stderr"])
        maps["estimate"], maps["stderr"] = (np.where(unfitted, np.nan, part) for part in given)
        maps["varies"] &= maps["stderr"] > 0
    return found
