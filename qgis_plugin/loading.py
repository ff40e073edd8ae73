"""Style layers as Processing loads them. It ignores the styles embedded in a GeoPackage."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFillSymbol,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from .threads import is_main_thread

# QGIS silently drops a post-processor that Python no longer holds, in batch mode even one that
# its algorithm holds.
_ALIVE: list[_Styler] = []


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """With no style, draws polygons as outlines."""

    def __init__(self, style: str | None) -> None:
        super().__init__()
        self._style = style
        _ALIVE.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self._style is None:
            layer.setRenderer(
                QgsSingleSymbolRenderer(
                    QgsFillSymbol.createSimple({"style": "no", "outline_color": "#333333"})
                )
            )
        else:
            document = QDomDocument()
            document.setContent(self._style)
            layer.importNamedStyle(document)
        layer.triggerRepaint()


def style_when_loaded(destination: str, style: str, context: Any) -> None:
    if context.willLoadLayerOnCompletion(destination):
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_Styler(style))


def load_instead(old: str, new: str, variable: str, context: Any) -> None:
    """Load a variable of a NetCDF file, where a GeoTIFF was expected."""
    layers = context.layersToLoadOnCompletion()
    if old in layers:
        layers[f'NETCDF:"{new}":{variable}'] = layers.pop(old)
        context.setLayersToLoadOnCompletion(layers)


def load_sample(path: str, title: str, output: str, context: Any) -> None:
    if context.project() is None:
        return
    key, is_raster = path, path.endswith(".nc")
    hint = QgsProcessingUtils.LayerHint.Raster if is_raster else QgsProcessingUtils.LayerHint.Vector
    details = QgsProcessingContext.LayerDetails(title, context.project(), output, hint)
    details.forceName = True
    if hasattr(details, "layerSortKey"):
        details.layerSortKey = -1 if is_raster else 1
    if not is_raster:
        details.setPostProcessor(_Styler(None))
    if not is_raster and is_main_thread():  # elsewhere the layer's CRS would die with the thread
        # Older QGIS stacks outputs in the order of these keys, and this id comes after the classes.
        layer = QgsVectorLayer(path, title, "ogr")
        key = context.temporaryLayerStore().addMapLayer(layer).id()
    context.addLayerToLoadOnCompletion(key, details)
