"""From the user's settings to the method and the corrections that the statistics take."""

from __future__ import annotations

from importlib import import_module

from ..base.errors import CopeError, option
from ..job.settings import Settings
from ..stats import methods
from ..stats.design import Design
from ..stats.noise.ar1 import ar1
from ..stats.noise.counts import COUNTS
from ..stats.noise.gaps import GAPS
from ..stats.noise.long_memory import long_memory
from ..stats.noise.skew import skew
from ..stats.solve import Layers, Solution, solve
from ..stats.study import Aim, Correction


def solve_for(settings: Settings, layers: Layers, design: Design, *, dated: bool) -> Solution:
    aim = Aim(
        settings.thresholds[0],
        settings.sign,
        settings.confidence,
        settings.n_boot,
        settings.seed,
        design.dof,
    )
    method = import_module("." + settings.method.replace("-", "_"), methods.__name__).METHOD
    corrections = _serial(settings.serial, design, dated)
    if method.is_papers or layers.given:
        corrections += [skew(corrects=False)]
    else:
        corrections += [GAPS, skew(corrects=True), COUNTS]
    return solve(layers, design, aim, corrections, method)


def _serial(serial: str, design: Design, dated: bool) -> list[Correction]:
    can_correlate = design.follows.sum() >= 2 and design.covariance is None
    if serial in ("auto", "none") and not (can_correlate and dated):
        return []
    if not can_correlate:
        raise CopeError(
            f"{option('serial')} {serial} needs layers that follow each other and no known "
            "covariance. Set it to none."
        )
    if serial in ("auto", "long"):
        return [long_memory(design, always=serial == "long")]
    return [ar1(corrects=serial == "ar1")]
