"""The record of a run: enough to do it again."""

from __future__ import annotations

import json
from typing import Any

from ..analysis.analysis import Analysis
from ..job.saving import command, saved_options
from ..version import __version__
from .promise import Promise

FORMAT_VERSION = 1


def run_record(analysis: Analysis) -> dict[str, Any]:
    job, plan, solution = analysis.job, analysis.plan, analysis.solution
    bars = [analysis.evidence(threshold).bars for threshold in job.settings.thresholds]
    return {
        "format": FORMAT_VERSION,
        "software": f"cope-geo {__version__}",
        "inputs": [source.name for source in plan.stack.sources],
        "model": plan.question.name,
        "settings": saved_options(job, plan),
        "method": solution.method.name,
        "confidence": job.settings.confidence,
        "seed": job.settings.seed,
        "a": solution.critical_value,
        "n": plan.design.n,
        "units": plan.units,
        "warnings": analysis.warnings,
        "notes": analysis.remarks,
        "command": command(job, plan),
        "tolerance": job.settings.tolerance,
        "promise": Promise(job.settings).of_map,
        "a_inner": [float(one.inner) for one in bars],
        "a_outer": [float(one.outer) for one in bars],
    }


def as_text(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode("utf-8", "replace").decode()  # a path may hold bytes that are no text
