"""Zeros that stand for missing values: they lie far from all the other stored numbers.

Only extremes are kept, so the verdict is the same however the values are cut into tiles.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from .units import is_amount, is_water_rate

_FAR = 0.08  # of the largest size
_FULL = (1.0, 100.0, 250.0, 1000.0)  # a cover that is cut off at some share still reaches its whole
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


@dataclass(frozen=True)
class Zeros:
    """Whether any were `seen`, and the `nearest` and `farthest` size of the other numbers."""

    seen: bool = False
    nearest: float = math.inf
    farthest: float = 0.0

    @classmethod
    def of(cls, values: Array, least: float, most: float) -> Zeros:
        """`least` and `most` are the values' extremes."""
        if math.isnan(least):
            return cls()
        if least > 0 or most < 0:
            return cls(False, *sorted((abs(least), abs(most))))
        sizes, zero = np.abs(values) if least < 0 else values, values == 0
        nearest = np.fmin.reduce(np.where(zero, np.inf, sizes), axis=None)
        return cls(bool(zero.any()), float(nearest), max(-least, most))

    def __or__(self, other: Zeros) -> Zeros:
        return Zeros(
            self.seen or other.seen,
            min(self.nearest, other.nearest),
            max(self.farthest, other.farthest),
        )

    @property
    def are_near(self) -> bool:
        """Once true, no further values can make it false."""
        return self.nearest < _FAR * self.farthest

    @property
    def are_apart(self) -> bool:
        """Counts start at 1, and a mask has one value besides 0."""
        is_cover = self.farthest in _FULL and self.nearest < 0.2 * self.farthest
        is_measured = self.nearest != 1 and self.nearest < self.farthest and not is_cover
        return self.seen and is_measured and not self.are_near
