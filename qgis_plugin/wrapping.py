"""The wrappers in which Processing hands over sources and destinations."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)


def unwrapped(value: Any, context: Any) -> Any:
    """A source or a destination, out of the definition and property that may hold it."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    return value
