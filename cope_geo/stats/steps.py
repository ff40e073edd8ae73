"""Whether a whole map steps at a known place in its record, as where one sensor follows another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from .student import upper_tail

_RISK = 0.01  # of finding any step in a record that has none
_LEAST_DOF = 3
_LAYERS_PER_HARMONIC, _MOST_HARMONICS = 10, 3
_LEAST_VALUES = 3  # at a cell, since a line passes through two
_ROUNDING = 1e-5  # of the largest value


def whole_map_steps(values: Array, years: Array, after: Sequence[Array]) -> dict[int, float]:
    """The size of each step that is clearly there, by its position in `after`.

    `values` is (layers, cells) with NaN for gaps, and `years` the time of each layer. Each of
    `after` marks the layers beyond one place where the map might step.
    """
    values = values[:, np.isfinite(values).sum(axis=0) >= _LEAST_VALUES].astype(float)
    seen = np.isfinite(values).any(axis=1)
    if not seen.any():
        return {}
    values, years = values[seen], years[seen]
    sides = np.column_stack(after)[seen].astype(float)
    typical = _typical(values, years)
    least = _ROUNDING * np.nanmax(np.abs(values))
    found: list[int] = []
    while others := [at for at in range(len(after)) if at not in found]:
        tests = {at: _last_step(typical, years, sides[:, [*found, at]]) for at in others}
        best = min(others, key=lambda at: tests[at][1])
        size, chance = tests[best]
        if chance * len(after) > _RISK or abs(size) <= least:
            break
        found.append(best)
    return {
        at: _last_step(typical, years, sides[:, sorted(found, key=lambda one: one == at)])[0]
        for at in sorted(found)
    }


def _typical(values: Array, years: Array) -> Array:
    """Each layer's median distance from the cells' own lines.

    So neither the cells that cloud hides nor a trend in part of the map can pass for a step.
    """
    clear = np.isfinite(values)
    times = np.where(clear, years[:, None], np.nan)
    times -= np.nanmean(times, axis=0)
    rest = np.where(clear, values, np.nan)
    rest -= np.nanmean(rest, axis=0)
    slopes = np.nansum(times * rest, axis=0) / np.maximum(np.nansum(times**2, axis=0), 1e-12)
    return np.asarray(np.nanmedian(rest - slopes * times, axis=1))


def _last_step(typical: Array, years: Array, sides: Array) -> tuple[float, float]:
    """Its size, and the chance of one so large, beside a line, a cycle and the other steps.

    A dry year lowers all its scenes, so a year counts once on each side. Only a record of very few
    years is judged by its quarters, or by its layers.
    """
    terms = np.column_stack([np.ones(len(years)), years - years.mean(), sides])
    cycle = _harmonics(years)
    fitted = np.linalg.lstsq(np.hstack([cycle, terms]), typical, rcond=1e-6)[0]
    level = typical - cycle @ fitted[: cycle.shape[1]]
    for spans, spent in ((np.floor(years), 0), (np.floor(4 * years), 1), (years, 1)):
        groups = np.unique(np.column_stack([spans, sides]), axis=0, return_inverse=True)[1].ravel()
        count = int(groups.max()) + 1
        dof = count - terms.shape[1] - spent * cycle.shape[1]
        if dof >= _LEAST_DOF:
            break
    else:
        return 0.0, 1.0
    x = np.array([terms[groups == one].mean(axis=0) for one in range(count)])
    y = np.array([np.median(level[groups == one]) for one in range(count)])
    if np.linalg.matrix_rank(x) < x.shape[1]:
        return 0.0, 1.0
    solver = np.linalg.pinv(x)
    size = float(solver[-1] @ y)
    variance = np.sum((y - x @ (solver @ y)) ** 2) / dof * np.sum(solver[-1] ** 2)
    return size, 2 * float(upper_tail(abs(size) / np.sqrt(max(variance, 1e-300)), dof))


def _harmonics(years: Array) -> Array:
    """The annual cycle, with no more terms than the layers and their months can bear."""
    months = len(np.unique(np.floor(years % 1 * 12)))
    count = min(len(years) // _LAYERS_PER_HARMONIC, months // 2, _MOST_HARMONICS)
    angles = 2 * np.pi * np.outer(years, np.arange(1, count + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])
