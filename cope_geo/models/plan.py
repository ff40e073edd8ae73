"""What a model makes of a stack: the layers to read, and the design to fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..base.arrays import Array
from ..stack.stack import LayerStack
from ..stats.design import Design
from .question import Question


@dataclass(frozen=True)
class Plan:
    """`scope` and `units` describe the estimate: "from 1971-1999 to 2041-2069", "K per decade".

    `prepare` turns a tile's (layers, rows, cols) into the design's rows, and must pickle. `given`
    holds an estimate and its standard error, where the layers are only their residual fields.
    `details` go into the record beside the model's options, and `is_repeatable` says whether a
    command can hold them. With `is_level`, the estimate is a value rather than a change of one.
    `read` holds the layers that `prepare` takes, if not those of `stack`. `if_spikes` is a remedy.
    `replicate` is what messages call one row of the design.
    """

    question: Question
    stack: LayerStack
    design: Design
    scope: str
    units: str
    prepare: Callable[[Array], Array] | None = None
    given: tuple[Array, Array] | None = None
    details: dict[str, Any] = field(default_factory=dict)
    is_repeatable: bool = True
    is_level: bool = False
    read: LayerStack | None = None
    if_spikes: str = ""
    replicate: str = "layer"

    @property
    def to_read(self) -> LayerStack:
        return self.read or self.stack

    def is_strict(self, threshold: float) -> bool:
        """Against 0, a change or an effect must be there at all: no change is no increase."""
        return threshold == 0 and not self.is_level
