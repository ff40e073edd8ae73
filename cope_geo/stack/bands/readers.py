"""Readers that combine the bands of a scene."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...base.arrays import Array, Window
from ..source import Reader
from ..values.findings import Findings
from .expression import Expression


@dataclass
class Tally(Findings):
    """Findings that also count the values before and after a quality mask."""

    n_values: int = 0
    n_kept: int = 0


@dataclass(frozen=True)
class ByStep:
    """Each step of a band has its reader, and those that share one are read together."""

    readers: Sequence[Reader]

    def read(self, steps: Sequence[int], window: Window, findings: Findings) -> Array:
        runs = groupby(steps, lambda step: id(self.readers[step]))
        parts = (list(run) for _, run in runs)
        return np.concatenate([self.readers[run[0]].read(run, window, findings) for run in parts])


@dataclass(frozen=True)
class Computed:
    """A result that `is_normalised` is missing where it lies beyond -1 or 1."""

    expression: Expression
    bands: Mapping[str, Reader]
    is_normalised: bool = False

    def read(self, steps: Sequence[int], window: Window, findings: Findings) -> Array:
        values = self.expression(
            {name: band.read(steps, window, findings) for name, band in self.bands.items()}
        )
        if self.is_normalised:
            np.copyto(values, np.nan, where=np.abs(values) > 1)
        return values


@dataclass(frozen=True)
class Masked:
    """`keep` gives 1 where a value is good, and 0 or NaN where it is not."""

    values: Reader
    keep: Reader

    def read(self, steps: Sequence[int], window: Window, findings: Findings) -> Array:
        values = self.values.read(steps, window, findings)
        with np.errstate(all="ignore"):
            # keep / keep is 1 or NaN, and a product needs no choice for each cell.
            keep = self.keep.read(steps, window, findings)
            kept: Array = values * (keep / keep)
        if isinstance(findings, Tally):
            findings.n_values += int(np.count_nonzero(~np.isnan(values)))
            findings.n_kept += int(np.count_nonzero(~np.isnan(kept)))
        return kept
