"""Which sums under random signs are large, with two replicates in each multiplication.

A float32 holds whole numbers up to 2^24 exactly. So the terms are rounded to whole numbers, and a
column of signs is s + 2048 s' for two replicates. Their sums then lie side by side in the bits of
one product. An offset puts each between 0 and 1024 unless it is large, and then its top bit is set.
"""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array, spans
from .products import product

# A sum of 3 or more can wrap around unseen. From this length, that is 6 standard deviations.
LONGEST_ROW = 0.5
_LANE, _LIMIT = 2**11, 2**9
_OFFSET = 2**23 + 2**22 + _LIMIT * (1 + _LANE)
_TOP_BITS = 2 * _LIMIT, 2 * _LIMIT * _LANE
_SIDE = 512  # of a block of products, which stays in a core's cache


class Sieve:
    def __init__(self, signs: Array) -> None:
        """`signs` is (replicates, n)."""
        count, n = signs.shape
        packed = np.full((-(-count // 2), n + 1), _OFFSET, np.float32)
        packed[:, :n] = signs[0::2]
        packed[: count // 2, :n] += _LANE * signs[1::2]
        self._blocks = [(at.start, packed[at].T.copy()) for at in spans(len(packed), _SIDE)]
        # Rounding moves a sum by sqrt(n / 12), and one sum may borrow 1 from the other.
        self._unit = np.float32(_LIMIT + 2 + min(n / 2, 2 * math.sqrt(n)))

    def __call__(self, rows: Array) -> tuple[Array, Array]:
        """The row and the replicate of each sum beyond 1 or -1, and of some that come near."""
        whole = np.ones((len(rows), rows.shape[1] + 1), np.float32)
        np.rint(rows * self._unit, out=whole[:, :-1])
        found = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, np.int32))]
        for some in spans(len(rows), _SIDE):
            for first, signs in self._blocks:
                bits = product(whole[some], signs).view(np.int32).ravel()
                bits &= sum(_TOP_BITS)
                at = np.flatnonzero(bits != 0)
                row, column = np.divmod(at, signs.shape[1])
                found.append((row + some.start, column + first, bits[at]))
        row, column, bits = map(np.concatenate, zip(*found))
        low, high = (np.flatnonzero(bits & top) for top in _TOP_BITS)
        return np.append(row[low], row[high]), np.append(2 * column[low], 2 * column[high] + 1)
