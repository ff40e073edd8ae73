from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputRasterLayer, QgsProcessingOutputVectorLayer

from cope_geo.job import samples
from cope_geo.models.kinds import Change

from ..loading import load_sample
from ..parameters import PARAMETERS
from .base import CopeAlgorithm

_LAYERS = {"TEMPERATURE": samples.CLIMATE, "COUNTRIES": samples.COUNTRIES}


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
        return results | {output: samples.sample_path(name) for output, name in _LAYERS.items()}

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """On the main thread, where layers may be built. An empty answer keeps the results."""
        for output, name in _LAYERS.items():
            title = self.outputDefinition(output).description()
            load_sample(samples.sample_path(name), title, output, context)
        return {}
