"""Show what the rasters hold, before anything is asked of them."""

from __future__ import annotations

from typing import Any

from cope_geo.base.options import options_of
from cope_geo.stack.options import Reading

from ..parameters import in_dialog_order, with_folders
from .base import Algorithm


class DescribeAlgorithm(Algorithm):
    def name(self) -> str:
        return "describe"

    def displayName(self) -> str:
        return "Look at the rasters before you ask"

    def shortHelpString(self) -> str:
        return (
            "<p>Shows the variables, dates, units, range of values, grid and gaps of the rasters, "
            "and the questions that could be asked of them. The answer is in the <b>Log</b> tab, "
            "and nothing is written. Of downloaded scenes, it lists the products, sensors, tiles "
            "and bands, and the indices that those allow.</p><p>Choose the rasters or their "
            "folder, and press Run. The other parameters "
            "show what an analysis would read with them. Of a result's own files, it says what "
            "they are.</p>"
        )

    def createInstance(self) -> DescribeAlgorithm:
        return DescribeAlgorithm()

    def options(self) -> tuple[str, ...]:
        return (*with_folders(["input"]), *in_dialog_order(options_of(Reading)))

    def read_values(self, parameters: dict[str, Any], context: Any) -> dict[str, Any]:
        from ..inputs import read_values

        return read_values(self, parameters, context, takes_outputs=True)

    def execute(
        self, values: dict[str, Any], parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        from ..execute import describe

        describe(values, feedback)
        return {}
