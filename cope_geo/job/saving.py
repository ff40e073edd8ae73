"""Options as the outputs record them, and as the words of a command."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ..base.options import saved
from ..base.urls import public_name
from ..models.plan import Plan
from ..stack.time.given import date_texts
from ..stack.time.periods import Period
from .job import OPTIONS, Held, Job, flag


def saved_options(job: Job, plan: Plan) -> dict[str, Any]:
    """Those of the model, the reading and the mask, ready for JSON.

    The plan knows how the stack was read and what the model became.
    """
    reading = {name: _as_typed(value) for name, value in saved(plan.stack.reading).items()}
    options = {
        **plain_options(job.model),
        **plan.details,
        **{name: value for name, value in reading.items() if value},
        **plan.stack.reading.counts,
        "layer_settings": plan.stack.layer_settings or None,
        "mask": place_name(job.places.mask),
    }
    return {name: value for name, value in options.items() if value is not None}


def plain_options(declared: object) -> dict[str, Any]:
    return {name: _plain(name, value) for name, value in saved(declared).items()}


def command_words(name: str, inputs: Sequence[str], options: Mapping[str, Any]) -> tuple[str, ...]:
    return ("cope-geo", name, *map(_as_word, inputs), *option_words(options))


def option_words(options: Mapping[str, Any]) -> list[str]:
    """What is no option is left out."""
    return [word for name in options if name in OPTIONS for word in _words(name, options[name])]


def place_name(place: str | Held | None) -> str | None:
    name = place.name if isinstance(place, Held) else place
    return name and public_name(name)


def is_in_memory(place: str | Held | None) -> bool:
    return isinstance(place, Held) and not place.is_file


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
