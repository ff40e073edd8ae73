"""The estimate's units as CF wants them: in the spelling of UDUNITS."""

from __future__ import annotations

from ..models.quantity import PER_UNIT, YEARS_PER, Units
from ..stack.values.units import plain_units

_SPELLINGS = {"°C": "degC", "°F": "degF", "mph": "mile/hour", "mb": "mbar", "fraction": "1"}


def unit_attributes(units: Units, name: str) -> dict[str, str]:
    """`long_name` and `units`. Units that are not stated stay so, unless they are a rate."""
    if units.kind == "deviations":
        return {"long_name": f"{name} in {units}", "units": "1"}
    text = _SPELLINGS.get(plain_units(units.base), plain_units(units.base))
    if units.kind == "number" or (not text and (units.base or units.per)):
        text = "1"
    if units.per == PER_UNIT:
        name += " per unit of the predictor"
    elif units.per:
        span = "year" if YEARS_PER[units.per] == 1 else f"({YEARS_PER[units.per]} year)"
        text = f"{text}/{span}" if text.isalnum() else f"({text})/{span}"
    return {"long_name": name, "units": text}
