"""The result of an analysis, as arrays, GeoDataFrames and files."""

from __future__ import annotations

import os
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..analysis.analysis import Analysis
from ..analysis.regions import Regions
from ..backend.in_memory import to_dataset
from ..base.arrays import Array
from ..base.errors import CopeError, CopeWarning, option
from ..job.job import Outputs
from ..job.settings import read_thresholds
from ..output import rasters
from ..output.layers import map_layer
from ..pipeline import Outcome, deliver
from ..present.record import run_record
from ..present.report import report, short_report
from ..present.summary import summary
from ..stack.space import crs as crs_
from ..vector.outlines import CONTOUR, SETS
from .inputs import as_frame, as_regions

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class CopeResult:
    """CoPE sets. Arrays are laid out as the data was, and describe the first threshold.

    With the stated confidence, the true region contains `inner` and lies within `outer`.
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    @property
    def critical_value(self) -> float:
        return self._analysis.solution.critical_value

    @property
    def threshold(self) -> float:
        return self._analysis.settings.thresholds[0]

    @property
    def warnings(self) -> list[str]:
        return self._analysis.warnings

    @cached_property
    def estimate(self) -> Array:
        return self._laid_out(self._analysis.solution.estimate.copy())

    @cached_property
    def stderr(self) -> Array:
        return self._laid_out(self._analysis.solution.stderr.copy())

    @cached_property
    def statistic(self) -> Array:
        """(estimate - threshold) / stderr, negated for "below". NaN where there is no data."""
        return self._laid_out(self._analysis.evidence(self.threshold).statistic())

    @property
    def inner(self) -> Array:
        return self.statistic >= self.critical_value

    @property
    def estimated(self) -> Array:
        return self.statistic >= 0

    @property
    def outer(self) -> Array:
        return self.statistic >= -self.critical_value

    def at(self, threshold: Any) -> CopeResult:
        """The sets at other thresholds, for method="band". They all hold together."""
        return CopeResult(self._analysis.at(read_thresholds(threshold)))

    def summary(self) -> dict[str, Any]:
        """The settings, counts, areas and warnings, ready for JSON."""
        return summary(self._analysis)

    def sets(self) -> GeoDataFrame:
        """One row for each patch of each set; the column `set` is inner, estimated or outer."""
        import pandas

        frames = [self._frame(name) for name in SETS]
        for name, frame in zip(SETS, frames):
            frame.insert(0, "set", np.full(len(frame), name, object))
        return pandas.concat(
            [frame for frame in frames if len(frame)] or frames[:1], ignore_index=True
        )

    def classes(self) -> GeoDataFrame:
        """Patches of the four classes, which tile the cells that have data."""
        return self._frame("classes")

    def contour(self) -> GeoDataFrame:
        """The lines where the estimate equals the threshold."""
        return self._frame(CONTOUR)

    def by_region(self, regions: Any) -> GeoDataFrame:
        """The features, in their own order and CRS, with shares and a verdict.

        The verdicts hold for all regions together at the stated confidence.
        """
        frame = as_frame(regions, "regions")
        added = cast(Regions, self._deliver(Outputs(), frame).regions).added_columns()
        repeats = len(self._analysis.settings.thresholds)
        frame = frame.iloc[np.tile(np.arange(len(frame)), repeats)]
        return frame.assign(**{column.name: column.values for column in added.values()})

    def to_file(
        self, path: Any, *, to_crs: Any = None, regions: Any = None, overwrite: bool = False
    ) -> None:
        """Write polygons (.gpkg, .shp, .geojson, .fgb) or rasters (.tif, .nc), by the ending."""
        path = os.fspath(path)
        if path.lower().endswith((".tif", ".tiff", ".nc")):
            if to_crs is not None or regions is not None:
                raise CopeError(
                    f"Rasters keep the data's grid. Leave {option('to_crs')} and "
                    f"{option('regions')} out."
                )
            outputs = Outputs(rasters=path, overwrite=overwrite)
        else:
            named = (
                to_crs
                if to_crs is None or isinstance(to_crs, str)
                else crs_.parse(crs_.read_crs(to_crs, "to_crs")).to_string()
            )
            outputs = Outputs(output=path, to_crs=named, overwrite=overwrite)
        self._deliver(outputs, regions)

    def to_html(
        self, path: Any = None, *, regions: Any = None, overwrite: bool = False
    ) -> str | None:
        """Write the report, or return it if there is no path."""
        done = self._deliver(Outputs(report=path and os.fspath(path), overwrite=overwrite), regions)
        return None if path else report(done.analysis, done.regions, run_record(done.analysis))

    def to_xarray(self) -> Any:
        """A Dataset of `estimate`, `stderr`, `statistic` and `class`, with coordinates and CRS."""
        attrs = rasters.global_attributes(run_record(self._analysis))
        return to_dataset(rasters.cf_variables(self._analysis, np.float64, as_given=True), attrs)

    def plot(self, ax: Any = None) -> Any:
        """Draw the estimate and the three boundaries. Returns the Axes."""
        from ..backend.plot import draw

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=(8.5, 6.5), layout="constrained").add_subplot()
        draw(self._analysis, self.threshold, ax)
        return ax

    def _repr_html_(self) -> str:
        return short_report(self._analysis)

    def __repr__(self) -> str:
        counts = ", ".join(f"{name} {int(getattr(self, name).sum()):,}" for name in SETS)
        return f"<CopeResult at {self.threshold:g}: a = {self.critical_value:.3f}; cells: {counts}>"

    def _laid_out(self, field: Array) -> Array:
        return self._analysis.plan.stack.to_user_layout(field, np.nan)

    def _frame(self, layer: str) -> GeoDataFrame:
        from ..backend.vectors import to_frame

        return to_frame(map_layer(self._analysis, layer))

    def _deliver(self, outputs: Outputs, regions: Any) -> Outcome:
        done = deliver(self._analysis, outputs, as_regions(regions))
        for text in done.analysis.warnings[len(self.warnings) :]:
            warnings.warn(text, CopeWarning, stacklevel=3)
        return done
