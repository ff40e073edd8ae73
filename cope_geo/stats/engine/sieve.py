"""Which sums under random signs are large, with two replicates in each multiplication.

A float32 holds whole numbers up to 2^24 exactly. So the terms are rounded to whole numbers, and a
column of signs is s + 2048 s' for two replicates. Their sums then lie side by side in the bits of
one product. An offset puts each between 0 and 1024 unless it is large, and then its top bit is set.
"""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array, spans
from .products import product

_LANE, _LIMIT = 2**11, 2**9
_OFFSET = 2**23 + 2**22 + _LIMIT * (1 + _LANE)
_LOW, _HIGH = 2 * _LIMIT, 2 * _LIMIT * _LANE
_SIDE = 640  # of a block of products, which stays in cache


class Sieve:
    """It serves rows up to the length `longest`, which is the standard deviation of their sums."""

    def __init__(self, signs: Array) -> None:
        """`signs` is (replicates, n)."""
        count, n = signs.shape
        blocks = -(-count // (2 * _SIDE))
        self._width = -(-count // (2 * blocks))
        packed = np.zeros((blocks * self._width, n + 1), np.float32)
        packed[:, n] = _OFFSET
        packed[: (count + 1) // 2, :n] = signs[0::2]
        packed[: count // 2, :n] += _LANE * signs[1::2]
        self._blocks = packed.reshape(-1, self._width, n + 1).transpose(0, 2, 1).copy()
        # Rounding moves a sum by n / 2 at most, and by 4 sqrt(n) only at 8 standard deviations,
        # even if all terms round alike. One sum may also borrow 1 from the other.
        unit = _LIMIT + 2 + min(n / 2, 4 * math.sqrt(n))
        self._unit = np.float32(unit)
        # A sum of three times the limit would wrap around unseen, so that is kept 5.5 away.
        self.longest = min(0.5, 3 * _LIMIT / unit / 5.5)

    def __call__(self, rows: Array) -> tuple[Array, Array]:
        """The row and the replicate of each sum beyond 1 or -1, and of some that come near."""
        whole = np.ones((len(rows), rows.shape[1] + 1), np.float32)
        np.rint(rows * self._unit, out=whole[:, :-1])
        found = [(np.zeros(0, np.int32),) * 2]
        for some in spans(len(rows), _SIDE):
            for number, signs in enumerate(self._blocks):
                bits = product(whole[some], signs).view(np.int32).ravel()
                bits &= _LOW | _HIGH
                at = np.flatnonzero(bits != 0)
                flags, at = bits[at], at.astype(np.int32)
                row = at // self._width
                first = 2 * (at + (number - row) * self._width)
                row += some.start
                both = np.flatnonzero(flags == _LOW | _HIGH)
                found += (row, first + (flags == _HIGH)), (row[both], first[both] + 1)
        row, replicate = (np.concatenate(part).astype(np.intp) for part in zip(*found))
        return row, replicate
