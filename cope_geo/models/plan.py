"""What a model makes of a stack: the layers to read, and the estimator to fit."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..base.arrays import Array
from ..stack.stack import LayerStack
from ..stats.design import Design
from ..stats.estimators.estimator import Estimator
from .question import Question


@dataclass(frozen=True)
class Plan:
    """`scope` and `units` describe the estimate: "from 1971-1999 to 2041-2069", "K per decade".

    `estimator` takes the layers of `read`, or if that is None, those of `stack`. `years` holds the
    year of each, if they are the scenes of very few years.
    `details` go into the record beside the model's options, and `is_repeatable` says whether a
    command can hold them. With `is_level`, the estimate is a value rather than a change of one.
    With `is_relative`, it is a ratio to a baseline. `if_spikes` is the advice for wild values.
    `replicate` is what messages call one row of the design.
    """

    question: Question
    stack: LayerStack
    estimator: Estimator
    scope: str
    units: str
    years: Array | None = None
    details: dict[str, Any] = field(default_factory=dict)
    is_repeatable: bool = True
    is_level: bool = False
    is_relative: bool = False
    read: LayerStack | None = None
    if_spikes: str = ""
    replicate: str = "layer"

    @property
    def design(self) -> Design:
        return self.estimator.design

    @property
    def to_read(self) -> LayerStack:
        return self.read or self.stack

    def is_strict(self, threshold: float) -> bool:
        """Against 0, a change or an effect must be there at all: no change is no increase."""
        return threshold == 0 and not self.is_level
