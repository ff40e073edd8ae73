"""The scores that averages over a window would have, foreseen without the data.

A fixed combination of each cell's residuals is one draw of the map's errors. It shows how much
averaging would shrink them, and how much smoother they would get, which lowers the critical value.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from . import student
from .laws.law import Law

_SAMPLE = 2**14  # about so many cells stand for a larger map
_ONE_CELL = 0.01  # no critical value is expected to fall below that of this chance at one cell


class Outlook:
    """`scores` has a map for each threshold, and `draw` is the draw of the errors."""

    def __init__(self, scores: Sequence[Array], a: float, law: Law, draw: Array) -> None:
        valid = ~np.isnan(scores[0])
        varies = valid & (law.stderr > 0)
        step = max(1, int(np.sqrt(np.count_nonzero(valid) / _SAMPLE)))
        rows, cols = np.nonzero(valid[::step, ::step])
        self._at = rows * step, cols * step
        self._own = [score[self._at] for score in scores]
        self._chance, self._dof = float(student.upper_tail(a, law.dof)), law.dof

        def running(field: Array) -> Array:
            sums = np.zeros((field.shape[0] + 1, field.shape[1] + 1))
            np.copyto(sums[1:, 1:], field, where=varies)
            return np.cumsum(np.cumsum(sums, axis=0, out=sums), axis=1, out=sums)

        draw = draw.astype(np.float32)
        self._cells, self._draw, self._squares = map(running, (varies, draw, draw**2))
        self._stderr = running(law.stderr)
        self._signal = [running(np.where(varies, score, 0) * law.stderr) for score in scores]

    def scores(self, size: int) -> tuple[list[Array], float]:
        """At a sample of the cells, for windows of `size` by `size`, and their critical value."""
        cells, squares = self._sums(self._cells, size), self._sums(self._squares, size)
        # Averaging m errors of mean correlation r leaves r + (1 - r) / m of their variance.
        pairs = np.sum(np.maximum(cells - 1, 0) * squares)
        shared = np.sum(self._sums(self._draw, size) ** 2 - squares)
        r = np.clip(shared / pairs, 0, 1) if pairs > 0 else 1
        error = self._sums(self._stderr, size) * np.sqrt(r + (1 - r) / np.maximum(cells, 1))
        scores = [
            np.divide(
                self._sums(signal, size),
                error,
                out=own.astype(float),
                where=(cells > 0) & (error > 0),
            )
            for signal, own in zip(self._signal, self._own)
        ]
        # The chance that a field passes a high level somewhere goes with its roughness.
        fewer = np.clip(np.nan_to_num(self._roughness(1) / self._roughness(size), nan=1), 1, size)
        chance = min(fewer * self._chance, max(self._chance, _ONE_CELL))
        return scores, student.quantile(1 - chance, self._dof)

    def _sums(self, running: Array, size: int, shift: tuple[int, int] = (0, 0)) -> Array:
        (top, bottom), (left, right) = (
            [np.clip(at + by - size // 2 + end, 0, length - 1) for end in (0, size)]
            for at, by, length in zip(self._at, shift, running.shape)
        )
        below = running[bottom, right] - running[bottom, left]
        return np.asarray(below - (running[top, right] - running[top, left]))

    def _roughness(self, size: int) -> float:
        """The variance of a step of one cell in the sums of full windows, over that of the sums."""
        shifts = (0, 0), (0, 1), (1, 0)
        full = np.all([self._sums(self._cells, size, by) == size**2 for by in shifts], axis=0)
        here, *beside = (self._sums(self._draw, size, by)[full] for by in shifts)
        steps = np.prod([np.linalg.norm(one - here) for one in beside])
        return float(steps / (here @ here)) if steps > 0 and here.any() else np.nan
