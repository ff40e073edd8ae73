"""The multiplier bootstraps: one maximum for each replicate, and their quantile."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array, ranges, spans
from .contour import Crossings

_BLOCK = 2**18  # float32 products held at once: they stay in a core's cache
_LEAST_REST = 1e-6  # keeps T* finite when the signs leave no residual


def draw_multipliers(n: int, n_boot: int, seed: int, *, normal: bool) -> Array:
    """(n_boot, n) random signs, or standard normals. Every cell and every tile uses the same."""
    generator = np.random.default_rng(seed)
    if normal:
        return generator.standard_normal((n_boot, n), dtype=np.float32)
    return np.where(generator.random((n_boot, n)) < 0.5, np.float32(-1), np.float32(1))


def upper_quantile(maxima: Array, confidence: float) -> float:
    """The order statistic that a further replicate stays under with at least this probability."""
    rank = min(math.ceil(confidence * (len(maxima) + 1) - 1e-9), len(maxima)) - 1
    return float(np.partition(maxima, rank)[rank])


def gaussian_maxima(residuals: Array, multipliers: Array) -> Array:
    """max over points of |sum_j g_j r_j|, for (n, points) residuals."""
    maxima = np.zeros(len(multipliers), np.float32)
    for points in spans(residuals.shape[1], 256):
        for replicates in spans(len(multipliers), _BLOCK // 256):
            field = residuals[:, points].T @ multipliers[replicates].T
            peak = np.abs(field, out=field).max(axis=0)
            np.maximum(maxima[replicates], peak, out=maxima[replicates])
    return maxima


class WildMaxima:
    """Running maxima of the wild-t statistic, exact wherever they can affect the quantile.

    The quantile of the running maxima only rises, so a value under it can never matter. Almost
    all values are under it, and are dismissed by one comparison on the squared products.
    """

    def __init__(self, signs: Array, confidence: float, start: Array) -> None:
        self._signs = signs
        self._confidence = confidence
        self.maxima = start.astype(np.float64)

    def add(self, loads: Array, dof: Array, handicap: Array, points: Crossings | None) -> None:
        """Take in |T*| - handicap at each cell, and |T*| at `points` between those cells."""
        floor = upper_quantile(self.maxima, self._confidence)
        # T* at a point is an average of its two cells, so it passes the floor only if one does.
        bar = floor + (handicap if points is None else np.zeros(len(dof)))
        cell, replicate, t = self._passing(loads, dof, bar)
        np.maximum.at(self.maxima, replicate, np.abs(t) - handicap[cell])
        if points is not None:
            live = np.abs(t) > self.maxima[replicate]
            self._add_points(loads, dof, points, cell[live], replicate[live], t[live])

    def _passing(self, loads: Array, dof: Array, bar: Array) -> tuple[Array, Array, Array]:
        """Cell, replicate and T* wherever |T*| > bar: u_1² (1 + dof / bar²) + u_2² + ... > 1."""
        p, cells, n = loads.shape
        stretch = np.sqrt(1 + dof / np.maximum(bar, 1e-3) ** 2).astype(np.float32)
        found = []
        for group in spans(cells, max(16, 1024 // p)):
            stretched = loads[:, group].copy()
            stretched[-1] *= stretch[group, None]
            rows = stretched.reshape(-1, n)
            for replicates in spans(len(self._signs), max(64, _BLOCK // len(rows))):
                width = replicates.stop - replicates.start
                u = (rows @ self._signs[replicates].T).reshape(p, -1)
                hits = np.flatnonzero(np.einsum("ki,ki->i", u, u) > 1)
                found.append(
                    (hits // width + group.start, hits % width + replicates.start, u[:, hits])
                )
        cell, replicate, u = (np.concatenate(part, axis=-1) for part in zip(*found))
        u[-1] /= stretch[cell]
        return cell, replicate, _studentise(u, dof[cell])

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
            value = (1 - share) * np.repeat(t[batch], count) + share * _studentise(
                u, dof[other[link]]
            )
            np.maximum.at(self.maxima, which, np.abs(value))


def _studentise(u: Array, dof: Array) -> Array:
    """T* from the (p, values) products, the target's last."""
    u = u.astype(np.float64)
    return u[-1] * np.sqrt(dof / np.maximum(1 - np.einsum("ki,ki->i", u, u), _LEAST_REST))
