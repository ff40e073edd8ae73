"""What a stack's layers hold, in words."""

from __future__ import annotations

import re

from ..stack.options import LONGEST_NAME
from ..stack.stack import LayerStack
from .quantity import averaged, quoted


def variable_name(stack: LayerStack) -> str:
    """What a layer holds: "the JJA mean of air temperature", or "“Summer heat” (JJA mean)"."""
    width = stack.reading.smooth
    return averaged(_of_a_cell(stack), width.in_words if width else "")


def _of_a_cell(stack: LayerStack) -> str:
    source, given = stack.sources[0], quoted(stack.reading.name or "")
    name = source.standard_name.replace("_", " ") or source.long_name or source.variable
    name = name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
    layer = next((layer for layer in stack.layers if layer.aggregate), None)
    if layer is None:
        return given or name or "the value"
    season = str(stack.season)
    months = ""
    if re.search(r"\d", season):
        months = f"in month{'' if season.isdigit() else 's'} {season}"
    if layer.count:
        is_year = stack.season and len(stack.season.months) == 12
        counted = f"{layer.units} {'a year' if is_year else months or f'in {season}'} {layer.count}"
        if given:
            return f"{given} ({counted})"
        return f"the number of {counted}" + (name and f" in {name}")
    if layer.weights:
        name = re.sub(r" (flux|rate)$", "", name, flags=re.I)
    aggregate = str(layer.aggregate)
    word = {"sum": "total", "min": "minimum", "max": "maximum"}.get(aggregate, aggregate)
    taken = f"{word} {months}" if months else f"{season} {word}"
    return f"{given} ({taken})" if given else f"the {taken} of {name or 'the value'}"
