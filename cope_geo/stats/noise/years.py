"""Good and bad years, in a record of scenes that is too short for its years to be the replicates.

Memory cannot be measured on two or three years. But where the map shows beyond chance that whole
years differ, the standard errors grow by as much as the years' means vary.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...base.arrays import Array
from ..constants import BEYOND_CHANCE
from ..engine.survey import Cells
from ..fit import Fitter
from ..study import Correction, Study
from .pooling import grouped, pool


def year_effects(fitter: Fitter, years: Array) -> Correction:
    """`years` gives each layer's."""
    each = (years == np.unique(years)[:, None]).astype(float)
    _, sizes, waves = np.linalg.svd(
        each - each @ fitter.basis.T @ fitter.basis, full_matrices=False
    )
    waves = waves[sizes > 0.5].astype(np.float32)
    return Correction(partial(_terms, waves), partial(_apply, len(waves)))


def _terms(waves: Array, cells: Cells) -> Iterator[tuple[str, Array]]:
    residuals, varies = cells.fit.residuals, cells.fit.varies
    # Gaps hide that share of each wave from the residuals, which have lost some to the fit too.
    power = np.sum((waves @ residuals) ** 2, axis=0) * len(residuals) * cells.fit.dof / cells.count
    yield "year power", np.array([power, varies], np.float32)
    yield "neighbours", grouped(residuals[1:] * residuals[:-1])


def _apply(waves: int, study: Study) -> Study:
    sums, factor = study.survey.sums, 1.0
    power, weight = sums["year power"]
    if waves and weight.any():
        ratio = power.sum() / weight.sum() / waves
        # One cell's lag has a variance of 1 / n, so this counts the independent cells.
        lag = pool(sums["neighbours"], study.design.n - 1, weight)
        independent = max(1 / (study.design.n * lag.mean_variance + 1e-12), 1)
        error = np.sqrt(2 / waves / independent)
        if ratio > 1 + BEYOND_CHANCE * error:
            factor = float(np.sqrt(ratio * (1 + error)))
            study = study.widened(factor)
    return study.found(years=factor)
