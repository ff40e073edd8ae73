"""Averages of the estimate over regions, with intervals that hold for all of them together.

A region's residuals are the weighted sum of its cells', each as large as that cell's standard
error. Their length is the region's standard error, and the map's random signs act on them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, ranges, spans
from . import student
from .bootstrap import Replicates, draw_multipliers, upper_quantile
from .design import Design
from .fit import Fitter
from .lattice import Frame, Lattice
from .methods.band import over_all_cells
from .noise.widen import widened
from .passes import Block, InMemory, Maps, Pass, Sweep
from .solve import Solution
from .survey import Fitting, checksum

_VALUES = 2**18
_SUMS = 6  # the rows that come before the residuals


class DataChanged(Exception):
    """The layers no longer give the map's estimate."""


class Runs(NamedTuple):
    """Runs of cells along rows, sorted by row. `share` of each cell lies in the region `owner`."""

    owner: Array
    row: Array
    start: Array
    stop: Array
    share: Array

    def within(self, rows: Array, cols: Array) -> tuple[Array, Array, Array]:
        """The owner, flat position and share of each cell of a window, by owner."""
        some = np.arange(*np.searchsorted(self.row, [rows[0], rows[-1] + 1]))
        some = some[np.argsort(self.owner[some], kind="stable")]
        start = np.maximum(self.start[some], cols[0])
        count = np.maximum(np.minimum(self.stop[some], cols[-1] + 1) - start, 0)
        cells = ranges((self.row[some] - rows[0]) * len(cols) + start - cols[0], count)
        return np.repeat(self.owner[some], count), cells, np.repeat(self.share[some], count)

    def covered(self, shape: tuple[int, int]) -> Array:
        edges = np.zeros((shape[0], shape[1] + 1), np.int32)
        np.add.at(edges, (self.row, self.start), 1)
        np.add.at(edges, (self.row, self.stop), -1)
        return np.cumsum(edges, axis=1, dtype=np.int32)[:, :-1] > 0


@dataclass(frozen=True)
class Averages:
    """NaN for a region with no valid cell."""

    value: Array
    low: Array
    high: Array


def averages(solution: Solution, sweep: Sweep, runs: Runs, areas: Array, count: int) -> Averages:
    fitting, dof = solution.fitting, solution.aim.dof
    n, maps = fitting.fitter.design.n, {**solution.maps, "area": areas}
    sums = np.zeros((_SUMS + n, count))
    work = partial(_sums, fitting, runs, solution.is_fitted)
    for owners, part in sweep(Pass(work, maps)):
        sums[:, owners] += part
    sums /= np.where(sums[0] > 0, sums[0], np.nan)
    (_, value, apart, lost, up, down), residuals = sums[:_SUMS], np.nan_to_num(sums[_SUMS:])
    stderr = np.linalg.norm(residuals, axis=0)
    varies = stderr > 0
    a = _critical_value(solution, residuals[:, varies] / stderr[varies])
    a = widened(a, solution, runs.covered(areas.shape) & maps["varies"])
    # Gaps cost a region less than its cells, since theirs are seldom the same.
    alike = np.divide(stderr, apart, out=np.ones(count), where=varies) ** 2
    own = np.maximum(dof - lost / np.where(varies, apart, 1) * alike, 1)
    bar = np.where(own < dof, student.convert(np.full(count, a), dof, own), a)

    def reach(slope: Array) -> Array:
        """Wilson's: the distance d at which d² = bar² (stderr² + slope d)."""
        half = bar**2 * slope * alike / 2
        return half + np.hypot(half, bar * stderr)

    return Averages(value, value - reach(down), value + reach(up))


def _sums(fitting: Fitting, runs: Runs, is_fitted: bool, block: Block) -> tuple[Array, Array]:
    """The regions in a block. For each: its area, and area-weighted sums of what its cells hold."""
    design, refit = fitting.fitter.design, fitting.on(block)
    owner, cells, share = runs.within(block.rows, block.cols)
    flat = {name: whole.ravel() for name, whole in block.maps.items()}
    valid = ~np.isnan(flat["estimate"][cells])
    cells, share = cells[valid], share[valid]
    owners, owner = np.unique(owner[valid], return_inverse=True)
    sums = np.zeros((_SUMS + design.n, len(owners)))
    for some in spans(len(cells), max(256, _VALUES // design.n)):
        fit, maps = refit(cells[some]), {name: one[cells[some]] for name, one in flat.items()}
        estimate, stderr, weight = maps["estimate"], maps["stderr"], maps["area"] * share[some]
        slack = 1e-3 * stderr + 1e-6 * np.abs(estimate)
        is_same = np.abs(checksum(fit) - maps["check"]) <= 1e-3
        if not np.all(is_same & (not is_fitted or np.abs(fit.estimate - estimate) <= slack)):
            raise DataChanged
        rows = [np.ones(len(weight)), estimate, stderr, stderr * (design.dof - fit.dof)]
        starts = np.flatnonzero(np.diff(owner[some], prepend=-1))
        terms = np.array([*rows, *_slopes(maps)]) * weight, fit.residuals * (stderr * weight)
        sums[:, owner[some][starts]] += np.vstack(
            [np.add.reduceat(term, starts, axis=1) for term in terms]
        )
    return owners, sums


def _slopes(maps: Maps) -> tuple[Array, Array]:
    """How fast the estimate's variance grows as the truth moves up, and as it moves down."""
    stderr = maps["stderr"]
    slope = maps.get("bend", 0) * stderr
    if "size" in maps:
        judged = maps["size"] > 0
        law = maps["unit"] + 2 * maps["square"] * maps["estimate"]
        slope = np.where(judged, law / np.where(judged, maps["size"], 1), slope)
    up, down = np.maximum(slope, 0), np.maximum(-slope, 0)
    if "rise" in maps:
        return np.where(stderr > 0, up, maps["rise"]), np.where(stderr > 0, down, maps["fall"])
    return up, down


def _critical_value(solution: Solution, residuals: Array) -> float:
    """The band's, with the regions as a map of one row."""
    aim, fitting, count = solution.aim, solution.fitting, residuals.shape[1]
    one = student.quantile((1 + aim.confidence) / 2, aim.dof)
    if not count:
        return one
    design = fitting.fitter.design
    # The residuals are whitened already, as is the basis.
    plain = Design(fitting.fitter.basis, None, design.follows, design.steps)
    signs = fitting.arranged(draw_multipliers(design.n, aim.n_boot, aim.seed, normal=False))
    row = Fitting(Fitter(plain), Lattice.over(Frame.plain((1, count))))
    work = Replicates(aim, row, signs, np.full(aim.n_boot, one), over_all_cells)
    varies = {"varies": np.ones((1, count), bool)}
    block = Block(InMemory(residuals[:, None]), np.arange(1), np.arange(count), varies)
    return upper_quantile(work(block), aim.confidence)
