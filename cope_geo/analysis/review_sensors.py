"""Name a change of sensor or processing, and warn if the whole map steps with it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array
from ..base.errors import listing, option
from ..base.notes import Notes
from ..stack.layers import Layer
from ..stack.makers import makers_of
from ..stack.probing import Probe
from ..stack.sampling import sample_cells
from ..stack.stack import LayerStack
from ..stack.time.calendars import DAY, Stamp
from ..stats.steps import whole_map_steps

_MOST_NAMED = 12


def review_sensors(
    stack: LayerStack, keep: Array | None, notes: Notes, check: Callable[[], None]
) -> None:
    """It reads a sample of the cells, but only of a record that has such a change."""
    stack = stack.scenes() if stack.has_years_of_scenes else stack
    makers = makers_of(stack.sources, stack.layers)
    if len(set(makers) - {""}) < 2:
        return
    opening = "The record has more than one sensor or processing"
    stamps = stack.stamps or []
    if not stamps:
        notes.remark(f"{opening}: {'; '.join(sorted(set(makers) - {''}))}.")
        return
    order = sorted((at for at, one in enumerate(makers) if one), key=lambda at: stamps[at].date)
    makers, stamps = [makers[at] for at in order], [stamps[at] for at in order]
    dates = {
        name: [stamp for stamp, maker in zip(stamps, makers) if maker == name]
        for name in dict.fromkeys(makers)
    }
    spans = (f"{name} ({_span(own)})" for name, own in dates.items())
    notes.remark(f"{opening}: {listing(spans, _MOST_NAMED)}.")
    names = list(dates)
    ranks = np.array([names.index(maker) for maker in makers])
    layers = [stack.layers[at] for at in order]
    after = [ranks > rank for rank in range(len(names) - 1)]
    values = sample_cells(Probe(stack.sources, keep), layers, check)
    for at, size in whole_map_steps(values, _years(stack, layers), after).items():
        new = names[at + 1]
        notes.warn(
            f"The whole map steps {'up' if size > 0 else 'down'} by about "
            f"{f'{abs(size):.2g} {stack.units}'.strip()} with {new}, which starts on "
            f"{dates[new][0]}. A steady trend and the annual cycle do not explain that. It may "
            "come from the sensor or the processing, yet the sets count it as change on the "
            f"ground. {_remedy(stack)}"
        )


def _span(stamps: list[Stamp]) -> str:
    first, last = str(stamps[0]), str(stamps[-1])
    return first if first == last else f"{first} to {last}"


def _years(stack: LayerStack, layers: list[Layer]) -> Array:
    calendar = stack.calendar
    dates = [layer.stamp.date for layer in layers if layer.stamp]
    days = [calendar.seconds(date) / DAY - calendar.day_number(date.year, 1, 1) for date in dates]
    return np.array([date.year + day / 366 for date, day in zip(dates, days)])


def _remedy(stack: LayerStack) -> str:
    alone = "only the scenes of one sensor and processing."
    if stack.reading.index:
        return f"To rule that out, give {alone}"
    return (
        "If the values are an index of stored numbers, give the scenes' bands and set "
        f"{option('index')}, which applies each scene's own offset. Otherwise give {alone}"
    )
