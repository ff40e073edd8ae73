"""Run an algorithm on the worker thread. Files are written last, so that a cancel leaves none."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

from cope_geo.analysis.analysis import Analysis, analyse, require_crs
from cope_geo.analysis.mask import Mask
from cope_geo.analysis.regions import RegionLayer, Regions
from cope_geo.base.errors import CopeError, option
from cope_geo.base.features import Features
from cope_geo.base.monitor import Monitor
from cope_geo.job.settings import confidence_from, make_settings
from cope_geo.models.kinds import Model
from cope_geo.models.plans import make_plan
from cope_geo.output.formats import check_regions_fit
from cope_geo.output.layers import MAP_LAYERS, map_layer, regions_layer
from cope_geo.output.request import Request
from cope_geo.output.staging import Staging
from cope_geo.output.write import stage
from cope_geo.present.styles import layer_style
from cope_geo.present.summary import summary, summary_lines
from cope_geo.stack.opening import open_stack
from cope_geo.stack.space.crs import read_crs
from cope_geo.stack.stack import LayerStack

from .backend import QgisBackend
from .features import read_features, write_sink
from .inputs import Vector
from .loading import load_instead, style_when_loaded
from .parameters import PARAMETERS, dialog_spelling, selection, thresholds
from .sinks import Sink, check_sinks, stage_sink, wanted_sinks
from .threads import on_python_thread

_STAGES = {"Reading": (0, 30), "Computing": (30, 70), "Tracing": (70, 80), "Writing": (80, 98)}


@dataclass(frozen=True)
class _Outcome:
    """`layers` holds each sink's features and style, and `files` each file, by option."""

    numbers: dict[str, Any]
    layers: dict[str, tuple[Features, str]]
    files: dict[str, str | None]


def execute(
    algorithm: Any, values: dict[str, Any], parameters: dict[str, Any], context: Any, feedback: Any
) -> dict[str, Any]:
    """Only this thread may touch the context and its layers."""
    monitor = _monitor(feedback)
    sinks = wanted_sinks(algorithm, parameters, context)
    values = {
        name: replace(value, source=read_features(value.source, monitor.check))
        if isinstance(value, Vector)
        else value
        for name, value in values.items()
    }
    model = algorithm.model(values)
    places: dict[str, str] = {}
    with Staging() as staging:
        outcome = on_python_thread(lambda: _run(model, values, sinks, monitor, feedback, staging))
        for name, (features, _) in outcome.layers.items():
            asked, file = (algorithm, name, features, parameters, context), sinks[name].file
            if file:
                stage_sink(*asked, monitor.check, file, staging)
                places[name] = file
            elif sinks[name].is_temporary:
                places[name] = write_sink(*asked, monitor.check)
        monitor.check()
    for name, (features, style) in outcome.layers.items():
        if name not in places:
            # A database cannot be rolled back with the files, so it is too late to cancel.
            places[name] = write_sink(algorithm, name, features, parameters, context, lambda: None)
        style_when_loaded(places[name], style, context)
    results = outcome.numbers | {
        PARAMETERS[name].id: path for name, path in (outcome.files | places).items() if path
    }
    rasters = outcome.files["rasters"]
    if rasters and rasters != values["rasters"]:
        feedback.pushInfo(f"GeoTIFF cannot hold this grid, so the rasters are in {rasters}.")
        load_instead(values["rasters"], rasters, context)
    feedback.setProgress(100)
    return results


def _run(
    model: Model,
    values: dict[str, Any],
    sinks: dict[str, Sink],
    monitor: Monitor,
    feedback: Any,
    staging: Staging,
) -> _Outcome:
    backend = QgisBackend(monitor.check)
    settings = make_settings(
        thresholds(values["threshold"]),
        confidence_from(values["confidence"]),
        *(values[name] for name in ("direction", "method", "serial", "n_boot", "seed")),
    )
    groups = [values[name] for name in ("input", "before", "after") if values.get(name)] or [[]]
    plan = make_plan(model, *(_open(backend, group, values, monitor) for group in groups))
    grid = plan.stack.grid
    require_crs(grid, plan.stack.sources[0].name)
    mask, mask_name = _mask(backend, values)
    places = values["regions"]
    if places:
        check_regions_fit(places.source, values["output"])
        check_regions_fit(places.source, sinks["verdicts"].file if "verdicts" in sinks else None)
    layer = places and RegionLayer(places.source, places.name, grid, backend)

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
        *(values[name] for name in ("dates", "design") if isinstance(values.get(name), str)),
    ]
    has_regions = bool(layer)
    request.check(grid, inputs, has_regions=has_regions)
    others = request.files(grid, has_regions=has_regions)
    check_sinks(sinks, inputs, others, has_regions=has_regions)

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
    numbers = _report(analysis, feedback)
    stage(analysis, request, regions, monitor, staging)
    files = {
        "output": request.output,
        "report": request.report,
        "rasters": request.raster_path(grid),
    }
    return _Outcome(numbers, layers, files)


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


def _mask(backend: QgisBackend, values: dict[str, Any]) -> tuple[Mask | None, str | None]:
    if values["mask"] and values["mask_raster"]:
        raise CopeError(f"Give {option('mask')} or {option('mask_raster')}, not both.")
    mask = values["mask"] or values["mask_raster"]
    if isinstance(mask, Vector):
        return mask.source, mask.name
    return (open_stack(backend, mask, dates="none"), mask[0].name) if mask else (None, None)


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
