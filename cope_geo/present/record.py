"""The record of a run: enough to do it again."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Mapping
from typing import Any

from ..analysis.analysis import Analysis
from ..flags import flag
from ..version import __version__

FORMAT_VERSION = 1
_NOT_FLAGS = ("columns", "covariance", "groups")


def run_record(analysis: Analysis, written: Mapping[str, Any]) -> dict[str, Any]:
    """`written` holds the output's own options, such as the regions and the CRS."""
    plan, settings, solution = analysis.plan, analysis.settings, analysis.solution
    options = {
        **plan.options,
        **plan.stack.reading,
        "mask": analysis.mask_name,
        "threshold": list(settings.thresholds),
        "confidence": settings.confidence,
        "direction": settings.direction,
        "method": settings.method,
        "serial": settings.serial,
        "n_boot": settings.n_boot,
        "seed": settings.seed,
        **written,
    }
    options = {name: value for name, value in options.items() if value is not None}
    inputs = [source.name for source in plan.stack.sources]
    return {
        "format": FORMAT_VERSION,
        "software": f"cope-geo {__version__}",
        "inputs": inputs,
        "model": plan.kind,
        "settings": options,
        "method": solution.method,
        "confidence": settings.confidence,
        "seed": settings.seed,
        "a": solution.critical_value,
        "n": plan.design.n,
        "units": plan.units,
        "warnings": analysis.warnings,
        "notes": analysis.remarks,
        "command": _command(analysis, inputs, options),
    }


def _command(analysis: Analysis, inputs: list[str], options: Mapping[str, Any]) -> str:
    """Empty where the command line cannot repeat the run, as for arrays in memory."""
    plan = analysis.plan
    in_memory = (
        not all(source.on_disk for source in plan.stack.sources)
        or plan.kind == "estimate"
        or any(_is_no_file(str(options.get(name, ""))) for name in ("mask", "regions"))
        or (
            plan.kind == "linear"
            and ("design" not in options or not isinstance(options.get("weights", ""), str))
        )
    )
    if in_memory or {"covariance", "groups", "layer_settings"} & set(options):
        return ""
    words = ["cope-geo", plan.kind, *([] if plan.kind == "difference" else map(_as_word, inputs))]
    for name, value in options.items():
        if name == "direction":
            words += [flag(name)] * (value == "below")
        elif name == "detrend":
            words += ["--no-detrend"] * (not value)
        elif isinstance(value, bool):
            words += [flag(name)] * value
        elif isinstance(value, Mapping) and name not in _NOT_FLAGS:
            words += [word for key, item in value.items() for word in (flag(name), f"{key}={item}")]
        elif name in ("before", "after"):
            words += [flag(name), *map(_as_word, value)]
        elif name not in _NOT_FLAGS:
            for item in map(str, value if isinstance(value, list) else [value]):
                words += [f"{flag(name)}={item}"] if item.startswith("-") else [flag(name), item]
    return shlex.join(words)


def _is_no_file(name: str) -> bool:
    """A layer in memory is named in brackets, as in "(a GeoDataFrame)"."""
    return name.startswith("(") and not os.path.exists(name.partition("|")[0])


def _as_word(path: str) -> str:
    return os.path.join(".", path) if path.startswith("-") else path


def as_text(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode("utf-8", "replace").decode()  # a path may hold bytes that are no text
