from __future__ import annotations

from typing import Any

from cope_geo.models.kinds import Mean

from .base import CopeAlgorithm


class MeanAlgorithm(CopeAlgorithm):
    ID = "mean"
    TITLE = "Where the mean passes a threshold"
    HELP = (
        "<p>Finds where the average of the layers passes a threshold.</p><p><b>Example:</b> "
        "where is yearly rainfall under 400 mm? Choose the monthly rasters, set the season to "
        "annual and take the sum, set the threshold to 400, and find places at or below it.</p>"
    )
    OWN = ("input", "period")

    def model(self, values: dict[str, Any]) -> Mean:
        return Mean(values["period"])
