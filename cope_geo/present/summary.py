"""The result in numbers, and in a few lines of text."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..analysis.analysis import Analysis
from ..vector.outlines import CLASSES, class_codes
from .wording import amount, percent, wording

_IN_SET = {"valid": CLASSES, "inner": CLASSES[:1], "estimated": CLASSES[:2], "outer": CLASSES[:3]}


def summary(analysis: Analysis) -> dict[str, Any]:
    settings, solution = analysis.settings, analysis.solution
    memory = solution.noise.get("memory")
    corrected = memory or solution.noise.get("corrected")
    return {
        "model": analysis.plan.question.name,
        "method": solution.method.name,
        "confidence": settings.confidence,
        "direction": settings.direction,
        "critical_value": solution.critical_value,
        "n": analysis.plan.design.n,
        "n_boot": settings.n_boot,
        "seed": settings.seed,
        "serial": "long" if memory else "ar1" if corrected else "none",
        "ar1": corrected.mean if corrected else None,
        "stderr_factor": corrected.widening if corrected else solution.noise.get("years", 1.0),
        "left_out": analysis.left_out,
        "units": analysis.plan.units,
        "warnings": analysis.warnings,
        "notes": analysis.remarks,
        "sets": [set_summary(analysis, threshold) for threshold in settings.thresholds],
    }


def set_summary(analysis: Analysis, threshold: float) -> dict[str, Any]:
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
    finding = wording(analysis, threshold).finding(
        sizes["inner"], sizes["outer"], sizes["valid"], unit
    )
    return {"threshold": threshold, "finding": finding, "cells": cells, "area_km2": areas}


def _with_sets(by_class: dict[str, Any]) -> dict[str, Any]:
    return {
        name: sum(by_class[member] for member in members) for name, members in _IN_SET.items()
    } | by_class


def class_rows(analysis: Analysis, numbers: dict[str, Any]) -> list[tuple[str, str, str, str]]:
    """The name, label, size and share of each class, from one entry of the summary's sets."""
    sizes, unit = (numbers["area_km2"], "km²") if analysis.grid.crs else (numbers["cells"], "cells")
    labels = wording(analysis, numbers["threshold"]).labels
    return [
        (name, labels[name], f"{amount(sizes[name])} {unit}", percent(sizes[name] / sizes["valid"]))
        for name in CLASSES
    ]


def summary_lines(analysis: Analysis) -> list[str]:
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
    lines.append(
        f"Critical value {numbers['critical_value']:.3f} ({numbers['method']}, {numbers['n']:,} "
        f"layers, seed {numbers['seed']})."
    )
    return lines + numbers["notes"]
