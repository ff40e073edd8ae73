"""Skewed noise makes T lean to one side, which random signs cannot show."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ..fit import Fit
from ..study import Correction, Study
from .pooling import pool, smooth


@dataclass(frozen=True)
class Skew:
    """On the lattice: `coupling` is the covariance of the standardised estimate with the relative
    error of its variance, and `third` is that estimate's skewness. `of_data` is for messages."""

    coupling: Array
    third: Array
    of_data: float
    evident: bool


def _cube_terms(fit: Fit, present: Array | None) -> Iterator[tuple[str, Array]]:
    """Each layer's share of the sample skewness, less the part that only moves the mean."""
    residuals = fit.residuals
    n = np.float32(len(residuals))
    if present is not None:
        n = np.maximum(present.sum(axis=0), 1).astype(np.float32)
    cubes = residuals * residuals
    cubes -= 3 / n
    cubes *= residuals
    yield "cubes", cubes
    yield "cube_weight", (fit.stderr > 0).astype(np.float32)[None]


def _apply(study: Study) -> Study:
    """It finds "skew", by which the methods that allow for it raise their critical value."""
    terms, weight = study.survey.sums["cubes"], study.survey.sums["cube_weight"][0]
    found = _estimate_skew(terms, weight, study.fitting.fitter.basis) if weight.any() else None
    return replace(study, noise={**study.noise, "skew": found})


SKEW = Correction(_cube_terms, _apply)


def _estimate_skew(terms: Array, weight: Array, basis: Array) -> Skew:
    """Pool the cubed residuals. A balanced design, such as a trend, cancels the skew by itself."""
    p, n = basis.shape
    q = basis[-1]
    # Residuals are less skewed than the noise, and a sample's skewness is low by about 6 / n.
    unbias = (1 + 6 / (n + 1)) * (n / (n - p)) ** 0.5
    pooled = pool(terms * (q * np.sqrt(n))[:, None, None], weight)
    third = np.tensordot(q**3, terms, axes=1)
    return Skew(
        coupling=pooled.field * unbias,
        third=smooth(third * n**1.5, weight, pooled.bandwidth) * unbias,
        of_data=float(terms.sum() / weight.sum() * np.sqrt(n) * unbias),
        evident=pooled.stands_out(0.0, both_sides=True),
    )


def symmetrise(t: Array, coupling: Array, third: Array) -> Array:
    """Hall's (1992) increasing cubic, which removes the bias and the skewness of T."""
    bend = (3 * coupling - third) / 6
    bent = bend * t
    return t * (1 + bent * (1 + bent / 3)) + third / 6
