"""An estimate that the user made, with residual fields as the layers. Python only."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..base.errors import CopeError, option
from .quantity import Quantity, Units
from .question import Question

if TYPE_CHECKING:
    from ..base.arrays import Array
    from .plan import Plan
    from .series import Series


@dataclass(frozen=True, eq=False)
class Estimate:
    """Maps on the stack's grid."""

    estimate: Array
    stderr: Array
    units: str


def _plan(model: Estimate, series: Series) -> Plan:
    from ..stats.estimators.external import External

    if series.stack.reading.smooth:
        raise CopeError(
            f"{option('smooth')} would average the residuals, but not an estimate that was made "
            "elsewhere. Leave it out, and average the data before you estimate."
        )
    return series.plan(
        External(series.design([[1] * len(series)]), model.estimate, model.stderr),
        scope="",
        units=Units.stated(model.units),
        is_repeatable=False,
    )


def _quantity(plan: Plan, variable: str) -> Quantity:
    if plan.stack.reading.name:
        return Quantity("level", f"Estimate of {variable}", variable)
    return Quantity("level", "Estimate", "the estimated quantity")


QUESTION = Question("estimate", Estimate, _plan, _quantity)
