"""Each cell on its own scale: T, turned into what it would be for complete Gaussian data.

One critical value serves the whole map, so the statistic must have the same law at every cell. The
corrections leave maps that say how a cell differs, and where there is none it is the paper's T.

dof: the cell's own degrees of freedom.
bend: for skew, the standard error changes by a share bend / 2 for each one that the mean moves.
unit, square, size: for events and counts, a mean m has the variance (unit m + square m²) / size.
rise, fall: for those in a contrast, the least variance of an estimate c is |c| times one of these.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, spans
from ..base.threads import shared
from . import student
from .fit import t_statistic
from .passes import Maps

_TINY = 1e-9
_CELLS = 2**17  # of a large map at once, which bounds the memory


def statistic(maps: Maps, threshold: float, sign: int, dof: int, *, strict: bool = False) -> Array:
    """On Student's scale with `dof`, and positive on the side that `sign` asks about."""
    first = maps["estimate"]
    if first.ndim < 2 or first.size <= 2 * _CELLS:
        return _statistic(maps, threshold, sign, dof, strict)
    t = np.empty(first.shape)

    def fill(rows: slice) -> None:
        part = {name: whole[rows] for name, whole in maps.items()}
        t[rows] = _statistic(part, threshold, sign, dof, strict)

    shared(fill, spans(len(t), max(1, _CELLS // first.shape[1])))
    return t


def _statistic(maps: Maps, threshold: float, sign: int, dof: int, strict: bool) -> Array:
    estimate, stderr = maps["estimate"], maps["stderr"]
    if score_name(threshold) in maps:
        return _ready_made(maps, threshold, sign, strict)
    if "rise" in maps:
        least = abs(threshold) * maps["rise" if threshold > 0 else "fall"]
        stderr = np.where(least > stderr**2, np.sqrt(least), stderr)
    t = t_statistic(estimate, stderr, threshold, sign, strict=strict)
    if "rise" in maps:  # no event in any year does not show that their chance never changed
        t[np.isinf(t) & (maps["rise"] > 0) & (estimate == threshold)] = -_TINY
    if "bend" in maps:
        _unbend(t, maps["bend"] * sign)
    if "dof" in maps:
        to_one_scale(t, maps["dof"], dof)
    if "size" in maps and threshold >= 0:
        some = (maps["size"] > 0) & (maps["unit"] + maps["square"] * threshold >= 0)
        law = (maps[name][some].astype(float) for name in ("unit", "square", "size"))
        t[some] = student.from_normal(sign * _deviance_root(estimate[some], threshold, *law), dof)
    return t


def to_one_scale(t: Array, own: Array, dof: int) -> None:
    """From each cell's `own` degrees of freedom to `dof`, in place."""
    some = np.isfinite(t) & (own != dof)
    t[some] = student.convert(t[some], own[some], dof)


def score_name(threshold: float) -> str:
    """Of the map that holds a statistic which was made for this threshold, and not from T."""
    return f"score {threshold!r}"


def _ready_made(maps: Maps, threshold: float, sign: int, strict: bool) -> Array:
    """It takes the side of the estimate, unless ties put that on the threshold itself."""
    excess = (maps["estimate"] - threshold) * sign
    t = maps[score_name(threshold)].astype(float) * sign / maps.get("widening", 1.0)
    t[(excess == 0) & np.isinf(t)] = 0  # a constant cell has no pairs to decide by
    t = np.where(excess > 0, np.maximum(t, _TINY), np.where(excess < 0, np.minimum(t, -_TINY), t))
    t[(t == 0) & strict] = -_TINY
    return np.where(np.isnan(excess), np.nan, t)


def _unbend(t: Array, bend: Array) -> None:
    """The signed root of a shifted gamma's deviance, in place.

    Skewed data that misses its rare values has both a low mean and a low spread, so T has a long
    tail on that side. The other side keeps Student's scale, which errs on the safe side.
    """
    with np.errstate(invalid="ignore"):
        long = np.isfinite(t) & (t * bend < -1e-4)
    half = np.abs(bend[long]).astype(float) / 2
    reach = np.abs(t[long]) * half
    t[long] = np.copysign(np.sqrt(2 * (np.log1p(reach) - reach / (1 + reach))) / half, t[long])


def _deviance_root(mean: Array, threshold: float, unit: Array, square: Array, size: Array) -> Array:
    """A normal score from the binomial (square = -1) or negative binomial deviance.

    The mean moves half an event towards the threshold, which gives nearly the exact tail.
    """
    top = np.where(square < 0, -unit / square, np.inf)
    c = np.clip(threshold, _TINY * unit, top * (1 - _TINY))
    away = mean - threshold
    m = c + np.sign(away) * np.maximum(np.abs(away) - unit / size / 2, np.abs(away) / 2)
    m = np.clip(m, _TINY * c, top * (1 - _TINY))
    rest = (m + unit / square) * np.log1p(square * (m - c) / (unit + square * c))
    deviance = 2 * size / unit * (m * np.log(m / c) - rest)
    return np.sign(away) * np.sqrt(np.maximum(deviance, _TINY))
