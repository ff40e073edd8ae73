"""A box of longitude and latitude, as the user gives it. No heavy library is imported."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass
from typing import Any

from ..base.errors import CopeError, option
from ..base.text import plain_signs


@dataclass(frozen=True)
class Box:
    """In degrees. It runs eastward from `west`, so `east` may be the smaller number."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def read(cls, value: Any) -> Box:
        """From four numbers, or from text with commas between them."""
        if isinstance(value, Box):
            return value
        try:
            items = value.strip("()[] ").split(",") if isinstance(value, str) else value
            numbers = [float(plain_signs(str(item))) for item in items]
        except (TypeError, ValueError):
            numbers = []
        if len(numbers) != 4 or not all(map(math.isfinite, numbers)):
            raise CopeError(
                f"{option('bbox')} must be four numbers with commas between them: west, south, "
                f"east and north, such as -10,35,30,60; got {value!r}."
            )
        return cls(*numbers)

    def __post_init__(self) -> None:
        across, up = max(abs(self.west), abs(self.east)), max(abs(self.south), abs(self.north))
        if across > 360 or up > 90:
            raise CopeError(
                f"{option('bbox')} {self} is not west, south, east and north in degrees. Give "
                "longitudes and latitudes, even if the raster is projected."
            )
        if self.south > self.north:
            raise CopeError(
                f"{option('bbox')} {self} has its south above its north. Give west, south, east "
                "and north, in that order."
            )

    @property
    def width(self) -> float:
        apart = self.east - self.west
        return min(apart, 360.0) if apart >= 0 else apart % 360

    def holds_longitude(self, lon: Any, slack: Any) -> Any:
        return (lon - self.west + slack) % 360 <= self.width + 2 * slack

    def holds_latitude(self, lat: Any, slack: Any) -> Any:
        return (self.south - slack <= lat) & (lat <= self.north + slack)

    def __str__(self) -> str:
        """Every digit is kept, so that a recorded command selects the same cells."""
        return ",".join(repr(float(number)).removesuffix(".0") for number in astuple(self))
