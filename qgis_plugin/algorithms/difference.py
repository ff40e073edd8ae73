from __future__ import annotations

from typing import Any

from cope_geo.models.kinds import Difference

from .base import CopeAlgorithm


class DifferenceAlgorithm(CopeAlgorithm):
    ID = "difference"
    TITLE = "Where two groups of rasters differ by a threshold"
    HELP = (
        "<p>Finds where the mean of one group minus that of another passes a threshold. No dates "
        "are needed.</p><p><b>Example:</b> where did NDVI fall by 0.1 or more after a fire? "
        "Choose the scenes before and after, set the threshold to -0.1, and find places at or "
        "below it.</p>"
    )
    OWN = ("before", "after", "paired")

    def model(self, values: dict[str, Any]) -> Difference:
        return Difference(paired=values["paired"])
