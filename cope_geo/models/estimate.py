"""An estimate that the user made, with residual fields as the layers. Python only."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .question import Question
from .words import Asked, Claim, level_claim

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

    return series.plan(
        External(series.design([[1] * len(series)]), model.estimate, model.stderr),
        scope="",
        units=model.units,
        is_repeatable=False,
        is_level=True,
    )


def _claim(asked: Asked) -> Claim:
    if asked.plan.stack.reading.name:
        return level_claim(asked, asked.name, "is", f"Estimate of {asked.name}")
    return level_claim(asked, "the estimated quantity", "is", "Estimate")


QUESTION = Question("estimate", Estimate, _plan, _claim)
