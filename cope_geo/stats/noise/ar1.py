"""Serial correlation as AR(1): a coefficient that varies over the map, and its uncertainty."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...base.arrays import Array, count_true
from ..constants import FLATTEST_LAG, LARGEST_LAG_SQUARED, LARGEST_RHO
from ..engine.survey import Cells, Survey
from ..fit import Fitter
from ..study import Correction, Study
from .findings import Correlation
from .memory_models import ar1_in_runs
from .pooling import grouped, pool

_RHO = np.linspace(-0.9, LARGEST_RHO, 38)
_NEGLIGIBLE = 0.02
NEAR_RANDOM_WALK = 0.8


def ar1(*, corrects: bool) -> Correction:
    """Whiten each cell, or unless it `corrects`, only measure the correlation."""

    def apply(study: Study) -> Study:
        if not study.survey.sums["lag_weight"].any():
            return study
        found, rho, error = _correlation(study.survey, study.fitting.fitter)
        if not corrects:
            return study.found(left_over=found)
        study = study.set_up(rho=rho, rho_error=error)
        again = study.resurvey(study.setup)
        left_over = _correlation(again, study.fitting.fitter)[0]
        return replace(study, survey=again, law=again.law).found(
            corrected=found, left_over=left_over
        )

    return Correction(lag_terms, apply, only_measures=not corrects, for_memory=True)


def lag_terms(cells: Cells) -> Iterator[tuple[str, Array]]:
    """r_j r_(j-1) for each linked pair of layers, and two rows of weights for each cell.

    The first is its weight in the sum of the products; the second is its share of linked pairs.
    """
    fit, present, follows = cells.fit, cells.present, cells.design.follows
    products = fit.residuals[1:] * fit.residuals[:-1]
    yield "lags", grouped(products if follows[1:].all() else products[follows[1:]])
    weights = np.ones((2, products.shape[1]), np.float32)
    if present is not None:
        pairs = count_true((present[1:] & present[:-1])[follows[1:]]) / follows[1:].sum()
        weights[:] = pairs * len(present) / cells.count, pairs
    yield "lag_weight", weights * fit.varies


def _correlation(survey: Survey, fitter: Fitter) -> tuple[Correlation, Array, Array]:
    """From pooled lag-1 products of the residuals: the coefficients on the lattice, and the
    standard deviation that their error gives to the logarithm of the standard error."""
    terms, weights = survey.sums["lags"], survey.sums["lag_weight"]
    weight = weights[0]
    pooled = pool(terms, fitter.design.follows[1:].sum(), weight)
    expected = ar1_in_runs(fitter, _RHO).with_gaps(weights[1].sum() / weight.sum()).lag
    rho = np.interp(pooled.field, expected, _RHO)
    slope = np.interp(rho, _RHO, np.maximum(np.gradient(expected, _RHO), FLATTEST_LAG))
    # The products scatter as 1 + rho², while their sum over a unit-length series does as 1 - rho².
    lag2 = np.minimum(pooled.field**2, LARGEST_LAG_SQUARED)
    rho_sd = np.sqrt(pooled.error * (1 - lag2) / (1 + lag2)) / slope
    sensitivity = -np.gradient(np.log(fitter.target_length(_RHO)), _RHO)
    seen = rho[weight > 0]
    null = float(np.interp(0.0, _RHO, expected))
    found = Correlation(
        mean=float(np.average(rho, weights=weight)),
        low=float(seen.min()),
        high=float(seen.max()),
        widening=float(np.divide(*fitter.target_length(np.array([0, np.median(seen)])))),
        evident=pooled.stands_out(null) and seen.max() > _NEGLIGIBLE,
    )
    return found, rho, np.abs(np.interp(rho, _RHO, sensitivity)) * rho_sd
