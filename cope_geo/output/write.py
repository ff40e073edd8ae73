"""Write everything that was asked for, or nothing."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..analysis.analysis import Analysis, require_crs
from ..analysis.regions import Regions
from ..base.features import Features
from ..base.monitor import Monitor
from ..base.text import ending
from ..present.record import as_text, run_record
from ..present.report import report
from ..present.styles import layer_style
from ..stack.space import crs as crs_
from ..vector.outlines import CLASSES
from . import geopackage, rasters
from .formats import key_options
from .layers import MAP_LAYERS, REGIONS, RUN, map_layer, regions_layer, run_table
from .request import DRIVERS, Request, layer_names
from .sidecars import sidecars
from .staging import Staging

_OPTIONS = {
    "ESRI Shapefile": {"ENCODING": "UTF-8"},
    "GeoJSON": {"SIGNIFICANT_FIGURES": "17"},  # fewer digits could make a thin polygon invalid
    "FlatGeobuf": {"SPATIAL_INDEX": "NO"},  # its index would reorder the features
}
_COG_OPTIONS = {"COMPRESS": "DEFLATE", "RESAMPLING": "NEAREST", "BIGTIFF": "IF_SAFER"}


def write(
    analysis: Analysis,
    request: Request,
    regions: Regions | None = None,
    monitor: Monitor | None = None,
    save_plot: Callable[[str], None] | None = None,
) -> list[str]:
    """Returns the files written."""
    with Staging() as staging:
        stage(analysis, request, regions, monitor or Monitor(), staging, save_plot)
    return [path for path in staging.written if ending(path) not in (".qml", ".prj")]


def stage(
    analysis: Analysis,
    request: Request,
    regions: Regions | None,
    monitor: Monitor,
    staging: Staging,
    save_plot: Callable[[str], None] | None = None,
) -> None:
    """Write into `staging`, to which the caller may add files that must be replaced with these."""
    request.check(
        analysis.grid,
        [
            *(source.name for source in analysis.plan.stack.sources),
            analysis.mask_name or "",
            regions.name if regions else "",
        ],
        has_regions=bool(regions),
    )
    staging.watch(*(path for _, path in request.files(analysis.grid, has_regions=bool(regions))))
    for path in request.earlier_siblings():
        staging.watch(path)
        staging.drop(path, *sidecars(path))
    record = run_record(
        analysis, {"regions": regions.name if regions else None, "to_crs": request.to_crs}
    )
    raster_path = request.raster_path(analysis.grid)
    if request.output or raster_path:
        require_crs(analysis.grid, analysis.plan.stack.sources[0].name)
    if request.output:
        _write_vectors(analysis, request, regions, record, staging, monitor)
    if raster_path:
        monitor.check()
        _write_rasters(analysis, staging.path(raster_path), record)
    if request.report:
        monitor.check()
        staging.write_text(request.report, report(analysis, regions, record))
    if request.plot and save_plot:
        save_plot(staging.path(request.plot))
    monitor.check()


def _write_vectors(
    analysis: Analysis,
    request: Request,
    regions: Regions | None,
    record: Mapping[str, Any],
    staging: Staging,
    monitor: Monitor,
) -> None:
    output, backend = request.output or "", analysis.backend
    driver = DRIVERS[ending(output)]
    # The GeoJSON standard allows longitude and latitude only.
    crs = (
        crs_.read_crs(request.to_crs, "to_crs")
        if request.to_crs
        else crs_.WGS84
        if driver == "GeoJSON"
        else None
    )
    names = layer_names(has_regions=bool(regions))
    record = {**record, "layers": names}
    layers = _layers(analysis, regions, crs, monitor)
    if driver == "GPKG":
        path, styles = geopackage.stage_update(output, [*names, RUN], staging), {}
        for name, features, styles[name] in layers:
            backend.write_layer(path, driver, name, features, key_options(features))
            del features
        backend.write_layer(path, driver, RUN, run_table(record), {})
        geopackage.embed_styles(path, styles)
        return
    for name, features, style in layers:
        target = request.layer_path(name)
        stem = os.path.splitext(target)[0]
        backend.write_layer(
            staging.path(target), driver, os.path.basename(stem), features, _OPTIONS[driver]
        )
        staging.write_text(request.style_path(name), style)
        if driver == "ESRI Shapefile" and features.crs and crs_.datum_shift(features.crs):
            # GDAL writes ESRI's dialect, which has no place for a datum shift.
            staging.write_text(stem + ".prj", crs_.parse(features.crs).to_wkt("WKT1_GDAL"))
    staging.write_text(
        request.layer_path(RUN), as_text(json.dumps(record, indent=1, ensure_ascii=False))
    )


def _layers(
    analysis: Analysis, regions: Regions | None, crs: str | None, monitor: Monitor
) -> Iterator[tuple[str, Features, str]]:
    """One at a time, so that only one is held as WKB."""
    monitor.progress("Tracing", 0.0)
    # The classes have as many vertices as the rest together, so tracing them apart halves the peak.
    for names in (MAP_LAYERS[:1], MAP_LAYERS[1:]):
        for threshold in analysis.settings.thresholds:
            analysis.outlines(threshold, crs).prepare(names, monitor.check)
        for name in names:
            monitor.check()
            monitor.progress("Writing", MAP_LAYERS.index(name) / len(MAP_LAYERS))
            yield name, map_layer(analysis, name, crs), layer_style(analysis, name)
        for threshold in analysis.settings.thresholds:
            analysis.outlines(threshold, crs).release([*CLASSES[1:], *names])
    if regions:
        yield (REGIONS, *regions_layer(analysis, regions, crs))


def _write_rasters(analysis: Analysis, path: str, record: Mapping[str, Any]) -> None:
    if ending(path) == ".nc":
        attrs = {"Conventions": "CF-1.8", **rasters.global_attributes(record)}
        analysis.backend.write_netcdf(
            path, rasters.cf_variables(analysis, np.float32, as_given=False), attrs
        )
    else:
        analysis.backend.write_cog(path, *rasters.geotiff(analysis, record), _COG_OPTIONS)
