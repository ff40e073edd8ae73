"""From layers to an estimate, its standard error and the critical value."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import CopeError, option
from ..job.settings import Settings
from . import student
from .contour import crossed_edges
from .design import Design
from .fit import Fitter, t_statistic
from .kinematic import exceedance, solve_decreasing
from .noise.ar1 import Correlation, estimate_correlation
from .noise.pooling import Lattice
from .noise.skew import Skew, estimate_skew
from .noise.widen import widen
from .screening import draw_multipliers, upper_quantile
from .tile import NEAR, Block, TileJob, TileResult

Sweep = Callable[[TileJob], Iterable[TileResult]]


class NoUsableCell(Exception):
    """No cell has enough layers to be fitted."""


@dataclass(frozen=True)
class Solution:
    """`corrected` is the serial correlation that was removed; `left_over` is what remains."""

    estimate: Array
    stderr: Array
    critical_value: float
    bootstrap_value: float
    method: str
    corrected: Correlation | None
    left_over: Correlation | None
    skew: Skew | None
    partial: int
    dropped: int


@dataclass
class _Totals:
    estimate: Array
    stderr: Array
    moments: dict[str, Array] = field(default_factory=dict)
    length: float = 0.0
    segments: int = 0
    partial: int = 0
    dropped: int = 0


def solve(
    sweep: Sweep,
    shape: tuple[int, int],
    design: Design,
    settings: Settings,
    *,
    dated: bool,
    wraps: bool = False,
    given: tuple[Array, Array] | None = None,
) -> Solution:
    """Run the passes. With `wraps`, the first and last columns are neighbours."""
    floor = student.quantile(settings.confidence, design.dof)
    can_correlate = design.follows.sum() >= 2 and design.covariance is None
    if settings.serial == "ar1" and not can_correlate:
        raise CopeError(
            f"{option('serial')} ar1 needs layers that follow each other and no known covariance. "
            "Set it to none."
        )
    job = TileJob(
        fitter=Fitter(design),
        lattice=Lattice.over(shape),
        threshold=settings.thresholds[0],
        sign=settings.sign,
        confidence=settings.confidence,
        method=settings.method,
        multipliers=_multipliers(design, settings, settings.method),
        start=np.full(settings.n_boot, floor),
        wants_lag=can_correlate and (dated or settings.serial == "ar1"),
        wants_skew=given is None,
        given=given,
    )
    # Under "auto", the pass that measures the correlation is the last one if it finds none.
    current = (
        replace(job, method=None, wants_skew=False) if settings.serial == "ar1" else replace(job)
    )
    totals = _run(sweep, current, shape)
    corrected, left_over = None, _correlation(totals, job)
    if left_over and (
        settings.serial == "ar1" or (settings.serial == "auto" and left_over.evident)
    ):
        corrected, job = left_over, replace(job, rho=left_over.rho)
    if corrected or current.method is None:
        del totals
        totals = _run(sweep, current := replace(job), shape)
        left_over = _correlation(totals, job)

    points = 0
    if settings.method in ("gaussian", "gkf"):
        points = _contour_points(totals, settings, wraps)
        if not points:
            current = replace(
                job, method="wild-t", multipliers=_multipliers(design, settings, "wild-t")
            )
            totals = _run(sweep, current, shape)
    if current.method == "gkf":
        lines = points - totals.segments  # an open line has one more point than segments
        a = solve_decreasing(
            lambda a: exceedance(a, lines, totals.length), 1 - settings.confidence, floor
        )
    else:
        a = upper_quantile(current.start, settings.confidence)

    skew = _skew(totals, job)
    leaning = skew if skew and skew.evident and current.method in ("wild-t", "band") else None
    weight = job.lattice.count(_at_risk(totals, settings)) if corrected or leaning else None

    def widened(value: float) -> float:
        return value if weight is None else widen(value, design.dof, weight, corrected, leaning)

    critical_value = widened(a)
    if current.method == "wild-t":
        critical_value = max(
            critical_value, _flat_map_guard(sweep, current, totals, critical_value, widened)
        )
    return Solution(
        estimate=totals.estimate,
        stderr=totals.stderr,
        critical_value=critical_value,
        bootstrap_value=a,
        method=str(current.method),
        corrected=corrected,
        left_over=left_over,
        skew=skew,
        partial=totals.partial,
        dropped=totals.dropped,
    )


def _flat_map_guard(
    sweep: Sweep, job: TileJob, totals: _Totals, a: float, widened: Callable[[float], float]
) -> float:
    """Claim nothing unless the map can be told from one that lies at the threshold everywhere.

    On such a map, wild-t discounts the very cells where the noise peaks. An error there can go only
    one way, so the bar is the one-sided quantile of T* over all cells. Returns 0 if the largest |T|
    clears that bar, or if no cell passes `a` anyway.
    """
    varies = totals.stderr > 0
    t = t_statistic(totals.estimate, totals.stderr, job.threshold, job.sign)
    peak = float(np.abs(t, out=t).max(initial=0, where=varies))
    bonferroni = 1 - (1 - job.confidence) / max(int(varies.sum()), 1)
    if peak < a or peak > widened(student.quantile(bonferroni, job.fitter.design.dof)):
        return 0.0
    # The highest and the lowest T* are nearly independent, so each side holds if both do at c².
    floor = np.full_like(job.start, student.quantile(job.confidence, job.fitter.design.dof))
    band = replace(
        job,
        method="band",
        confidence=job.confidence**2,
        start=floor,
        wants_lag=False,
        wants_skew=False,
    )
    _run(sweep, band, t.shape)
    bar = widened(upper_quantile(band.start, band.confidence))
    return bar if peak < bar else 0.0


def whole(values: Array) -> Sweep:
    """A sweep over an (n, rows, cols) array as one tile."""
    block = Block(values, np.arange(values.shape[1]), np.arange(values.shape[2]))
    return lambda job: [job(block)]


def _multipliers(design: Design, settings: Settings, method: str) -> Array:
    return draw_multipliers(design.n, settings.n_boot, settings.seed, normal=method == "gaussian")


def _run(sweep: Sweep, job: TileJob, shape: tuple[int, int]) -> _Totals:
    """One pass. It leaves the maxima of the whole map in `job.start`."""
    totals = _Totals(np.full(shape, np.nan), np.full(shape, np.nan))
    for tile in sweep(job):
        if tile.estimate is not None:
            window = np.s_[tile.rows[0] : tile.rows[-1] + 1, tile.cols[0] : tile.cols[-1] + 1]
            totals.estimate[window], totals.stderr[window] = tile.estimate, tile.stderr
        if tile.maxima is not None:
            job.start = np.maximum(job.start, tile.maxima)
        for name, rows, cols, sums in tile.moments:
            if name not in totals.moments:
                totals.moments[name] = np.zeros((len(sums), *job.lattice.shape))
            totals.moments[name][:, rows, cols] += sums
        totals.length += tile.length
        totals.segments += tile.segments
        totals.partial += tile.partial
        totals.dropped += tile.dropped
    if np.isnan(totals.estimate).all():
        raise NoUsableCell
    return totals


def _correlation(totals: _Totals, job: TileJob) -> Correlation | None:
    if "lags" not in totals.moments or not totals.moments["lag_weight"].any():
        return None
    return estimate_correlation(totals.moments["lags"], totals.moments["lag_weight"], job.fitter)


def _skew(totals: _Totals, job: TileJob) -> Skew | None:
    if "cubes" not in totals.moments or not totals.moments["cube_weight"].any():
        return None
    return estimate_skew(
        totals.moments["cubes"], totals.moments["cube_weight"][0], job.fitter.basis
    )


def _contour_points(totals: _Totals, settings: Settings, wraps: bool) -> int:
    excess = (totals.estimate - settings.thresholds[0]) * settings.sign
    excess[~(totals.stderr > 0)] = np.nan
    count = sum(int(edges.sum()) for edges in crossed_edges(excess))
    if wraps:
        count += int(crossed_edges(excess[:, [-1, 0]])[0].sum())
    return count


def _at_risk(totals: _Totals, settings: Settings) -> Array:
    """The cells near the threshold. For the band, or if none is near, all that vary."""
    if settings.method != "band":
        t = t_statistic(totals.estimate, totals.stderr, settings.thresholds[0], settings.sign)
        near = np.abs(t, out=t) < NEAR
        if near.any():
            return near
    return totals.stderr > 0
