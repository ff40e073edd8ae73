from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputRasterLayer, QgsProcessingOutputVectorLayer

from cope_geo import samples
from cope_geo.models.kinds import Change

from ..loading import load_sample
from ..parameters import PARAMETERS
from .base import CopeAlgorithm


class SampleAlgorithm(CopeAlgorithm):
    ID = "sample"
    TITLE = "Load the sample data and a first map"
    HELP = (
        "<p>Loads a Met Office projection of yearly temperature over North America, and maps "
        f"where it warms by {samples.THRESHOLD:g} °C or more from {samples.BASELINE} to "
        f"{samples.FUTURE}. Just press Run.</p><p>Then try the other algorithms on the layer "
        "<i>Sample temperature</i>.</p>"
    )

    def options(self) -> tuple[str, ...]:
        return ("classes", "report")

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputRasterLayer("TEMPERATURE", "Sample temperature"))
        self.addOutput(QgsProcessingOutputVectorLayer("COUNTRIES", "Sample countries"))

    def model(self, values: dict[str, Any]) -> Change:
        return Change(samples.BASELINE, samples.FUTURE)

    def read_values(self, parameters: dict[str, Any], context: Any) -> dict[str, Any]:
        from cope_geo.stack.opening import Input

        values = {
            name: one.detail[0] if one.kind == "choice" else one.default
            for name, one in PARAMETERS.items()
        }
        question = {
            "input": [Input(samples.sample_path(samples.CLIMATE))],
            "threshold": str(samples.THRESHOLD),
        }
        return values | question | super().read_values(parameters, context)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        results = super().processAlgorithm(parameters, context, feedback)
        for output, name in (("TEMPERATURE", samples.CLIMATE), ("COUNTRIES", samples.COUNTRIES)):
            results[output] = samples.sample_path(name)
            load_sample(
                results[output], self.outputDefinition(output).description(), output, context
            )
        return results
