"""The result in numbers, and in a few lines of text."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..analysis.analysis import Analysis, Mapped
from ..analysis.compound import Compound
from ..analysis.regions import Regions
from ..base.errors import CopeError, option, spell
from ..job.settings import Settings
from ..vector.outlines import CLASSES, class_codes
from .joint import promise_of, words_of
from .promise import Promise
from .record import run_record
from .wording import AVERAGE_LABELS, VERDICT_LABELS, extent, percent, tally

_IN_SET = {"valid": CLASSES, "inner": CLASSES[:1], "estimated": CLASSES[:2], "outer": CLASSES[:3]}


def summary(analysis: Mapped) -> dict[str, Any]:
    if isinstance(analysis, Compound):
        return _joint_summary(analysis)
    analysis = cast(Analysis, analysis)
    settings, solution = analysis.settings, analysis.solution
    memory = solution.noise.memory
    corrected = memory or solution.noise.corrected
    sets = [set_summary(analysis, threshold) for threshold in settings.thresholds]
    return {
        "model": analysis.plan.question.name,
        "method": solution.method.name,
        "confidence": settings.confidence,
        "tolerance": settings.tolerance,
        "promise": Promise(settings).of_map,
        "direction": settings.direction,
        "critical_value": solution.critical_value,
        "n": analysis.plan.design.n,
        "n_boot": settings.n_boot,
        "seed": settings.seed,
        "serial": "long" if memory else "ar1" if corrected else "none",
        "ar1": corrected.mean if corrected else None,
        "stderr_factor": corrected.widening if corrected else solution.noise.years or 1.0,
        "left_out": analysis.left_out,
        "units": analysis.plan.units,
        "warnings": analysis.warnings,
        "notes": analysis.remarks + _ways_to_decide_more(analysis, sets),
        "sets": sets,
    }


def _joint_summary(compound: Compound) -> dict[str, Any]:
    """What only a part has is None."""
    record = run_record(compound)
    shared = ("model", "method", "confidence", "tolerance", "promise", "units", "warnings", "notes")
    return {
        **{name: record[name] for name in shared},
        **dict.fromkeys(("direction", "n", "n_boot", "seed", "serial", "ar1", "stderr_factor")),
        "critical_value": record["a"],
        "left_out": {},
        "sets": [set_summary(compound, *compound.settings.thresholds)],
    }


def _ways_to_decide_more(analysis: Mapped, sets: list[dict[str, Any]]) -> list[str]:
    """For a strict run that leaves most of a map undecided."""
    sizes = [entry["area_km2" if analysis.grid.crs else "cells"] for entry in sets]
    if analysis.settings.tolerance or all(
        one["outer"] - one["inner"] <= one["valid"] / 2 for one in sizes
    ):
        return []
    text = "Most of the map is undecided. "
    if _takes_a_tolerance(analysis.settings):
        text += (
            f"Setting {option('tolerance')} to 0.1 may decide more, by letting a tenth of each "
            "decided area be wrong. "
        )
    if analysis.job.places.regions is None:
        text += (
            f"With {option('regions')}, each district gets an average (avg_passes), which is "
            "often decided where its cells are not."
        )
    return [spell(text.strip(), analysis.host.spelling)]


def _takes_a_tolerance(settings: Settings) -> bool:
    try:
        replace(settings, tolerance=0.1)
    except CopeError:
        return False
    return True


def set_summary(analysis: Mapped, threshold: float) -> dict[str, Any]:
    """Areas are those of the polygons, and None where there is no CRS."""
    evidence = analysis.evidence(threshold)
    codes = class_codes(evidence.statistic(), evidence.a)
    cells = _with_sets(
        {name: int(np.count_nonzero(codes == code)) for code, name in enumerate(CLASSES, start=1)}
    )
    areas: dict[str, Any] = dict.fromkeys(cells)
    if analysis.grid.crs:
        outlines = analysis.outlines(threshold)
        areas = _with_sets({name: float(outlines.areas(name).sum()) for name in CLASSES})
    sizes, unit = (areas, "km²") if analysis.grid.crs else (cells, "cells")
    finding = words_of(analysis, threshold).finding(
        sizes["inner"], sizes["outer"], sizes["valid"], unit
    )
    return {
        "threshold": analysis.stated(threshold),
        "finding": finding,
        "critical_inner": float(evidence.bars.inner),
        "critical_outer": float(evidence.bars.outer),
        "cells": cells,
        "area_km2": areas,
    }


def _with_sets(by_class: dict[str, Any]) -> dict[str, Any]:
    return {
        name: sum(by_class[member] for member in members) for name, members in _IN_SET.items()
    } | by_class


def threshold_of(analysis: Mapped, entry: dict[str, Any]) -> float:
    """Of an entry of the summary's sets. A compound's states none."""
    stated = entry["threshold"]
    return analysis.settings.thresholds[0] if stated is None else float(stated)


def class_rows(analysis: Mapped, numbers: dict[str, Any]) -> list[tuple[str, str, str, str]]:
    """The name, label, size and share of each class, from one entry of the summary's sets."""
    sizes, unit = (numbers["area_km2"], "km²") if analysis.grid.crs else (numbers["cells"], "cells")
    labels = words_of(analysis, threshold_of(analysis, numbers)).labels
    return [
        (name, labels[name], extent(sizes[name], unit), percent(sizes[name] / sizes["valid"]))
        for name in CLASSES
    ]


def summary_lines(analysis: Mapped, regions: Regions | None = None) -> list[str]:
    numbers = summary(analysis)
    lines = []
    for entry in numbers["sets"]:
        rows = class_rows(analysis, entry)
        width = max(len(row[1]) for row in rows)
        lines += [
            entry["finding"],
            "",
            *(f"  {label:<{width}}  {size:>18}  {share:>6}" for _, label, size, share in rows),
            "",
        ]
    critical = f"Critical value {numbers['critical_value']:.3f}"
    if numbers["tolerance"]:
        lines.append(numbers["promise"])
        bars = "; ".join(
            f"{entry['critical_inner']:.3f} inner and {entry['critical_outer']:.3f} outer at "
            f"{entry['threshold']:g}"
            for entry in numbers["sets"]
        )
        critical = f"Critical values {bars}; {numbers['critical_value']:.3f} with no tolerance"
    if isinstance(analysis, Compound):
        lines.append(numbers["promise"])
    else:
        noun = "members" if analysis.job.members.ensemble else "layers"
        lines.append(
            f"{critical} ({numbers['method']}, {numbers['n']:,} {noun}, seed {numbers['seed']})."
        )
    return [*lines, *numbers["notes"], *(_region_lines(analysis, regions) if regions else ())]


def average_tally(regions: Regions, threshold: float) -> str:
    """A region with no average is counted apart from the undecided."""
    answers = np.where(np.isnan(regions.averages.value), "none", regions.passes(threshold))
    return tally(answers.tolist(), AVERAGE_LABELS)


def _region_lines(analysis: Mapped, regions: Regions) -> list[str]:
    promise, lines = promise_of(analysis), []
    for threshold in analysis.settings.thresholds:
        verdicts = tally(regions.overlay(threshold).verdicts, VERDICT_LABELS)
        if not regions.has_averages:
            lines.append(f"Regions (the verdicts hold all together): {verdicts}.")
            continue
        lines += [
            f"Regions at {threshold:g} (the verdicts hold all together): {verdicts}.",
            f"Their averages at {threshold:g} (avg_passes): {average_tally(regions, threshold)}.",
        ]
    return [*lines, *filter(None, (promise.of_verdicts, promise.of_averages))]
