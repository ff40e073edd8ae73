"""Serial correlation as AR(1): a coefficient that varies over the map, and its uncertainty."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array, count_true
from ..fit import Fitter
from ..study import Correction, Study
from ..survey import Cells, Survey
from .pooling import grouped, pool

_RHO = np.linspace(-0.9, 0.95, 38)
_NEGLIGIBLE = 0.02
NEAR_RANDOM_WALK = 0.8


@dataclass(frozen=True)
class Correlation:
    """`rho` is on the lattice; `log_stderr_sd` is what its error does to log(stderr) there.

    `widening` is the factor on the standard error at the median coefficient.
    """

    rho: Array
    log_stderr_sd: Array
    mean: float
    low: float
    high: float
    widening: float
    evident: bool


def ar1(*, corrects: bool) -> Correction:
    """Whiten each cell, or unless it `corrects`, only measure the correlation.

    It finds "corrected", the correlation that was removed, and "left_over", what remains.
    """

    def apply(study: Study) -> Study:
        found = _correlation(study.survey, study.fitting.fitter)
        if found is None or not corrects:
            return replace(study, noise={**study.noise, "left_over": found})
        fitting = replace(study.fitting, rho=found.rho)
        again = study.resurvey(fitting)
        noise = {"corrected": found, "left_over": _correlation(again, fitting.fitter)}
        return replace(study, fitting=fitting, survey=again, noise={**study.noise, **noise})

    return Correction(lag_terms, apply, not corrects)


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
    yield "lag_weight", weights * (fit.stderr > 0)


def _correlation(survey: Survey, fitter: Fitter) -> Correlation | None:
    """Turn pooled lag-1 products of the residuals into AR(1) coefficients."""
    terms, weights = survey.sums["lags"], survey.sums["lag_weight"]
    if not weights.any():
        return None
    weight = weights[0]
    pooled = pool(terms, fitter.design.follows[1:].sum(), weight)
    expected = expected_lag(fitter.basis, fitter.design.follows, weights[1].sum() / weight.sum())
    rho = np.interp(pooled.field, expected, _RHO)
    slope = np.interp(rho, _RHO, np.maximum(np.gradient(expected, _RHO), 0.1))
    # The products scatter as 1 + rho², while their sum over a unit-length series does as 1 - rho².
    lag2 = np.minimum(pooled.field**2, 0.9)
    rho_sd = np.sqrt(pooled.error * (1 - lag2) / (1 + lag2)) / slope
    sensitivity = -np.gradient(np.log(fitter.target_length(_RHO)), _RHO)
    seen = rho[weight > 0]
    null = float(np.interp(0.0, _RHO, expected))
    return Correlation(
        rho=rho,
        log_stderr_sd=np.abs(np.interp(rho, _RHO, sensitivity)) * rho_sd,
        mean=float(np.average(rho, weights=weight)),
        low=float(seen.min()),
        high=float(seen.max()),
        widening=float(np.divide(*fitter.target_length(np.array([0, np.median(seen)])))),
        evident=pooled.stands_out(null, both_sides=False) and seen.max() > _NEGLIGIBLE,
    )


def expected_lag(basis: Array, follows: Array, present: float) -> Array:
    """The mean lag-1 sum of unit-length residuals, for each true coefficient in `_RHO`.

    Fitting the design pulls it down. With M = I - QQ', A the lag matrix and S the AR(1)
    correlations, it is tr(AMSM) / tr(MS), less 2 rho / n for being a ratio. The pull goes as
    1 / n, so it is stronger where only a share `present` of the layers is there.
    """
    q = basis.T
    n = len(q)
    link = follows.astype(float)
    lagged = np.zeros_like(q)
    lagged[1:] += link[1:, None] * q[:-1] / 2
    lagged[:-1] += link[1:, None] * q[1:] / 2
    forward = np.repeat(q[None], len(_RHO), axis=0)
    backward = forward.copy()
    # Each round doubles how far along its run every layer has gathered.
    run, reach = np.cumsum(~follows), 1
    while reach < n:
        decay = (run[reach:] == run[:-reach])[:, None] * _RHO[:, None, None] ** reach
        forward[:, reach:] += decay * forward[:, :-reach]
        backward[:, :-reach] += decay * backward[:, reach:]
        reach *= 2
    spread = forward + backward - q
    inner = q.T @ spread
    numerator = (
        link.sum() * _RHO
        - 2 * np.einsum("jk,rjk->r", lagged, spread)
        + np.einsum("kl,rlk->r", q.T @ lagged, inner)
    )
    ratio = numerator / (n - np.trace(inner, axis1=1, axis2=2))
    expected = ratio * (1 - 2 / (n - q.shape[1] + 2))
    unbiased = link.mean() * _RHO
    expected = unbiased + (expected - unbiased) / present
    return np.maximum.accumulate(expected) + 1e-9 * _RHO
