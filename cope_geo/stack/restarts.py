"""Where running sums start again, judged from how whole maps change from step to step.

One cell cannot tell: after a dry day, the first hour of rain is more than the sum before it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

_DROP = 0.1  # of a map's sum: far more than packing can take from it
_NOISE = 1e-3  # of the largest such sum
_STRAY = 0.02  # of all that the sums gain
_LEAST_STEPS = 10


@dataclass(frozen=True)
class Changes:
    """For each step, sums over the cells that have a value in it and in the one before.

    They are of sizes, since some sums, such as ECMWF's evaporation, grow downwards. `net` is the
    sum of the step's values with their signs.
    """

    before: Array
    gain: Array
    loss: Array
    net: Array

    @classmethod
    def of(cls, batches: Iterable[Array]) -> Changes:
        rows, last = [], None
        for batch in batches:
            for values in batch:
                size = np.abs(values)
                change = size - (np.nan if last is None else last)
                held = ~np.isnan(change)
                change = change[held]
                parts = size[held] - change, change[change > 0], -change[change < 0], values[held]
                rows.append([part.sum(dtype=np.float64) for part in parts])
                last = size
        return cls(*np.array(rows).T)

    @property
    def after(self) -> Array:
        return np.asarray(self.before + self.gain - self.loss)

    @property
    def drops(self) -> Array:
        return np.asarray((self.loss > _DROP * self.before) & self._telling)

    @property
    def has_one_sign(self) -> bool:
        return bool(abs(self.net.sum()) >= (1 - _STRAY) * self.after.sum())

    @property
    def _telling(self) -> Array:
        return np.asarray(self.before > _NOISE * self.before.max())

    def stray_loss(self, among: Array) -> bool:
        """Whether the sums lose more at these steps than noise explains."""
        return bool(self.loss[among].sum() > _STRAY * self.gain[among].sum())

    def seem_running(self, follows: Array) -> bool | None:
        """Whether the values only grow, but for a drop now and then. None if too few tell."""
        telling, drops = self._telling & follows, self.drops & follows
        if telling.sum() < _LEAST_STEPS or not self.gain[telling].any():
            return None
        are_rare = 3 * drops.sum() <= telling.sum() and not (drops[1:] & drops[:-1]).any()
        return bool(are_rare) and not self.stray_loss(follows & ~drops)

    def daily_restarts(self, seconds: Array, follows: Array) -> list[int]:
        """The times of day, among the steps' `seconds`, at which the sums nearly always drop."""
        losses, drops = {}, self.drops
        for second in np.unique(seconds).tolist():
            at = follows & (seconds == second)
            if self.before[at & drops].sum() > 0.8 * self.before[at].sum():
                losses[second] = self.loss[at].sum()
        # A sum of either sign also shrinks as it passes through zero, but by less.
        least = max(losses.values(), default=0) * (0.05 if self.has_one_sign else 1)
        return [second for second, loss in losses.items() if loss >= least]
