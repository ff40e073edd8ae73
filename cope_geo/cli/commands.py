"""The analyses, `info` and `demo`."""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..analysis.analysis import Analysis, analyse, require_crs
from ..analysis.regions import RegionLayer, Regions
from ..analysis.sweep import Runner, on_threads
from ..api.inputs import BACKEND, as_features, as_mask
from ..base.errors import CopeError, option
from ..flags import flag
from ..job import samples
from ..job.settings import make_settings
from ..models.kinds import Change, Difference, Linear, Mean, Model, Trend
from ..models.plans import make_plan
from ..output.formats import check_regions_fit
from ..output.request import Request
from ..output.write import write
from ..present.info import describe, info_lines
from ..present.summary import summary, summary_lines
from ..present.wording import VERDICT_LABELS
from ..stack.opening import Input, open_stack
from ..stack.stack import LayerStack
from .parser import build_parser
from .progress import progress_bar


def analysis(options: Namespace) -> None:
    settings = make_settings(
        options.threshold,
        options.confidence,
        options.direction,
        options.method,
        options.serial,
        options.n_boot,
        options.seed,
    )
    model = _model(options)
    groups = [options.before, options.after] if isinstance(model, Difference) else [options.inputs]
    plan = make_plan(model, *(_open(paths, options) for paths in groups))
    stack = plan.stack
    require_crs(stack.grid, stack.sources[0].name)
    request = Request(
        options.output,
        options.report,
        options.plot,
        options.rasters,
        options.to_crs,
        options.overwrite,
    )
    tables = [options.dates, getattr(options, "design", None)]
    names = [*(source.name for source in stack.sources), options.mask, options.regions, *tables]
    request.check(stack.grid, [name for name in names if name], has_regions=bool(options.regions))
    mask, mask_name = as_mask(options.mask, stack)
    layer = None
    if options.regions:
        features, name = as_features(options.regions, "regions")
        check_regions_fit(features, options.output)
        layer = RegionLayer(features, name, stack.grid, BACKEND)
    with progress_bar(quiet=options.quiet) as monitor:
        with _runner(options.scheduler) as runner:
            result = analyse(
                plan,
                settings,
                BACKEND,
                mask=mask,
                mask_name=mask_name,
                monitor=monitor,
                runner=runner,
                spelling=flag,
            )
        regions = Regions(layer, result) if layer else None
        written = write(result, request, regions, monitor, partial(_save_plot, result))
    _warn(result.warnings)
    if options.json:
        print(json.dumps(summary(result), indent=2))
    elif not options.quiet:
        ending = [
            f"Wrote {', '.join(written)}."
            if written
            else "Nothing was written. Add -o FILE.gpkg for the polygons."
        ]
        if request.raster_path(stack.grid) != request.rasters:
            ending.append("GeoTIFF cannot hold this grid, so the rasters are NetCDF.")
        print(
            *summary_lines(result),
            *(_verdict_lines(result, regions) if regions else ()),
            *ending,
            sep="\n",
        )


def info(options: Namespace) -> None:
    stack = _open(options.inputs, options)
    with progress_bar(quiet=options.quiet) as monitor:
        facts = describe(stack, monitor, flag)
    _warn(facts["warnings"])
    print(json.dumps(facts, indent=2) if options.json else "\n".join(info_lines(stack, facts)))


def demo(options: Namespace) -> None:
    try:
        os.makedirs(options.output, exist_ok=True)
    except OSError as error:
        raise CopeError(
            f"Cannot make the folder {options.output}: {error.strerror}. Choose another with "
            f"{option('output')}."
        ) from error
    countries = samples.sample_path(samples.COUNTRIES)
    words = {
        "baseline": samples.BASELINE,
        "future": samples.FUTURE,
        "threshold": samples.THRESHOLD,
        "regions": countries,
    }
    for name, ending in (
        ("output", "gpkg"),
        ("report", "html"),
        ("plot", "png"),
        ("rasters", "tif"),
    ):
        words[name] = os.path.join(
            os.path.abspath(options.output) if options.output.startswith("-") else options.output,
            f"warming.{ending}",
        )
    arguments = [word for name, value in words.items() for word in (flag(name), str(value))]
    arguments += [flag(name) for name in ("overwrite", "json", "quiet") if getattr(options, name)]
    analysis(
        build_parser().parse_args(["change", samples.sample_path(samples.CLIMATE), *arguments])
    )


def _model(options: Namespace) -> Model:
    if options.command == "mean":
        return Mean(options.period)
    if options.command == "change":
        return Change(options.baseline, options.future, options.detrend)
    if options.command == "trend":
        return Trend(options.per, options.period)
    if options.command == "difference":
        return Difference(paired=options.paired)
    return Linear(options.design, options.contrast, options.weights)


def _open(paths: Sequence[str], options: Namespace) -> LayerStack:
    stack = open_stack(
        BACKEND,
        [Input(path) for path in paths],
        variable=options.variable,
        select=dict(options.select or ()),
        dates=options.dates,
        crs=options.crs,
        nodata=options.nodata,
        duplicates=options.duplicates,
    )
    return stack.maybe_seasonal(options.season, options.aggregate)


@contextmanager
def _runner(address: str | None) -> Iterator[Runner]:
    if address is None:
        yield on_threads
        return
    try:
        from distributed import Client

        from ..backend.cluster import on_cluster
    except ImportError as error:
        raise CopeError(
            f"{option('scheduler')} needs Dask. Install cope-geo with its dask extra."
        ) from error
    try:
        client: Any = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CopeError(
            f"No Dask scheduler answers at {address}. Check {option('scheduler')}, such as "
            "tcp://host:8786."
        ) from error
    with client:
        yield partial(on_cluster, client)


def _save_plot(result: Analysis, path: str) -> None:
    from ..backend.plot import save

    save(result, path)


def _verdict_lines(result: Analysis, regions: Regions) -> Iterator[str]:
    for threshold in result.settings.thresholds:
        verdicts = regions.overlay(threshold).verdicts
        tally = "; ".join(
            f"{label.lower()}: {verdicts.count(name):,}"
            for name, label in VERDICT_LABELS.items()
            if name in verdicts
        )
        yield f"Regions at {threshold:g} (the verdicts hold all together): {tally}."


def _warn(warnings: Sequence[str]) -> None:
    for text in warnings:
        print(f"Warning: {text}", file=sys.stderr)
