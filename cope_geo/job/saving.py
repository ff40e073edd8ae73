"""A job as its outputs record it, and the command that repeats it."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from ..base.options import saved
from ..base.urls import public_name
from ..models.plan import Plan
from ..stack.time.given import date_texts
from ..stack.time.periods import Period
from .job import OPTIONS, Held, Job, flag


def saved_options(job: Job, plan: Plan) -> dict[str, Any]:
    """By name, ready for JSON. The plan knows how the stack was read and what the model became."""
    model = {name: _plain(name, value) for name, value in saved(job.model).items()}
    reading = {name: _as_typed(value) for name, value in saved(plan.stack.reading).items()}
    options = {
        **model,
        **plan.details,
        **{name: value for name, value in reading.items() if value},
        **plan.stack.reading.counts,
        "layer_settings": plan.stack.layer_settings or None,
        **{name: _place_name(place) for name, place in saved(job.places).items()},
        **{name: _plain(name, value) for name, value in saved(job.settings).items()},
        "to_crs": job.outputs.to_crs,
        "label": job.outputs.label,
    }
    return {name: value for name, value in options.items() if value is not None}


def command(job: Job, plan: Plan) -> str:
    """Empty where the command line cannot repeat the run, as for arrays in memory."""
    stack, options = plan.stack, saved_options(job, plan)
    if (
        not plan.is_repeatable
        or stack.layer_settings
        or not all(source.on_disk for source in stack.sources)
        or any(isinstance(one, Held) and not one.is_file for one in saved(job.places).values())
    ):
        return ""
    inputs = [source.name for source in stack.sources] if "input" in plan.question.groups else []
    words = ["cope-geo", plan.question.name, *map(_as_word, inputs)]
    for name, value in options.items():
        words += _words(name, value) if name in OPTIONS else []
    return shlex.join(words)


def joint_command(job: Job, files: Sequence[str], *, is_any: bool) -> str:
    """Likewise, for a compound of these files."""
    regions = job.places.regions
    if not files or (isinstance(regions, Held) and not regions.is_file):
        return ""
    words = ["cope-geo", "combine", *map(_as_word, files), *[flag("any")] * is_any]
    outputs = job.outputs
    given = {"regions": _place_name(regions), "to_crs": outputs.to_crs, "label": outputs.label}
    for name, value in given.items():
        words += _words(name, value) if value else []
    return shlex.join(words)


def _place_name(place: str | Held | None) -> str | None:
    name = place.name if isinstance(place, Held) else place
    return name and public_name(name)


def _words(name: str, value: Any) -> list[str]:
    declared = OPTIONS[name]
    if declared.kind == "layers":
        return [flag(name), *map(_as_word, value)]
    if declared.kind == "flag" or (declared.choices and declared.flag):
        return [flag(name)] * (value != declared.default)
    if isinstance(value, Mapping):
        value = [f"{key}={item}" for key, item in value.items()]
    return [
        word
        for item in map(str, value if isinstance(value, list) else [value])
        for word in ([f"{flag(name)}={item}"] if item.startswith("-") else [flag(name), item])
    ]


def _plain(name: str, value: Any) -> Any:
    kind = OPTIONS[name].kind
    if kind == "period":
        return str(Period.read(value, name))
    return bool(value) if kind == "flag" else list(value) if kind == "numbers" else value


def _as_typed(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): str(item) for key, item in value.items()}
    is_list = hasattr(value, "__iter__") and not isinstance(value, str)
    return ",".join(date_texts(value)) if is_list else str(value)


def _as_word(path: str) -> str:
    return os.path.join(".", path) if path.startswith("-") else path
