"""The values of all layers at some cells, from a few small windows all over the map."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..base.arrays import Array
from .layers import Layer, stream_layers
from .probing import Probe
from .values.findings import Findings

_ENOUGH_WINDOWS, _MOST_WINDOWS = 4, 32
_CELLS = 1000  # of each window


def sample_cells(probe: Probe, layers: Sequence[Layer], check: Callable[[], None]) -> Array:
    """(layers, cells), of cells that are analysed and have a value. Always the same cells."""
    parts = [np.zeros((len(layers), 0))]
    for window in probe.windows[:_MOST_WINDOWS]:
        runs, cells = [], None
        for _, values in stream_layers(probe.sources, layers, window, Findings(), check):
            if cells is None:
                kept = np.ones(values.shape[1:]) if probe.keep is None else probe.keep[window]
                cells = np.random.default_rng(0).permutation(np.flatnonzero(kept))[:_CELLS]
            runs.append(values.reshape(len(values), -1)[:, cells])
        part = np.concatenate(runs)
        if (held := np.isfinite(part).any(axis=0)).any():
            parts.append(part[:, held])
        if len(parts) > _ENOUGH_WINDOWS:
            break
    return np.hstack(parts)
