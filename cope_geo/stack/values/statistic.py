"""What a value is of its time step, by CF's cell_methods or by GRIB's step type."""

from __future__ import annotations

import re
from dataclasses import dataclass

_SPREADS = ("range", "standard_deviation", "variance")
_STEP_TYPES = {
    "instant": "point", "accum": "sum", "max": "maximum", "min": "minimum", "diff": "difference",
    "sd": "standard_deviation",
}  # fmt: skip
_ENTRY = re.compile(r"((?:\w+\s*:\s*)+)(\w+)((?:\s+\w+\b(?!\s*:))*)")


@dataclass(frozen=True)
class Statistic:
    """`method` is the last one over time, in CF's words, or "" if the file does not say.

    `is_of_message` marks one from GRIB, which later processing does not keep up to date. With
    `is_told`, the user has said what the values are. `seems_running` is judged from the values.
    """

    method: str = ""
    of_daily_sums: bool = False
    is_spread: bool = False
    is_of_message: bool = False
    is_told: bool = False
    seems_running: bool = False


def read_statistic(cell_methods: str, step_type: str, time: str | None = None) -> Statistic:
    """`time` is the name of the steps' dimension."""
    entries = _ENTRY.findall(re.sub(r"\([^)]*\)", " ", cell_methods.lower()))
    over_time = [
        (method, " ".join(rest.split()))
        for names, method, rest in entries
        if any(name in ("t", (time or "").lower()) or "time" in name for name in _words(names))
    ]
    # A mean over years of each year's value is still that kind of value.
    if len(over_time) > 1 and over_time[-1] == ("mean", "over years"):
        over_time.pop()
    methods = [method for method, _ in over_time]
    own = "mean" if step_type.startswith("avg") else _STEP_TYPES.get(step_type, "")
    is_daily = step_type == "avgad" or over_time[:1] == [("sum", "within days")]
    later = methods if step_type == "avgad" else methods[1:]
    return Statistic(
        method=methods[-1] if methods else own,
        of_daily_sums=is_daily and set(later or [own]) == {"mean"},
        is_spread=own in (*_SPREADS, "difference")
        or any(method in _SPREADS for _, method, _ in entries),
        is_of_message=bool(own) and not methods,
    )


def _words(names: str) -> list[str]:
    return re.findall(r"\w+", names)
