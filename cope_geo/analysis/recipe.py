"""From the user's settings to the method and the corrections that the statistics take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from ..base.arrays import Array
from ..base.errors import CopeError, option
from ..job.settings import Settings
from ..stats import methods
from ..stats.design import NO_BASELINE, Design
from ..stats.fit import Fitter
from ..stats.noise.ar1 import ar1
from ..stats.noise.counts import COUNTS
from ..stats.noise.gaps import GAPS
from ..stats.noise.long_memory import long_memory
from ..stats.noise.skew import skew
from ..stats.noise.spikes import SPIKES
from ..stats.noise.years import year_effects
from ..stats.solve import Layers, Solution, solve
from ..stats.study import Aim, Correction
from ..stats.survey import NoUsableCell
from ..stats.tolerance import Tolerance


def solve_for(
    settings: Settings,
    layers: Layers,
    design: Design,
    *,
    dated: bool,
    spikes: bool = False,
    areas: Callable[[], Array] | None = None,
) -> Solution:
    """`areas` makes the map of the cells' areas, if they differ."""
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
    if spikes:
        corrections += [SPIKES]
    if "estimate" in design.extras:  # the layers are then no data, but only its residuals
        _check_ready_made(settings)
        corrections += [GAPS]
    elif method.is_papers or layers.given:
        corrections += [skew(corrects=False)]
    else:
        corrections += [GAPS, skew(corrects=True), COUNTS]
    areas = areas or partial(np.ones, layers.frame.shape)
    tolerance = Tolerance(settings.tolerance, settings.thresholds, areas)
    try:
        return solve(
            layers,
            replace(design, is_dated=dated),
            aim,
            corrections,
            method,
            tolerance if tolerance.share else None,
        )
    except NoUsableCell as error:
        if np.any(error.args[0].get(NO_BASELINE, 0) == 1):
            raise CopeError(
                "No cell has a baseline to divide by: a percent needs a mean well above 0, and a "
                f"standard deviation some variation. Leave out {option('relative')}."
            ) from None
        raise


def _check_ready_made(settings: Settings) -> None:
    if settings.serial == "ar1":
        raise CopeError(
            f"{option('serial')} ar1 refits the data by least squares, which this estimate is not. "
            "Set it to auto, which allows for AR(1) too."
        )


def _serial(serial: str, design: Design, dated: bool) -> list[Correction]:
    can_correlate = design.follows.sum() >= 2 and design.covariance is None
    if serial == "auto" and design.years is not None:
        return [year_effects(Fitter(design), design.years)]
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
