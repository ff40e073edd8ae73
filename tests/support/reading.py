"""What a stack hands to an analysis."""

import numpy as np

from cope_geo.api.stack import layers_of
from cope_geo.stack.layers import read_layers
from cope_geo.stack.values.findings import Findings


def read_with_warnings(stack):
    """All its values, laid out as the user gave them, and what reading them warns of."""
    held, findings = layers_of(stack), Findings()
    window = tuple(slice(0, size) for size in held.grid.shape)
    values = read_layers(held.sources, held.layers, window, findings, lambda: None)
    laid_out = np.array([held.to_user_layout(layer, np.nan) for layer in values])
    return laid_out, " ".join(findings.warnings())


def read(stack):
    return read_with_warnings(stack)[0]


def said(stack):
    """What opening it warns of."""
    return " ".join(layers_of(stack).notes.warnings)
