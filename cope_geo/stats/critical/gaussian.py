"""The paper's Algorithm 1: the Gaussian multiplier bootstrap on the estimated contour.

1. Fit the model at every cell, which gives the estimate and its residuals (the survey).
2. Scale each cell's residuals to unit length, and carry them to the estimate's contour.
3. For each replicate, draw standard normals g, and take the greatest |sum_j g_j r_j| there.
4. The critical value is the quantile of those maxima.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from ...base.arrays import Array, spans
from ..contour import count_crossings, find_crossings
from ..engine.maxima import Bootstrap, bootstrap_maxima
from ..engine.passes import Block
from ..engine.products import product
from ..study import Critical, Method, Study
from .bootstrap import Quantiles
from .widen import widening


def critical_value(study: Study) -> Critical | None:
    if not count_crossings(study.aim.excess(study), study.frame.wraps):
        return None
    a = Quantiles(bootstrap_maxima(study, _on_contour), study.design.dof)
    return widening(a, study, study.near)


def _on_contour(replicates: Bootstrap, block: Block) -> Array:
    fit, contour = replicates.fitting.on(block), find_crossings(replicates.aim.excess(block))

    def on(some: slice) -> Array:
        cells, points = contour[some].compact()
        return gaussian_maxima(points.carry(fit(cells).residuals), replicates.multipliers)

    parts = replicates.groups(len(contour))
    return reduce(np.maximum, block.spread(on, parts), replicates.known)


def gaussian_maxima(residuals: Array, multipliers: Array) -> Array:
    """max over points of |sum_j g_j r_j|, for (n, points) residuals."""
    maxima = np.zeros(len(multipliers), np.float32)
    for points in spans(residuals.shape[1], 256):
        for replicates in spans(len(multipliers), 1024):  # the products stay in a core's cache
            field = product(residuals[:, points].T, multipliers[replicates].T)
            peak = np.abs(field, out=field).max(axis=0)
            np.maximum(maxima[replicates], peak, out=maxima[replicates])
    return maxima


METHOD = Method("gaussian", critical_value, is_papers=True, has_normal_multipliers=True)
