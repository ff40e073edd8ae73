"""Bring the project's layers up to date with the files that a run has replaced.

Left alone, QGIS keeps such a layer's old features or draws the new ones under the old legend.
"""

from __future__ import annotations

import os
import time
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsDataProvider, QgsVectorLayer

from cope_geo.base.local import split_source
from cope_geo.output.layers import IN_PERIOD, MAP_LAYERS, REGIONS
from cope_geo.output.levels import LEVEL_LAYERS
from cope_geo.vector.files.endings import LAYER_MARK

from .loading import apply_style


def refresh(project: Any, replaced: Mapping[str, str | None], feedback: Any) -> None:
    """`replaced` gives each file's style, or None for a GeoPackage of all layers."""
    styles = {_key(path): style for path, style in replaced.items()}
    for layer in project.mapLayers().values():
        path, rest = split_source(layer.source())
        file = _key(path)
        if not isinstance(layer, QgsVectorLayer) or file not in styles:
            continue
        table = rest.partition(LAYER_MARK)[2].partition("|")[0]
        if styles[file] is not None or table in (*MAP_LAYERS, IN_PERIOD, *LEVEL_LAYERS, REGIONS):
            _refresh(layer, styles[file], feedback)


def _key(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))


def _refresh(layer: Any, style: str | None, feedback: Any) -> None:
    if layer.isEditable():
        feedback.pushWarning(
            f"The layer “{layer.name()}” is being edited, so it keeps the legend of the earlier "
            "run. Add it again from its file."
        )
        return
    # The user may have worked on the old style, so it stays in the layer's list of styles.
    layer.styleManager().addStyleFromLayer(time.strftime("Until %Y-%m-%d %H:%M:%S"))
    layer.reload()
    layer.setDataSource(layer.source(), layer.name(), "ogr", QgsDataProvider.ProviderOptions())
    if not layer.isValid():
        feedback.pushWarning(f"This run did not write the layer “{layer.name()}”. Remove it.")
    elif style is None:
        layer.loadDefaultStyle()
        layer.triggerRepaint()
    else:
        apply_style(layer, style)
