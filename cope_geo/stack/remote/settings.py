"""The user's settings for GDAL's HTTP requests, and ours where there are none."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Optional
from urllib.parse import unquote

from ...base.urls import split_options, split_wrapper

Lookup = Callable[[str], Optional[str]]

LONGEST_PAUSE = 120
_TIMEOUT = 30
_RETRIES, _FIRST_PAUSE = 4, 0.2


@dataclass(frozen=True)
class Settings:
    """The options in an address, as in /vsicurl?cookie=...&url=..., come first."""

    lookup: Lookup
    address: str = field(default="", repr=False)

    @property
    def options(self) -> dict[str, str]:
        pairs = (one.partition("=") for one in split_options(split_wrapper(self.address)[1])[1])
        return {key.lower(): unquote(value) for key, _, value in pairs}

    def http(self, name: str) -> str:
        """The value of GDAL_HTTP_{name}."""
        return self.options.get(name.lower()) or self.lookup(f"GDAL_HTTP_{name}") or ""

    def is_on(self, name: str, default: str) -> bool:
        return (self.http(name) or default).upper() not in ("NO", "FALSE", "OFF", "0")

    def _number(self, name: str, default: float) -> float:
        try:
            number = float(self.http(name))
        except ValueError:
            return default
        return number if 0 <= number < math.inf else default

    @property
    def timeout(self) -> float:
        """How long a server may be silent."""
        return self._number("TIMEOUT", 0) or self._number("LOW_SPEED_TIME", 0) or _TIMEOUT

    def pauses(self) -> Iterator[float]:
        """The seconds before each new attempt. They double, as GDAL's do."""
        pause = self._number("RETRY_DELAY", _FIRST_PAUSE)
        for _ in range(int(self._number("MAX_RETRY", _RETRIES))):
            yield pause
            pause = max(pause, min(2 * pause, LONGEST_PAUSE))

    def defaults(self) -> dict[str, str]:
        """Options for GDAL, which by itself waits for ever and never asks twice."""
        seconds = str(math.ceil(self.timeout))
        ours = {
            "MAX_RETRY": "2",
            "RETRY_DELAY": str(_FIRST_PAUSE),
            "CONNECTTIMEOUT": seconds,
            "LOW_SPEED_TIME": seconds,
            "LOW_SPEED_LIMIT": "1",
        }
        # A value equal to ours may be another thread's, and gone in a moment.
        return {f"GDAL_HTTP_{k}": value for k, value in ours.items() if self.http(k) in ("", value)}
