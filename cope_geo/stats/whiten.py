"""Take the correlation out of (k, layers, cells) series, each cell on the layers that it has."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, spans


def whiten_ar1(series: Array, present: Array, follows: Array, rho: Array) -> Array:
    """The Prais-Winsten transform, starting afresh wherever `follows` is False.

    A value that is missing at the cell alone leaves its neighbours correlated by rho², and so on.
    """
    if present.all():
        out = series.copy()
        out[:, 1:] -= series[:, :-1] * (follows[1:, None] * rho)
        out[:, ~follows] *= np.sqrt(1 - rho**2)
        return out
    out = np.empty_like(series)
    last, link = np.zeros_like(series[:, 0]), np.zeros_like(rho)
    for j, here in enumerate(present):
        link = link * rho * follows[j]
        out[:, j] = (series[:, j] - link * last) * (here * np.sqrt((1 - rho**2) / (1 - link**2)))
        last = np.where(here, series[:, j], last)
        link = np.where(here, 1.0, link)
    return out


def whiten_by_covariance(series: Array, present: Array, covariance: Array) -> Array:
    """Whiten each cell by the part of the covariance that its layers span."""
    n = len(covariance)
    out = np.empty_like(series)
    for cells in spans(series.shape[2], max(1, 2**21 // n**2)):
        here = present[:, cells].T
        own = np.where(here[:, :, None] & here[:, None, :], covariance, np.eye(n))
        out[:, :, cells] = np.linalg.solve(np.linalg.cholesky(own), series[:, :, cells].T).T
    return out
