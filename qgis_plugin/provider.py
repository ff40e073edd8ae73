"""Register the algorithms. Nothing here imports pyproj or contourpy, which QGIS may lack."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.change import ChangeAlgorithm
from .algorithms.difference import DifferenceAlgorithm
from .algorithms.linear import LinearAlgorithm
from .algorithms.mean import MeanAlgorithm
from .algorithms.sample import SampleAlgorithm
from .algorithms.trend import TrendAlgorithm

_ALGORITHMS = (
    MeanAlgorithm,
    ChangeAlgorithm,
    TrendAlgorithm,
    DifferenceAlgorithm,
    LinearAlgorithm,
    SampleAlgorithm,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "cope"

    def name(self) -> str:
        return "CoPE sets"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(Path(__file__).with_name("icon.svg"))

    def loadAlgorithms(self) -> None:
        for algorithm in _ALGORITHMS:
            self.addAlgorithm(algorithm())


class Plugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("cope")
            self._provider = None
