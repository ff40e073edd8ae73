"""The user's regions, laid over an analysis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.features import Column, Features, distinct, free_name
from ..base.interfaces import Backend
from ..job.job import Held
from ..stack.space.grid import Grid
from ..vector.files.reading import read_layer
from ..vector.regions import Overlay, check_overlap, overlay
from ..vector.user_shapes import UserShapes, bring
from .analysis import Analysis

_SUFFIXES = ("in", "uin", "uout", "out", "none")


@dataclass(frozen=True)
class RegionLayer:
    """The user's features, and their shapes on the grid."""

    features: Features
    shapes: UserShapes


def open_regions(regions: str | Held | None, grid: Grid, backend: Backend) -> RegionLayer | None:
    if regions is None:
        return None
    if isinstance(regions, Held):
        features = regions.value
    else:
        features = read_layer(regions, "regions", backend.vector_reader())
    shapes = bring(features, grid, backend, "regions")
    check_overlap(shapes, grid)
    return RegionLayer(features, shapes)


class Regions:
    def __init__(self, layer: RegionLayer, analysis: Analysis) -> None:
        self.features, self.shapes, self._analysis = layer.features, layer.shapes, analysis
        self._overlays: dict[float, Overlay] = {}
        for text in self.features.notes.warnings:
            analysis.notes.warn(text)

    def overlay(self, threshold: float) -> Overlay:
        if threshold not in self._overlays:
            analysis = self._analysis
            self._overlays[threshold] = overlay(
                self.shapes,
                analysis.outlines(threshold),
                analysis.grid,
                analysis.backend,
                analysis.host.monitor.check,
            )
        return self._overlays[threshold]

    def added_columns(self) -> dict[str, Column]:
        """Our fields by their usual names. All regions come once for each threshold."""
        settings = self._analysis.settings
        overlays = [self.overlay(threshold) for threshold in settings.thresholds]
        km2, shares = (
            np.vstack([one.km2 for one in overlays]),
            np.vstack([one.shares for one in overlays]),
        )
        values = {
            "verdict": [verdict for one in overlays for verdict in one.verdicts],
            "threshold": np.repeat(settings.thresholds, len(overlays[0].km2)),
            "confidence": np.full(len(km2), settings.confidence),
            "area_km2": km2.sum(axis=1),
            **{f"km2_{suffix}": column for suffix, column in zip(_SUFFIXES, km2.T)},
            **{f"share_{suffix}": column for suffix, column in zip(_SUFFIXES, shares.T)},
        }
        taken = distinct([column.name for column in self.features.columns])
        columns = {}
        for name, column in values.items():
            taken.append(free_name(name, taken))
            columns[name] = Column(taken[-1], "text" if name == "verdict" else "float", column)
        return columns
