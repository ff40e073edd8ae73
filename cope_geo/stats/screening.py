"""The maxima of T*, made quick: almost all of its values are dismissed before they are computed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..base.arrays import Array, ranges, spans
from . import student
from .bootstrap import Replicates, groups, upper_quantile
from .contour import Crossings
from .passes import Block
from .products import product
from .survey import Fitting

_BLOCK = 2**18  # float32 products held at once: they stay in a core's cache
_NEIGHBOURS = 64
_REPLICATES = 256
_LEAST_ROOM = 0.3  # with less, screening dismisses too little to pay
_LEAST_REST = 1e-6  # keeps T* finite when the signs leave no residual


class WildMaxima:
    """Running maxima of the wild-t statistic, exact wherever they can affect the quantile.

    The quantile of the running maxima only rises, so a value under it can never matter. Almost
    all values are under it, and are dismissed by their first product alone, or else by one
    comparison on all the squared products.
    """

    def __init__(self, replicates: Replicates, block: Block) -> None:
        self._signs, self._confidence = replicates.multipliers, replicates.aim.confidence
        self._fitting, self._fit = replicates.fitting, replicates.fitting.on(block)
        self._width, self._dof = len(block.cols), replicates.aim.dof
        self.maxima = replicates.known.astype(np.float64)

    def add_cells(self, cells: Array, handicap: Array) -> None:
        """Take in |T*| - handicap at some cells of the block. `handicap` is flat, for all cells."""
        cells = cells[self._by_neighbourhood(cells)]
        for some in groups(len(cells), self._fitting.fitter.design):
            self._add(cells[some], handicap, None)

    def add_contour(self, contour: Crossings, handicap: Array) -> None:
        """Take in |T*| at the points, and |T*| - handicap at the cells that they lie between."""
        contour = contour[self._by_neighbourhood(contour.first)]
        for some in groups(len(contour), self._fitting.fitter.design):
            cells, points = contour[some].compact()
            self._add(cells, handicap, points)

    def _by_neighbourhood(self, cells: Array) -> Array:
        """Near cells rise and fall together, so a replicate is dismissed for many at once."""
        rows, cols = np.divmod(cells, self._width)
        return np.argsort(rows // 12 * self._width + cols // 12, kind="stable")

    @cached_property
    def _columns(self) -> list[tuple[slice, Array]]:
        """The signs in the layout that BLAS multiplies fastest."""
        return [(some, self._signs[some].T.copy()) for some in spans(len(self._signs), _REPLICATES)]

    def _add(self, cells: Array, handicap: Array, points: Crossings | None) -> None:
        fit, handicap = self._fit(cells), handicap[cells]
        loads, dof = fit.loads(restore_leverage=self._fitting.rho is not None), fit.dof
        floor = upper_quantile(self.maxima, self._confidence)
        # T* at a point is an average of its two cells, so it passes the floor only if one does.
        bar = floor + (handicap if points is None else np.zeros(len(dof)))
        cell, replicate, t = self._passing(loads, dof, self._own_scale(bar, dof))
        np.maximum.at(self.maxima, replicate, np.abs(t) - handicap[cell])
        if points is not None:
            live = np.abs(t) > self.maxima[replicate]
            self._add_points(loads, dof, points, cell[live], replicate[live], t[live])

    def _passing(self, loads: Array, dof: Array, bar: Array) -> tuple[Array, Array, Array]:
        """Cell, replicate and T* wherever |T*| > bar: u_1² (1 + dof / bar²) + u_2² + ... > 1."""
        p, _, n = loads.shape
        stretch = np.sqrt(1 + dof / np.maximum(bar, 1e-3) ** 2).astype(np.float32)
        stretched = np.concatenate([loads[:-1], loads[-1:] * stretch[:, None]])
        found = []
        for group, live in self._live_replicates(stretched, dof):
            rows = stretched[:, group].reshape(-1, n)
            for some in spans(max(len(live), 1), max(64, _BLOCK // len(rows))):
                u = product(rows, self._signs.take(live[some], axis=0).T).reshape(p, -1)
                hits = np.flatnonzero(np.einsum("ki,ki->i", u, u) > 1)
                cell, position = np.divmod(hits, len(live[some]) or 1)
                found.append((cell + group.start, live[some][position], u[:, hits]))
        cell, replicate, u = (np.concatenate(part, axis=-1) for part in zip(*found))
        u[-1] /= stretch[cell]
        return cell, replicate, studentised(u, dof[cell], self._fitting)

    def _live_replicates(self, stretched: Array, dof: Array) -> Iterator[tuple[slice, Array]]:
        """For each few neighbours, the replicates whose first product may be large enough."""
        count = stretched.shape[1]
        room = 1 - _largest_rest(stretched[:-1], dof)
        if np.median(room) < _LEAST_ROOM:
            yield from ((group, np.arange(len(self._signs))) for group in spans(count, 256))
            return
        first = np.zeros((-(-count // _NEIGHBOURS) * _NEIGHBOURS, stretched.shape[2]), np.float32)
        first[:count] = stretched[-1] / np.sqrt(np.maximum(room, 1e-12))[:, None]
        live = np.empty((len(first) // _NEIGHBOURS, len(self._signs)), bool)
        first = first.reshape(len(live), _NEIGHBOURS, -1)
        for some, signs in self._columns:
            for several in spans(len(live), _BLOCK // (_NEIGHBOURS * _REPLICATES)):
                rows = first[several].reshape(-1, len(signs))
                u = product(rows, signs).reshape(-1, _NEIGHBOURS, signs.shape[1])
                live[several, some] = np.abs(u, out=u).max(axis=1) > 1
        yield from zip(spans(count, _NEIGHBOURS), map(np.flatnonzero, live))

    def _add_points(
        self, loads: Array, dof: Array, points: Crossings, cell: Array, replicate: Array, t: Array
    ) -> None:
        own = np.concatenate([points.first, points.second])
        order = np.argsort(own, kind="stable")
        other = np.concatenate([points.second, points.first])[order]
        other_share = np.concatenate([points.weight, 1 - points.weight])[order]
        degree = np.bincount(own, minlength=len(dof))
        first_link = np.cumsum(degree) - degree
        for batch in spans(len(cell), max(16, _BLOCK // loads[:, 0].size)):
            count = degree[cell[batch]]
            link = ranges(first_link[cell[batch]], count)
            which = np.repeat(replicate[batch], count)
            u = np.einsum("kij,ij->ki", loads[:, other[link]], self._signs[which])
            share = other_share[link]
            value = (1 - share) * np.repeat(t[batch], count) + share * studentised(
                u, dof[other[link]], self._fitting
            )
            np.maximum.at(self.maxima, which, np.abs(value))

    def _own_scale(self, bar: Array, dof: Array) -> Array:
        if not self._fitting.has_one_scale:
            return bar
        return np.where(np.isinf(bar), bar, student.convert(bar, self._dof, dof))


def studentised(u: Array, dof: Array, fitting: Fitting) -> Array:
    """T* from the (p, values) products, the target's last."""
    u = u.astype(np.float64)
    t = u[-1] * np.sqrt(dof / np.maximum(1 - np.einsum("ki,ki->i", u, u), _LEAST_REST))
    return student.convert(t, dof, fitting.fitter.design.dof) if fitting.has_one_scale else t


def _largest_rest(nuisance: Array, dof: Array) -> Array:
    """What u_2² + u_3² + ... passes once in a million replicates, whatever T* is.

    It has about a beta distribution, whose tail follows from the chi-square's (Bartlett), and that
    from the normal's (Wilson and Hilferty). A cell with large residuals at influential layers gets
    more room.
    """
    k, cells, _ = nuisance.shape
    if not k:
        return np.zeros(cells)
    chi_square = k * (1 - 2 / (9 * k) + 4.75 * math.sqrt(2 / (9 * k))) ** 3
    relative_mean = np.einsum("kcj,kcj->c", nuisance, nuisance) * (dof + k + 1) / k
    return -np.expm1(-chi_square * np.maximum(relative_mean, 1) / (dof + k / 2))
