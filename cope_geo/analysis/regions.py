"""The user's regions, laid over an analysis."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.errors import CopeError, option
from ..base.features import Column, Features, distinct, free_name
from ..base.interfaces import Backend
from ..job.job import Held
from ..stack.space.grid import Grid
from ..stats.averages import Averages, DataChanged, Runs, averages
from ..vector.area import cell_areas
from ..vector.cover import cover
from ..vector.files.reading import read_layer
from ..vector.long_edges import settle_long_edges
from ..vector.names import label_field, region_names
from ..vector.outlines import Outlines
from ..vector.regions import Overlay, check_overlap, overlay
from ..vector.user_shapes import UserShapes, bring
from .analysis import Analysis, Mapped
from .sweep import Work

_SUFFIXES = ("in", "uin", "uout", "out", "none")


@dataclass(frozen=True)
class RegionLayer:
    """The user's features, their shapes on the grid, and the field that names them."""

    features: Features
    shapes: UserShapes
    label: Column | None


def open_regions(
    regions: str | Held | None, label: str | None, grid: Grid, backend: Backend
) -> RegionLayer | None:
    if regions is None:
        if label is not None:
            raise CopeError(
                f"{option('label')} names a field of the regions. Give {option('regions')} too, "
                "or leave it out."
            )
        return None
    if isinstance(regions, Held):
        features = regions.value
    else:
        features = read_layer(regions, "regions", backend.vector_reader())
    features = settle_long_edges(features, backend, "regions")
    shapes = bring(features, grid, backend, "regions")
    check_overlap(shapes, grid)
    return RegionLayer(features, shapes, label_field(features, label))


class Regions:
    def __init__(self, layer: RegionLayer, analysis: Mapped) -> None:
        self.features, self.shapes, self._analysis = layer.features, layer.shapes, analysis
        self.label = layer.label.name if layer.label else None
        self.names = region_names(layer.features, layer.label)
        if self.label and analysis.job.outputs.label is None and len(self.features.columns) > 1:
            analysis.notes.remark(
                f"The regions are named by their field {self.label}. Choose another with "
                f"{option('label')}."
            )
        self._overlays: dict[float, Overlay] = {}
        for text in self.features.notes.warnings:
            analysis.notes.warn(text)
        # A compound has no one quantity to average.
        self.has_averages = isinstance(analysis, Analysis)
        self.averages = (
            _averages(layer.shapes, analysis)
            if isinstance(analysis, Analysis)
            else _no_averages(layer.shapes)
        )

    def overlay(self, threshold: float) -> Overlay:
        """A region may lie wholly in the tolerated share, so verdicts take the strict sets."""
        if threshold not in self._overlays:
            analysis = self._analysis
            drawn, strict = (analysis.outlines(threshold, tolerant=one) for one in (True, False))
            found = self._overlay(drawn)
            if strict is not drawn:
                found = replace(found, judged=self._overlay(strict).shares)
            self._overlays[threshold] = found
        return self._overlays[threshold]

    def _overlay(self, outlines: Outlines) -> Overlay:
        analysis = self._analysis
        check = analysis.host.monitor.check
        return overlay(self.shapes, outlines, analysis.grid, analysis.backend, check)

    def passes(self, threshold: float) -> list[str]:
        """Whether each region's average passes: yes, no or undecided."""
        found, sign = self.averages, self._analysis.settings.sign
        least, most = np.sort((np.array([found.low, found.high]) - threshold) * sign, axis=0)
        if isinstance(self._analysis, Analysis) and self._analysis.plan.is_strict(threshold):
            conditions = [least > 0, most <= 0]
        else:
            conditions = [least >= 0, most < 0]
        return list(np.select(conditions, ["yes", "no"], "undecided").tolist())

    def added_columns(self) -> dict[str, Column]:
        """Our fields by their usual names. All regions come once for each threshold."""
        settings = self._analysis.settings
        overlays = [self.overlay(threshold) for threshold in settings.thresholds]
        km2, shares = (
            np.vstack([one.km2 for one in overlays]),
            np.vstack([one.shares for one in overlays]),
        )
        stated = [self._analysis.stated(threshold) for threshold in settings.thresholds]
        values = {
            "verdict": [verdict for one in overlays for verdict in one.verdicts],
            "threshold": np.repeat(np.array(stated), len(overlays[0].km2)),
            "confidence": np.full(len(km2), settings.confidence),
            "area_km2": km2.sum(axis=1),
            **{f"km2_{suffix}": column for suffix, column in zip(_SUFFIXES, km2.T)},
            **{f"share_{suffix}": column for suffix, column in zip(_SUFFIXES, shares.T)},
            "avg": np.tile(self.averages.value, len(overlays)),
            "avg_low": np.tile(self.averages.low, len(overlays)),
            "avg_high": np.tile(self.averages.high, len(overlays)),
            "avg_passes": [one for c in settings.thresholds for one in self.passes(c)],
        }
        taken = distinct([column.name for column in self.features.columns])
        columns = {}
        for name, column in values.items():
            if name.startswith("avg") and not self.has_averages:
                continue
            taken.append(free_name(name, taken))
            columns[name] = Column(
                taken[-1], "text" if isinstance(column, list) else "float", column
            )
        return columns


def _averages(shapes: UserShapes, analysis: Analysis) -> Averages:
    """They take one more pass over the data. The verdicts need none, so they outlive it."""
    grid, host, count = analysis.grid, analysis.host, len(shapes.beyond_km2)
    runs = Runs(*cover(shapes, grid, host.backend))
    keep = runs.covered(grid.shape) & ~np.isnan(analysis.solution.law.estimate)
    try:
        if keep.any():
            with host.runner(Work(analysis.plan, keep, host.backend, host.monitor)) as sweep:
                law, refit = analysis.solution.law, analysis.solution.refit
                return averages(
                    law, refit, analysis.plan.estimator, sweep, runs, cell_areas(grid), count
                )
    except (DataChanged, CopeError, OSError):
        analysis.notes.warn(
            "The regions have no averages, since the data has changed or cannot be read again. "
            "Run the analysis again to get them."
        )
    return _no_averages(shapes)


def _no_averages(shapes: UserShapes) -> Averages:
    return Averages(*np.full((3, len(shapes.beyond_km2)), np.nan))
