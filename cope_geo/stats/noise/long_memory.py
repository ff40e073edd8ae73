"""Memory longer than AR(1): oceans and ecosystems vary over decades.

The estimate stays that of least squares, and its standard error is widened. The residuals' lag-1
correlation and the power of their slowest waves, pooled over nearby cells, fix the strength of an
AR(1) and of a long-memory model. Long memory is assumed unless the slow waves rule it out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...base.arrays import Array
from ..constants import (
    BEYOND_CHANCE,
    LAG_MARGIN,
    LINK_REACH,
    NEGLIGIBLE_WIDENING,
    SHAPE_POWER,
    SLOW_REACH,
)
from ..engine.products import product
from ..engine.survey import Cells
from ..fit import Fitter
from ..study import Correction, Study
from .ar1 import NEAR_RANDOM_WALK, lag_terms
from .findings import LongMemory
from .memory_models import Memory, memories, slow_waves
from .pooling import Pooled, pool, smooth


def long_memory(fitter: Fitter, *, always: bool) -> Correction:
    """Unless `always`, a negligible widening is left out."""
    waves = slow_waves(fitter).astype(np.float32)
    return Correction(partial(_terms, waves), partial(_apply, always, len(waves)), for_memory=True)


def _terms(waves: Array, cells: Cells) -> Iterator[tuple[str, Array]]:
    yield from lag_terms(cells)
    power = product(waves, cells.fit.residuals)
    yield "slow", np.einsum("kc,kc->c", power, power)[None] / len(waves)
    if cells.design.shape is not None:
        yield "shape", np.square(cells.fit.of_shape, dtype=np.float32) * cells.fit.varies
    yield "varies", cells.fit.varies.astype(np.float32)[None]


def _apply(always: bool, waves: int, study: Study) -> Study:
    sums = study.survey.sums
    (weight, pairs), varies, slow = sums["lag_weight"], sums["varies"][0], sums["slow"][0]
    if not weight.any():
        return study
    study = study.found(sought_memory=True)
    pooled = pool(sums["lags"], study.design.follows[1:].sum(), weight)
    present = pairs.sum() / weight.sum()
    short, long = (one.with_gaps(present) for one in memories(study.fitting.fitter))
    fitted = partial(_fitted, pooled, varies, study.design.n)
    factor, share, expected = fitted((short, long), slow, waves)
    if "shape" in sums:
        # A rise or a bend that noise could have made is one more slow wave. A clear one is signal.
        shape, (noise, signal) = sums["shape"][0], SHAPE_POWER
        ratio = smooth(shape, expected * varies, max(shape.shape) * SLOW_REACH)
        as_noise = np.clip(np.log(signal / np.maximum(ratio, 1)) / np.log(signal / noise), 0, 1)
        models = [replace(m, slow=(waves * m.slow + m.shape) / (waves + 1)) for m in (short, long)]
        with_shape = fitted(models, (waves * slow + shape) / (waves + 1), waves + 1)[0]
        factor = factor * (with_shape / factor) ** as_noise
    # Of two layers, both must be there for their correlation to count.
    linked = np.minimum(smooth(weight, varies, max(pooled.bandwidth, LINK_REACH)), 1)
    factor = np.sqrt(1 + linked * (factor**2 - 1))
    seen = weight > 0
    if not always and factor[seen].max() < NEGLIGIBLE_WIDENING:
        return study
    rho = np.interp(pooled.field, short.lag, short.strength)
    too_long = (rho > NEAR_RANDOM_WALK) | ((pooled.field > long.lag[-1]) & (share > 0.5))
    found = LongMemory(
        float(np.median(factor[seen])),
        float(factor[seen].max()),
        float(np.average(rho, weights=weight)),
        float(np.average(too_long, weights=weight)),
        pooled.stands_out(float(short.lag[0])),
    )
    return study.widened(study.setup.lattice.everywhere(factor)).found(memory=found)


def _fitted(
    pooled: Pooled, varies: Array, n: int, models: Sequence[Memory], slow: Array, waves: int
) -> tuple[Array, Array, Array]:
    """The factor on the standard error, how far it lies from AR(1) towards long memory, and the
    power that such memory gives to the design's shape."""
    short, long = models
    lag = pooled.field + LAG_MARGIN * np.sqrt(pooled.error)
    # The likelihood of long memory weighs the slowest waves about twice as much as the lag does.
    both = lag + waves * smooth(slow, varies, pooled.bandwidth)
    share, beyond_long = _by_slow_waves(slow, varies, pooled, models, waves, n)

    def blend(of_short: Array, of_long: Array) -> Array:
        least = np.interp(lag, short.lag, of_short)
        most = np.interp(both, np.maximum.accumulate(long.lag + waves * long.slow), of_long)
        return least ** (1 - share) * np.maximum(most, least) ** share

    factor = blend(short.widening, long.widening) * np.sqrt(beyond_long)
    return factor, share, blend(short.shape, long.shape) * beyond_long


def _by_slow_waves(
    slow: Array, weight: Array, pooled: Pooled, models: Sequence[Memory], waves: int, n: int
) -> tuple[Array, Array]:
    """How far from AR(1) towards long memory the noise may lie, from 0 to 1, and the factor by
    which its slow waves surely pass even those of long memory.

    This needs far more data than the lag does, so it is pooled over a quarter of the map.
    """
    reach = max(weight.shape) * SLOW_REACH
    short, long = (
        smooth(weight * np.interp(pooled.field, one.lag, one.slow), weight, reach) for one in models
    )
    # One cell's lag has a variance of 1 / n, so this tells how many independent cells were pooled.
    independent = np.maximum(1 / (n * pooled.variance_at(reach) + 1e-12), 1)
    found, error = smooth(slow, weight, reach), np.sqrt(2 / waves / independent)
    share = np.clip(
        (found * (1 + BEYOND_CHANCE * error) - short) / np.maximum(long - short, 1e-12), 0, 1
    )
    return np.where(long > short, share, 1), np.maximum(
        found / (1 + error) / np.maximum(long, short), 1
    )
