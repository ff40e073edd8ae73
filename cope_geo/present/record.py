"""The record of a run: enough to do it again."""

from __future__ import annotations

import json
from typing import Any, cast

from ..analysis.analysis import Analysis, Mapped
from ..analysis.compound import Compound
from ..job.saving import command, joint_command, saved_options
from ..version import __version__
from .joint import promise_of
from .promise import Promise

FORMAT_VERSION = 2


def run_record(analysis: Mapped) -> dict[str, Any]:
    if isinstance(analysis, Compound):
        return _joint_record(analysis)
    analysis = cast(Analysis, analysis)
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


def _joint_record(compound: Compound) -> dict[str, Any]:
    """The seeds and the numbers of layers are the parts' own, and are left out."""
    parts, promise = compound.joint.parts, promise_of(compound)
    described = [
        {
            "name": part.name,
            "claim": f"{part.condition.clause} {part.condition.scope}".strip(),
            "confidence": round(1 - (1 - part.confidence) / part.shares(len(parts)), 10),
        }
        for part in parts
    ]
    return {
        "format": FORMAT_VERSION,
        "software": f"cope-geo {__version__}",
        "inputs": compound.inputs,
        "model": compound.name,
        "settings": {"parts": described, "confidence": compound.settings.confidence},
        "method": "compound",
        "confidence": compound.settings.confidence,
        "a": 1.0,
        "units": "",
        "warnings": compound.warnings,
        "notes": compound.remarks,
        "command": joint_command(compound.job, compound.files, is_any=compound.joint.is_any),
        "tolerance": 0.0,
        "promise": promise.of_map,
        "a_inner": [1.0],
        "a_outer": [1.0],
    }


def as_text(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode("utf-8", "replace").decode()  # a path may hold bytes that are no text
