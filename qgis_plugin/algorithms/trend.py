from __future__ import annotations

from typing import Any

from cope_geo.models.kinds import Trend

from .base import CopeAlgorithm


class TrendAlgorithm(CopeAlgorithm):
    ID = "trend"
    TITLE = "Where a trend passes a threshold"
    HELP = (
        "<p>Finds where the steady rise or fall over time passes a "
        "threshold.</p><p><b>Example:</b> where is vegetation declining? Choose the NDVI "
        "rasters, set the threshold to 0, and find places at or below it.</p>"
    )
    OWN = ("input", "per", "period")

    def model(self, values: dict[str, Any]) -> Trend:
        return Trend(values["per"], values["period"])
