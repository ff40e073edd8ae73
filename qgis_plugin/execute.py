"""Run an algorithm on the worker thread. Files are written last, so that a cancel leaves none."""

from __future__ import annotations

import os
import re
from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProperty

from cope_geo.errors import CopeError, option
from cope_geo.models.plans import make_plan
from cope_geo.output.layers import MAP_LAYERS, map_layer, regions_layer
from cope_geo.output.request import Request, check_not_input
from cope_geo.output.write import write
from cope_geo.present.styles import layer_style
from cope_geo.present.summary import summary, summary_lines
from cope_geo.run.analysis import Analysis, analyse, require_crs
from cope_geo.run.mask import Mask
from cope_geo.run.monitor import Monitor
from cope_geo.run.regions import RegionLayer, Regions
from cope_geo.settings import confidence_from, make_settings
from cope_geo.stack.opening import open_stack
from cope_geo.stack.space.crs import read_crs
from cope_geo.stack.stack import LayerStack

from .backend import QgisBackend
from .features import read_features, write_sink
from .inputs import Vector
from .loading import load_instead, style_when_loaded
from .parameters import PARAMETERS, dialog_spelling, selection, thresholds

_STAGES = {"Reading": (0, 30), "Computing": (30, 70), "Tracing": (70, 80), "Writing": (80, 98)}


def execute(
    algorithm: Any, values: dict[str, Any], parameters: dict[str, Any], context: Any, feedback: Any
) -> dict[str, Any]:
    monitor = _monitor(feedback)
    backend = QgisBackend(monitor.check)
    settings = make_settings(
        thresholds(values["threshold"]),
        confidence_from(values["confidence"]),
        *(values[name] for name in ("direction", "method", "serial", "n_boot", "seed")),
    )
    groups = [values[name] for name in ("input", "before", "after") if values.get(name)] or [[]]
    plan = make_plan(
        algorithm.model(values), *(_open(backend, group, values, monitor) for group in groups)
    )
    grid = plan.stack.grid
    require_crs(grid, plan.stack.sources[0].name)
    mask, mask_name = _mask(backend, values, monitor)
    places = values["regions"]
    layer = places and RegionLayer(
        read_features(places.source, monitor.check), places.name, grid, backend
    )

    request = Request(
        values["output"],
        values["report"],
        None,
        values["rasters"],
        values["to_crs"],
        overwrite=True,
    )
    inputs = [
        *(source.name for source in plan.stack.sources),
        mask_name or "",
        places.name if places else "",
    ]
    request.check(grid, inputs)
    sinks = _wanted_sinks(
        algorithm, parameters, context, inputs, request.output, has_regions=bool(layer)
    )

    analysis = analyse(
        plan,
        settings,
        backend,
        mask=mask,
        mask_name=mask_name,
        monitor=monitor,
        spelling=dialog_spelling,
    )
    regions = Regions(layer, analysis, monitor.check) if layer else None
    crs = read_crs(request.to_crs, "to_crs") if request.to_crs else None
    layers = {}
    for name in sinks:
        for threshold in settings.thresholds:
            analysis.outlines(threshold, crs).prepare(
                [name] if name in MAP_LAYERS else [], monitor.check
            )
        if regions and name == "verdicts":
            layers[name] = regions_layer(analysis, regions, crs)
        else:
            layers[name] = map_layer(analysis, name, crs), layer_style(analysis, name)
    results = _report(analysis, feedback)
    write(analysis, request, regions, monitor)
    for name, (features, style) in layers.items():
        results[PARAMETERS[name].id] = write_sink(
            algorithm, name, features, parameters, context, monitor.check
        )
        style_when_loaded(results[PARAMETERS[name].id], style, context)
    files = {
        "output": request.output,
        "report": request.report,
        "rasters": request.raster_path(grid),
    }
    if files["rasters"] != request.rasters:
        feedback.pushInfo(
            f"GeoTIFF cannot hold this grid, so the rasters are in {files['rasters']}."
        )
        load_instead(str(request.rasters), str(files["rasters"]), context)
    feedback.setProgress(100)
    return results | {PARAMETERS[name].id: path for name, path in files.items() if path}


def _monitor(feedback: Any) -> Monitor:
    def progress(stage: str, done: float) -> None:
        start, end = _STAGES[stage]
        feedback.setProgress(start + done * (end - start))

    return Monitor(progress, feedback.isCanceled)


def _open(
    backend: QgisBackend, inputs: list[Any], values: dict[str, Any], monitor: Monitor
) -> LayerStack:
    reading = {name: values[name] for name in ("variable", "dates", "crs", "nodata", "duplicates")}
    stack = open_stack(
        backend, inputs, select=selection(values["select"]), check=monitor.check, **reading
    )
    # The dialog always shows some aggregate, so its default alone is no request for a season.
    chosen = values["aggregate"] != PARAMETERS["aggregate"].detail[0]
    return stack.maybe_seasonal(values["season"], values["aggregate"] if chosen else None)


def _mask(
    backend: QgisBackend, values: dict[str, Any], monitor: Monitor
) -> tuple[Mask | None, str | None]:
    if values["mask"] and values["mask_raster"]:
        raise CopeError(f"Give {option('mask')} or {option('mask_raster')}, not both.")
    mask = values["mask"] or values["mask_raster"]
    if isinstance(mask, Vector):
        return read_features(mask.source, monitor.check), mask.name
    return (open_stack(backend, mask, dates="none"), mask[0].name) if mask else (None, None)


def _wanted_sinks(
    algorithm: Any,
    parameters: dict[str, Any],
    context: Any,
    inputs: list[str],
    package: str | None,
    *,
    has_regions: bool,
) -> list[str]:
    """A sink replaces its whole file, so that file may serve nothing else."""
    sinks, taken = [], {os.path.realpath(package)} if package else set()
    for name in algorithm.options():
        if PARAMETERS[name].kind != "sink":
            continue
        # Batch mode gives an output that is left blank as a definition with no destination.
        target = parameters.get(PARAMETERS[name].id)
        target = target.sink if isinstance(target, QgsProcessingOutputLayerDefinition) else target
        if isinstance(target, QgsProperty):
            target = target.valueAsString(context.expressionContext())[0]
        if not (target or name == "classes"):
            continue
        if name == "verdicts" and not has_regions:
            raise CopeError(
                f"{option('verdicts')} needs {option('regions')}. Choose a layer there, or skip "
                "this output."
            )
        path = str(target or "")
        if os.path.splitext(path)[1] and not path.startswith(("ogr:", "memory:", "postgres")):
            check_not_input(path, inputs)
            if os.path.realpath(path) in taken:
                raise CopeError(
                    f"{option(name)} would replace another output, {path}. Give each its own file."
                )
            taken.add(os.path.realpath(path))
        sinks.append(name)
    return sinks


def _report(analysis: Analysis, feedback: Any) -> dict[str, Any]:
    """Log the finding, and return the numbers of the first threshold."""
    for line in filter(None, summary_lines(analysis)):
        feedback.pushInfo(re.sub(r"\s{2,}", " | ", line.strip()))
    for text in analysis.warnings:
        feedback.pushWarning(text)
    numbers = summary(analysis)
    areas = numbers["sets"][0]["area_km2"]
    return {"CRITICAL_VALUE": numbers["critical_value"]} | {
        f"AREA_{name.upper()}": areas[name] for name in ("inner", "estimated", "outer", "valid")
    }
