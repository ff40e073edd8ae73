"""What the random signs act on: u_k = sum over layers j of s_j Q_jk r_j, at each cell."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, spans
from .fit import Fit
from .products import product

_GATHERED = 2**18


class Loads:
    """`whole` is Q_jk r_j as (p, cells, n), with the target's last.

    AR(1) whitening gives the first layer of each run much weight and a shrunken residual, which
    would make T* too small. `restore_leverage` divides each residual by sqrt(1 - leverage).
    """

    def __init__(self, fit: Fit, *, restore_leverage: bool) -> None:
        basis, residuals = fit.basis(), np.ascontiguousarray(fit.residuals.T)
        if restore_leverage:
            leverage = np.einsum("kcj,kcj->cj", basis, basis)
            residuals = residuals / np.sqrt(np.maximum(1 - leverage, 0.05))
            residuals /= np.sqrt(np.einsum("cj,cj->c", residuals, residuals))[:, None]
        self._basis, self._residuals = basis, residuals
        self.whole, self.dof = basis * residuals, fit.dof

    def at(self, cell: Array, replicate: Array, signs: Array) -> Array:
        """u as (p, pairs), for pairs of a cell and a row of `signs`."""
        p, cells, n = self._basis.shape
        u = np.empty((p, len(cell)), np.float32)
        for some in spans(len(cell), max(16, _GATHERED // (n if cells == 1 else p * n))):
            signed = signs.take(replicate[some], axis=0)
            if cells == 1:
                signed *= self._residuals.take(cell[some], axis=0)
                u[:, some] = product(signed, self._basis[:, 0].T).T
            else:
                u[:, some] = np.einsum("kij,ij->ki", self.whole.take(cell[some], axis=1), signed)
        return u

    def exactly_at(self, cell: Array, replicate: Array, signs: Array) -> Array:
        """The same in float64, and slower. A pair's bits do not depend on the other pairs."""
        p, _, n = self.whole.shape
        u = np.empty((p, len(cell)))
        for some in spans(len(cell), max(16, _GATHERED // (p * n))):
            terms = self.whole.take(cell[some], axis=1) * signs.take(replicate[some], axis=0)
            u[:, some] = terms.sum(axis=2, dtype=np.float64)
        return u
