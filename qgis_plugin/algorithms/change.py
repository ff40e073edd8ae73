from __future__ import annotations

from typing import Any

from cope_geo.models.kinds import Change

from .base import CopeAlgorithm


class ChangeAlgorithm(CopeAlgorithm):
    ID = "change"
    TITLE = "Where a change between two periods passes a threshold"
    HELP = (
        "<p>Finds where the change from one period to a later one passes a "
        "threshold.</p><p><b>Example:</b> where will summers warm by 2 °C or more? Choose the "
        "temperature file, set the baseline to 1971-1999, the future to 2041-2069, the season to "
        "JJA and the threshold to 2.</p>"
    )
    OWN = ("input", "baseline", "future", "detrend")

    def model(self, values: dict[str, Any]) -> Change:
        return Change(values["baseline"], values["future"], values["detrend"])
