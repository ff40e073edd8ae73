"""The sensor and processing that each layer comes from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cache

from .layers import Layer, Step
from .products import SceneFile, recognise
from .products.offset import FIRST_DAY
from .source import Source


def makers_of(sources: Sequence[Source], layers: Sequence[Layer]) -> list[str]:
    """In words, or empty if unknown. A season goes by most of its steps."""
    named = cache(recognise)

    def maker(step: Step) -> str:
        source = sources[step.source]
        file = named(source.name) if source.on_disk else None
        return _in_words(source.made_by, file)

    return [Counter(map(maker, layer.steps)).most_common(1)[0][0] for layer in layers]


def _in_words(made_by: str, file: SceneFile | None) -> str:
    if file is None:
        return made_by
    words = made_by or f"{file.sensor} {file.processing}".strip()
    # Where the name has no baseline, the date tells whether the offset was in use.
    if file.product and file.product.baseline_offset and not file.processing:
        return f"{words} as processed {'since' if file.date >= FIRST_DAY else 'before'} {FIRST_DAY}"
    return words
