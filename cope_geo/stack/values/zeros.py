"""Zeros that stand for missing values: they lie far from all the other stored numbers.

The sizes of the numbers are counted in some rows of the file. Those are fixed by the file alone,
so the verdict is the same however it is cut into tiles.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...base.arrays import Array
from .units import is_amount, is_water_rate

_BINS = 4  # to each doubling of size
_FAR = 2 * _BINS  # a factor of 4 from the median
_NEAR_SHARE = 0.05  # of the other numbers, that may lie near 0 all the same, as NDVI does on water
_FULL = (1.0, 100.0, 250.0, 1000.0)  # how a whole cover is stored
_OFTEN_ZERO = re.compile(
    r"precip|(?<![a-z])rain|snow|sea.?ice|siconc|(area|cover).fraction|\bcounts?\b|number.of"
    r"|\b(pr|sic)\b",
    re.I,
)


def may_be_missing(attrs: Mapping[str, Any]) -> bool:
    """False for quantities of which there often is none."""
    units = str(attrs.get("units", ""))
    names = f"{attrs.get('standard_name', '')} {attrs.get('long_name', '')}"
    is_class = "flag_values" in attrs or "flag_masks" in attrs
    return not (is_class or is_amount(units) or is_water_rate(units) or _OFTEN_ZERO.search(names))


def sampled_rows(rows: slice, height: int) -> slice:
    """Among these `rows` of a file, those that are counted: at least one in eight."""
    stride = min(max(height // 16, 1), 8)
    return slice(-rows.start % stride, None, stride)


@dataclass(frozen=True)
class Zeros:
    """Their `count`. Of the other numbers: how many have each size, and the extreme sizes."""

    count: int = 0
    bins: Counter[int] = field(default_factory=Counter)
    nearest: float = math.inf
    farthest: float = 0.0

    @classmethod
    def of(cls, values: Array) -> Zeros:
        sizes = np.abs(values)
        count, sizes = int(np.count_nonzero(sizes == 0)), sizes[sizes > 0]
        if not sizes.size:
            return cls(count)
        bins = np.floor(_BINS * np.log2(sizes)).astype(np.intp)
        first = int(bins.min())
        counts = {first + at: n for at, n in enumerate(np.bincount(bins - first).tolist()) if n}
        return cls(count, Counter(counts), float(sizes.min()), float(sizes.max()))

    def __or__(self, other: Zeros) -> Zeros:
        return Zeros(
            self.count + other.count,
            self.bins + other.bins,
            min(self.nearest, other.nearest),
            max(self.farthest, other.farthest),
        )

    @property
    def are_apart(self) -> bool:
        """Real zeros have small values beside them, or like rain a long tail of large ones."""
        if not self.count or self.nearest >= self.farthest:  # a mask has one value besides 0
            return False
        total = sum(self.bins.values())
        median = min(at for at in self.bins if 2 * self._below(at + 1) >= total)
        near, tail = self._below(median - _FAR), total - self._below(median + _FAR + 1)
        are_counts = self.nearest == 1 and median < 4 * _BINS
        is_clear = near <= min(_NEAR_SHARE * total, self.count / 2) and tail <= 0.01 * total
        return is_clear and not are_counts and not self._is_cover(total)

    def _is_cover(self, total: int) -> bool:
        """Sea ice reaches a whole cover, and piles up there or is cut off at about 15%."""
        piled = total - self._below(max(self.bins) - 1) > total / 3
        is_cut = 0.1 <= self.nearest / self.farthest < 0.2
        return (piled or is_cut) and any(0.98 <= self.farthest / full <= 1 for full in _FULL)

    def _below(self, limit: int) -> int:
        return sum(count for at, count in self.bins.items() if at < limit)
