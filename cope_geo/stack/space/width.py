"""A width, as a user states it: on the ground, in degrees, or in cells."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Literal

from ...base.errors import CopeError, option
from ...base.options import is_number

Unit = Literal["m", "deg", "cells"]
_UNITS: dict[str, tuple[float, Unit]] = {
    r"m|met(re|er)s?": (1, "m"),
    r"km|kilomet(re|er)s?": (1000, "m"),
    r"°|deg(rees?)?": (1, "deg"),
    r"|cells?|pixels?|px": (1, "cells"),
}
_STATED = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)")


@dataclass(frozen=True)
class Width:
    """As text, it can be read again."""

    size: float
    unit: Unit

    @classmethod
    def read(cls, given: object, name: str) -> Width:
        """`name` is the option that it was given for."""
        is_plain = is_number(given) or isinstance(given, (str, Width))
        found = _STATED.fullmatch(str(given).strip().lower()) if is_plain else None
        for pattern, (factor, unit) in _UNITS.items():
            if found and re.fullmatch(pattern, found[2]):
                size = float(f"{float(found[1]) * factor:.10g}")
                if 0 < size < math.inf:
                    return cls(size, unit)
        raise CopeError(
            f"{option(name)} must be a width above 0, such as 50km, 500m or 2deg, or a number of "
            f"cells; got {given!r}."
        )

    @property
    def _stated(self) -> tuple[str, str]:
        if self.unit == "m" and self.size >= 1000:
            return f"{self.size / 1000:.10g}", "km"
        return f"{self.size:.10g}", "" if self.unit == "cells" else self.unit

    @property
    def in_words(self) -> str:
        """To stand before a noun: "50 km", "2°" or "5 × 5 cell"."""
        number, unit = self._stated
        return {"": f"{number} × {number} cell", "deg": f"{number}°"}.get(unit, f"{number} {unit}")

    def __str__(self) -> str:
        return "".join(self._stated)
