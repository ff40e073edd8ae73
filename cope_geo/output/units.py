"""The estimate's units as CF wants them: in the spelling of UDUNITS."""

from __future__ import annotations

import re

from ..models.plan import Plan
from ..models.trend import YEARS_PER
from ..models.words import DEVIATIONS
from ..stack.values.units import plain_units

_SPELLINGS = {"°C": "degC", "°F": "degF", "mph": "mile/hour", "mb": "mbar", "fraction": "1"}


def unit_attributes(plan: Plan, name: str) -> dict[str, str]:
    """`long_name` and `units`. Units that are not stated stay so, unless they are a rate."""
    if plan.units == DEVIATIONS:
        return {"long_name": f"{name} in {DEVIATIONS}", "units": "1"}
    rate = re.fullmatch(rf"(?:(.*) )?per ({'|'.join(YEARS_PER)}|unit)", plan.units)
    base, per = (rate[1] or "", rate[2]) if rate else (plan.units, "")
    units = _SPELLINGS.get(plain_units(base), plain_units(base))
    if plan.stack.layers[0].count and base == plan.stack.units:
        units = "1"  # readers would decode days as a span of time
    if not units and (base or per or any(source.units for source in plan.stack.sources)):
        units = "1"
    if per == "unit":  # of a column of the design, which states none
        name += " per unit of the predictor"
    elif per:
        span = "year" if YEARS_PER[per] == 1 else f"({YEARS_PER[per]} year)"
        units = f"{units}/{span}" if units.isalnum() else f"({units})/{span}"
    return {"long_name": name, "units": units}
