"""What a model makes of a stack: the layers to read, and the estimator to fit."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from ..base.arrays import Array
from ..stack.stack import LayerStack
from ..stats.design import Design
from ..stats.estimators.estimator import Estimator
from .quantity import Quantity, Units
from .question import Question
from .variable import variable_name

_TEMPERATURES = ("K", "°C", "°F")


@dataclass(frozen=True)
class Plan:
    """`scope` and `units` describe the estimate: "from 1971-1999 to 2041-2069", "K per decade".

    `estimator` takes the layers of `read`, or if that is None, those of `stack`. `years` holds the
    year of each, if they are the scenes of very few years.
    `details` go into the record beside the model's options, and `is_repeatable` says whether a
    command can hold them. `if_spikes` is the advice for wild values. `replicate` is what messages
    call one row of the design.
    """

    question: Question
    stack: LayerStack
    estimator: Estimator
    scope: str
    units: Units
    years: Array | None = None
    details: dict[str, Any] = field(default_factory=dict)
    is_repeatable: bool = True
    is_ensemble: bool = False
    read: LayerStack | None = None
    if_spikes: str = ""
    replicate: str = "layer"

    @property
    def design(self) -> Design:
        return self.estimator.design

    @property
    def to_read(self) -> LayerStack:
        return self.read or self.stack

    @property
    def quantity(self) -> Quantity:
        stack, units = self.stack, self.units
        is_count = stack.layers[0].count and units.base == stack.units
        # Some files state that their values have no units, and others say nothing.
        if is_count or (not units.base and any(source.units for source in stack.sources)):
            units = replace(units, kind="number")
        return replace(
            self.question.quantity(self, variable_name(stack)),
            scope=self.scope,
            units=units,
            name=stack.reading.name or "",
            is_temperature=stack.units in _TEMPERATURES,
            is_ensemble=self.is_ensemble,
        )
