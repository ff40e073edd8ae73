"""What one block of the map contributes to the answer, on its own.

A pass hands every tile to a `TileJob`, and then every seam: the two rows or columns that meet
where tiles do. A seam adds only the contour between tiles. Results combine by sums and maxima,
so the answer does not depend on the tiling, the order or the number of workers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array, spans, windows
from .contour import find_crossings, find_segments
from .fit import Fit, Fitter, t_statistic
from .kinematic import contour_length
from .noise.ar1 import lag_terms
from .noise.pooling import Lattice
from .noise.skew import cube_terms
from .screening import WildMaxima, gaussian_maxima

NEAR = 2.0  # cells with a larger |T| add next to nothing to the wild-t maximum
_FIT_VALUES = 2**18  # fitted at once: they stay in cache
_GROUP_VALUES = 2**19


@dataclass(frozen=True)
class Block:
    """(n, rows, cols) values, the map rows and columns they come from, and the cells to analyse."""

    values: Array
    rows: Array
    cols: Array
    keep: Array | None = None
    is_seam: bool = False


@dataclass
class TileResult:
    """`moments` holds lattice sums by name; `partial` and `dropped` count cells with gaps."""

    rows: Array
    cols: Array
    estimate: Array | None
    stderr: Array | None
    moments: list[tuple[str, slice, slice, Array]] = field(default_factory=list)
    maxima: Array | None = None
    length: float = 0.0
    segments: int = 0
    partial: int = 0
    dropped: int = 0


@dataclass
class TileJob:
    """One pass. `method` is None for a pass that only fits.

    `start` holds maxima already known. It saves work and changes no result, so the pass may
    replace it at any time. `given` is an estimate and its standard error that stand in for the
    fitted ones, when the layers are only their residual fields.
    """

    fitter: Fitter
    lattice: Lattice
    threshold: float
    sign: int
    confidence: float
    method: str | None
    multipliers: Array
    start: Array
    wants_lag: bool = False
    wants_skew: bool = False
    rho: Array | None = None
    given: tuple[Array, Array] | None = None

    @property
    def needs_seams(self) -> bool:
        return self.method not in (None, "band")

    def __call__(self, block: Block, check: Callable[[], None] = lambda: None) -> TileResult:
        """`check` is called often, and raises to stop the work."""
        rho = None if self.rho is None else self.lattice.at(self.rho, block.rows, block.cols)
        result = TileResult(block.rows, block.cols, None, None)
        estimate, stderr = self._fit(block, rho, result, check)
        usable = stderr > 0
        if self.given is not None:
            cells = np.ix_(block.rows, block.cols)
            estimate, stderr = (
                np.where(np.isnan(stderr), np.nan, part[cells]) for part in self.given
            )
            usable &= stderr > 0
        if not block.is_seam:
            result.estimate, result.stderr = estimate, stderr
        flat = block.values.reshape(len(block.values), -1)

        def refit(cells: Array) -> Fit:
            check()
            return self.fitter(
                flat.take(cells, axis=1), None if rho is None else rho.ravel()[cells]
            )

        excess = np.where(usable, (estimate - self.threshold) * self.sign, np.nan)
        if self.method == "gaussian":
            result.maxima = self._gaussian(excess, refit)
        elif self.method == "gkf":
            result.segments, result.length = self._kinematic(excess, refit)
        elif self.method is not None:
            distance = np.abs(t_statistic(estimate, stderr, self.threshold, self.sign))
            result.maxima = self._wild(excess, distance.ravel(), refit, block.is_seam)
        return result

    def _fit(
        self, block: Block, rho: Array | None, result: TileResult, check: Callable[[], None]
    ) -> tuple[Array, Array]:
        n, height, width = block.values.shape
        estimate, stderr = np.full((2, height, width), np.nan)
        cells = max(256, _FIT_VALUES // n)
        across = min(width, max(64, cells // height), cells)
        for rows, cols in windows((height, width), (max(1, cells // across), across)):
            check()
            values = block.values[:, rows, cols]
            shape = values.shape[1:]
            if block.keep is not None and not block.keep[rows, cols].any():
                continue
            values = values.reshape(n, -1)
            missing = np.isnan(values)
            absent = (
                missing.sum(axis=0, dtype=np.uint16)
                if missing.any()
                else np.zeros(values.shape[1], int)
            )
            wanted = absent < n
            if block.keep is not None:
                wanted &= block.keep[rows, cols].ravel()
            index = np.flatnonzero(wanted)
            if len(index) < len(wanted):
                values = values.take(index, axis=1)
            if not len(index):
                continue
            fit = self.fitter(values, None if rho is None else rho[rows, cols].ravel()[index])
            estimate[rows, cols][wanted.reshape(shape)] = fit.estimate
            stderr[rows, cols][wanted.reshape(shape)] = fit.stderr
            if block.is_seam:
                continue
            gaps, unfitted = absent[index] > 0, np.isnan(fit.estimate)
            result.partial += int(np.sum(gaps & ~unfitted))
            result.dropped += int(unfitted.sum())
            for name, terms in self._moments(fit, ~np.isnan(values) if gaps.any() else None):
                if len(index) < len(wanted):
                    terms = _scatter(terms, wanted)
                sums = self.lattice.sums(
                    terms.reshape(-1, *shape), block.rows[rows], block.cols[cols]
                )
                result.moments.append((name, *sums))
        result.moments = _merge(result.moments)
        return estimate, stderr

    def _moments(self, fit: Fit, present: Array | None) -> Iterator[tuple[str, Array]]:
        varies = (fit.stderr > 0).astype(np.float32)
        if self.wants_skew:
            yield "cubes", cube_terms(fit.residuals, present)
            yield "cube_weight", varies[None]
        if self.wants_lag:
            products, weight = lag_terms(fit.residuals, present, self.fitter.design.follows)
            yield "lags", products
            yield "lag_weight", weight * varies

    def _groups(self, count: int) -> Iterator[slice]:
        """Small groups first: they lift the floor cheaply, so that the large ones skip more."""
        design = self.fitter.design
        start, size, most = 0, 64, max(64, _GROUP_VALUES // (design.n * design.p))
        while start < count:
            yield slice(start, start + size)
            start, size = start + size, min(2 * size, most)

    def _wild(
        self, excess: Array, distance: Array, refit: Callable[[Array], Fit], is_seam: bool
    ) -> Array:
        wild = WildMaxima(self.multipliers, self.confidence, self.start)
        waiting = ~np.isnan(excess).ravel()
        if self.method == "band":
            distance = np.zeros_like(distance)
        else:
            distance = np.where(distance < NEAR, distance, np.inf)
            points = find_crossings(excess)
            points = points[_by_neighbourhood(points.first, excess.shape[1])]
            for group in self._groups(len(points)):
                cells, local = points[group].compact()
                fit = refit(cells)
                wild.add(
                    fit.loads(restore_leverage=self.rho is not None),
                    fit.dof,
                    distance[cells],
                    local,
                )
                waiting[cells] = False
        if not is_seam:
            rest = np.flatnonzero(waiting & (distance < NEAR))
            rest = rest[_by_neighbourhood(rest, excess.shape[1])]
            for group in self._groups(len(rest)):
                fit = refit(rest[group])
                wild.add(
                    fit.loads(restore_leverage=self.rho is not None),
                    fit.dof,
                    distance[rest[group]],
                    None,
                )
        return wild.maxima

    def _gaussian(self, excess: Array, refit: Callable[[Array], Fit]) -> Array:
        points = find_crossings(excess)
        maxima = self.start
        for group in spans(len(points), max(64, _GROUP_VALUES // self.fitter.design.n)):
            cells, local = points[group].compact()
            residuals = local.carry(refit(cells).residuals)
            maxima = np.maximum(maxima, gaussian_maxima(residuals, self.multipliers))
        return maxima

    def _kinematic(self, excess: Array, refit: Callable[[Array], Fit]) -> tuple[int, float]:
        starts, ends = find_segments(excess)
        length = 0.0
        for group in spans(len(starts), max(64, _GROUP_VALUES // self.fitter.design.n)):
            compacted = (points[group].compact() for points in (starts, ends))
            length += contour_length(
                *(local.carry(refit(cells).residuals) for cells, local in compacted)
            )
        return len(starts), length


def _by_neighbourhood(cells: Array, width: int) -> Array:
    """An order that keeps near cells together.

    They rise and fall together, which helps screening.
    """
    rows, cols = np.divmod(cells, width)
    return np.argsort(rows // 12 * width + cols // 12, kind="stable")


def _scatter(terms: Array, wanted: Array) -> Array:
    full = np.zeros((len(terms), len(wanted)), np.float32)
    full[:, wanted] = terms
    return full


def _merge(moments: list[tuple[str, slice, slice, Array]]) -> list[tuple[str, slice, slice, Array]]:
    """Add up the pieces of each moment, so that a tile's result stays small."""
    merged = []
    for name in {piece[0] for piece in moments}:
        pieces = [piece[1:] for piece in moments if piece[0] == name]
        sides = list(zip(*pieces))[:2]
        top, left = (min(span.start for span in side) for side in sides)
        bottom, right = (max(span.stop for span in side) for side in sides)
        total = np.zeros((len(pieces[0][2]), bottom - top, right - left))
        for rows, cols, sums in pieces:
            total[:, rows.start - top : rows.stop - top, cols.start - left : cols.stop - left] += (
                sums
            )
        merged.append((name, slice(top, bottom), slice(left, right), total))
    return merged
