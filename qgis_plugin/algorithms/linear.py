from __future__ import annotations

from typing import Any

from cope_geo.models.kinds import Linear

from .base import CopeAlgorithm


class LinearAlgorithm(CopeAlgorithm):
    ID = "linear"
    TITLE = "Where an effect in your own model passes a threshold"
    HELP = (
        "<p>Fits your own linear model at every cell, and finds where one effect passes a "
        "threshold.</p><p><b>Example:</b> where do El Niño years bring 50 mm more rain? Give a "
        "table with a column of ones and a column nino of 0 and 1, map the effect nino, and set "
        "the threshold to 50.</p>"
    )
    OWN = ("input", "design", "contrast", "weights")

    def model(self, values: dict[str, Any]) -> Linear:
        return Linear(values["design"], values["contrast"], values["weights"])
