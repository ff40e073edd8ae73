"""What two models of memory do to a design: AR(1), and long memory as ARFIMA(0, d, 0).

With S the correlation between layers and M = I - QQ', the least-squares estimate h'Y has the
variance h'Sh RSS / tr(MS). Each such form is a sum over lags of the correlation at that lag, so one
table of those sums serves every strength of memory.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...base.arrays import Array
from ..fit import Fitter

LARGEST_RHO = 0.95
LARGEST_D = 0.45  # at 0.5, a mean does not settle however long the record is
_STRENGTHS = 24


@dataclass(frozen=True)
class Memory:
    """For each `strength` (rho or d): the correlation of neighbours, what the unit residuals then
    show as their lag-1 sum and as power in each slow wave, and the factor on the standard error."""

    strength: Array
    neighbours: Array
    lag: Array
    slow: Array
    widening: Array


def slow_waves(fitter: Fitter) -> Array:
    """(k, n) orthonormal residual patterns: the slowest cosines, less what the design fits."""
    q, (p, n) = fitter.basis, fitter.basis.shape
    count = int(np.clip((n - p) // 10, 2, 12))
    waves = np.cos(np.pi * np.arange(count + p)[:, None] * (np.arange(n) + 0.5) / n)
    return np.linalg.svd(waves - waves @ q.T @ q, full_matrices=False)[2][:count]


def memories(fitter: Fitter) -> tuple[Memory, Memory]:
    """AR(1), then long memory."""
    design, q = fitter.design, fitter.basis
    return _memories(
        *(one.tobytes() for one in (q, slow_waves(fitter), design.follows, design.steps))
    )


@lru_cache(maxsize=8)
def _memories(*parts: bytes) -> tuple[Memory, Memory]:
    follows, steps = np.frombuffer(parts[2], bool), np.frombuffer(parts[3], np.int64)
    n = len(steps)
    q, waves = (np.frombuffer(part).reshape(-1, n) for part in parts[:2])
    lagged = np.zeros_like(q)
    lagged[:, 1:] += follows[1:] * q[:, :-1] / 2
    lagged[:, :-1] += follows[1:] * q[:, 1:] / 2
    # Series that have nothing to do with each other start again at 0.
    series = np.split(np.arange(n), np.flatnonzero(steps == 0)[1:])
    length = int(steps.max()) + 1

    def by_lag(first: Array, second: Array) -> Array:
        """The sum over rows of u'Sv, as a factor on the correlation at each lag."""
        total = np.zeros(2 * length)
        for some in series:
            placed = np.zeros((2, len(first), 2 * length))
            placed[..., steps[some]] = first[:, some], second[:, some]
            u, v = np.fft.rfft(placed)
            total += np.fft.irfft((u * v.conj()).real.sum(axis=0), 2 * length)
        return total[:length] * np.where(np.arange(length), 2, 1)

    links = np.bincount(np.abs(np.diff(steps))[follows[1:]], minlength=length)
    rest = n * (np.arange(length) == 0) - by_lag(q, q)
    lag = links - 2 * by_lag(lagged, q) + by_lag(q @ lagged.T @ q, q)
    slow, target = by_lag(waves, waves) / len(waves), by_lag(q[-1:], q[-1:])
    dof, k = n - len(q), np.arange(1, length)

    def memory(strength: Array, after_zero: Array) -> Memory:
        correlation = np.column_stack([np.ones(_STRENGTHS), after_zero])
        size = correlation @ rest
        # The lag-1 sum is a ratio, which pulls it towards 0 by about 2 / n.
        shown = correlation @ lag / size * (1 - 2 / (dof + 2))
        return Memory(
            strength,
            correlation @ links / n,
            np.maximum.accumulate(shown) + 1e-9 * strength,
            correlation @ slow / size,
            np.sqrt(np.maximum(correlation @ target * dof / size, 1)),
        )

    rho, d = (np.linspace(0, most, _STRENGTHS)[:, None] for most in (LARGEST_RHO, LARGEST_D))
    return memory(rho[:, 0], rho**k), memory(d[:, 0], np.cumprod((k - 1 + d) / (k - d), axis=1))
