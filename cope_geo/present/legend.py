"""What a map of classes shows: one claim's four, or six of the two claims together."""

from __future__ import annotations

from dataclasses import dataclass

from ..analysis.delivery import Delivery
from ..vector.outlines import CLASSES, Outlines
from .palette import Paint, paint
from .wording import wording


@dataclass(frozen=True)
class Shade:
    """The class `name` of one claim."""

    name: str
    label: str
    paint: Paint
    outlines: Outlines
    is_second: bool = False


def shades(delivery: Delivery, threshold: float) -> list[Shade]:
    """In the order of a legend, from passing to not passing."""

    def classes(one: Delivery, claim: str | None) -> list[Shade]:
        labels, outlines = wording(one.result, threshold).labels, one.outlines(threshold)
        return [
            Shade(name, labels[name], paint(name, claim), outlines, one is not delivery)
            for name in CLASSES
        ]

    if not (second := delivery.in_period):
        return classes(delivery, None)
    passes, *_, fails = classes(delivery, "lasting")
    return [passes, *classes(second, "in_period"), fails]


def painted(legend: list[Shade]) -> list[Shade]:
    """In the order of painting: the lasting claim lies within the other, and so comes last."""
    return sorted(legend, key=lambda shade: not shade.is_second)
