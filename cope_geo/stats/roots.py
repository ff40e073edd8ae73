"""Finding where a function of one number crosses a level."""

from __future__ import annotations

from collections.abc import Callable


def solve_decreasing(function: Callable[[float], float], target: float, low: float) -> float:
    """The least a >= `low` at which a decreasing function is down to `target`."""
    if function(low) <= target:
        return low
    high = low + 1.0
    while function(high) > target and high < 1e6:
        low, high = high, 2 * high
    while high - low > 1e-6 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) > target else (low, middle)
    return high
