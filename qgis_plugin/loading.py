"""Style layers as Processing loads them. It ignores the styles embedded in a GeoPackage."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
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

_GRADED = "in_period_levels", "levels"
_FILLS = (*_GRADED, "classes", "in_period")  # from the top down
# QGIS silently drops a post-processor that Python no longer holds, in batch mode even one that
# its algorithm holds.
_ALIVE: list[_Styler] = []


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """With no style, draws polygons as outlines."""

    def __init__(self, style: str | None, loaded: Callable[[Any], None] = lambda _: None) -> None:
        super().__init__()
        self._style, self._loaded = style, loaded
        _ALIVE.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self._style is None:
            layer.setRenderer(
                QgsSingleSymbolRenderer(
                    QgsFillSymbol.createSimple({"style": "no", "outline_color": "#333333"})
                )
            )
            layer.triggerRepaint()
        else:
            apply_style(layer, self._style)
        self._loaded(layer)


def apply_style(layer: Any, style: str) -> None:
    document = QDomDocument()
    document.setContent(style)
    layer.importNamedStyle(document)
    layer.triggerRepaint()


def style_when_loaded(outputs: Mapping[str, tuple[str, str]], context: Any) -> None:
    """`outputs` holds the destination and the style of each sink, by its option."""
    ids: dict[str, str] = {}

    def loaded(name: str, layer: Any) -> None:
        ids[name] = layer.id()
        if layer.project() is None:
            return
        root = layer.project().layerTreeRoot()
        fills = [name for name in _FILLS if name in ids]
        for low in fills:
            _put_below(root, ids[low], ids.values())
        # A graded map covers the other fills, whose legends would only mislead.
        covered = [ids[name] for name in fills[1:] if fills[0] in _GRADED]
        for node in (one for one in root.findLayers() if one.layerId() in ids.values()):
            # Older versions fold a legend that came after its layer, yet hold it to be unfolded.
            node.setExpanded(False)
            node.setExpanded(node.layerId() not in covered)
            node.setItemVisibilityChecked(node.layerId() not in covered)

    for name, (destination, style) in outputs.items():
        if context.willLoadLayerOnCompletion(destination):
            details = context.layerToLoadOnCompletionDetails(destination)
            details.setPostProcessor(_Styler(style, partial(loaded, name)))


def _put_below(root: Any, layer_id: str, others: Iterable[str]) -> None:
    """Classes would hide the rest, and the order of loading depends on what is selected."""
    node = root.findLayer(layer_id)
    if node is None:
        return
    group, above = node.parent(), [root.findLayer(other) for other in others]
    last = max(at for at, child in enumerate(group.children()) if child in above)
    if group.children()[last] is not node:
        group.insertChildNode(last + 1, node.clone())
        group.removeChildNode(node)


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
