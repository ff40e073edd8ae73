"""The statistical options: their choices, their defaults and their checks, for every front end."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..base import limits
from ..base.errors import CopeError, listing, option

# The first of each is the default.
METHODS = ("wild-t", "gaussian", "gkf", "band")
SERIALS = ("auto", "none", "ar1")
DIRECTIONS = ("above", "below")
AGGREGATES = ("mean", "sum", "min", "max")
DUPLICATES = ("refuse", "first", "last")
YEARS_PER = {"decade": 10, "year": 1, "century": 100}
PERS = tuple(YEARS_PER)
CONFIDENCE = 0.9
N_BOOT = 5000
SEED = 0


@dataclass(frozen=True)
class Settings:
    thresholds: tuple[float, ...]
    confidence: float = CONFIDENCE
    direction: str = DIRECTIONS[0]
    method: str = METHODS[0]
    serial: str = SERIALS[0]
    n_boot: int = N_BOOT
    seed: int = SEED

    @property
    def sign(self) -> int:
        return 1 if self.direction == "above" else -1


def make_settings(
    threshold: Any,
    confidence: Any,
    direction: str,
    method: str,
    serial: str,
    n_boot: Any,
    seed: Any,
) -> Settings:
    """Check what the user gave. Several thresholds take the band, so that they hold jointly."""
    thresholds = read_thresholds(threshold)
    check_choice("method", method, METHODS)
    if len(thresholds) > 1:
        if method not in ("wild-t", "band"):
            raise CopeError(
                f"The {method} method holds for one threshold. Give one, or set "
                f"{option('method')} to band."
            )
        method = "band"
    if not _is_number(confidence) or not 0.5 <= confidence < 1:
        raise CopeError(
            f"{option('confidence')} must be at least 0.5 and under 1, such as 0.9 for 90%; "
            f"got {_shown(confidence)}."
        )
    n_boot = _whole("n_boot", n_boot, 20)
    limits.check(n_boot, limits.REPLICATES, "replicates", f"Lower {option('n_boot')}.")
    return Settings(
        thresholds,
        float(confidence),
        check_choice("direction", direction, DIRECTIONS),
        method,
        check_choice("serial", serial, SERIALS),
        n_boot,
        _whole("seed", seed, 0),
    )


def read_thresholds(threshold: Any) -> tuple[float, ...]:
    if getattr(threshold, "ndim", None) == 0:
        threshold = threshold.item()
    many = isinstance(threshold, Iterable) and not isinstance(threshold, str)
    values = list(threshold) if many else [threshold]
    if not values or not all(_is_number(value) for value in values):
        raise CopeError(
            f"{option('threshold')} must be one or more finite numbers, in the units of the "
            f"estimate; got {listing(map(_shown, values)) or 'none'}."
        )
    limits.check(len(values), limits.THRESHOLDS, "thresholds", "Give fewer.")
    return tuple(dict.fromkeys(float(value) for value in values))


def confidence_from(number: float) -> float:
    """People type 90 for 90%. No confidence lies between 50 and 100, so that is unambiguous."""
    return round(number / 100, 12) if 50 <= number < 100 else number


def check_choice(name: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise CopeError(f"{option(name)} must be one of {listing(choices)}; got {value!r}.")
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(value)


def _whole(name: str, value: Any, least: int) -> int:
    if not _is_number(value) or value != int(value) or value < least:
        raise CopeError(f"{option(name)} must be a whole number, {least} or more; got {value!r}.")
    return int(value)
