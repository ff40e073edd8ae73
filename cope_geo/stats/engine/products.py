"""The matrix product that takes most of a run's time. A host whose NumPy is slow may replace it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array

_multiply: Callable[[Array, Array], Array] = np.matmul


def product(first: Array, second: Array) -> Array:
    """`first @ second`, for two matrices of one float type."""
    return _multiply(first, second)


def multiply_with(function: Callable[[Array, Array], Array]) -> None:
    global _multiply
    _multiply = function
