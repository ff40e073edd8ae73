"""Match the rows of a design to the layers, where the rows say which layer they are for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..base.arrays import Array
from ..base.errors import option
from ..base.notes import Notes
from ..stack.stack import LayerStack
from ..stack.tables.rows import rows_by_name
from ..stack.time.calendars import Stamp
from ..stack.time.text import AmbiguousDates, find_dates


def design_order(
    labels: Mapping[str, Sequence[str]],
    columns: Mapping[str, Array],
    stack: LayerStack,
    notes: Notes,
) -> tuple[str | None, Array | None]:
    """The column that names each row's layer or its date, and each layer's row.

    Both are None if only their order links them.
    """
    matched = _by_names(labels, stack) or _by_dates(labels, columns, stack.stamps, notes)
    if matched is None:
        if labels:
            notes.remark("The design's rows were matched to the layers by their order.")
        return None, None
    notes.remark(f"The design's rows were matched to the layers by {matched[0]!r}.")
    return matched[0], np.array(matched[1])


def _by_names(
    labels: Mapping[str, Sequence[str]], stack: LayerStack
) -> tuple[str, list[int]] | None:
    if stack.season or not labels:
        return None
    given = stack.given_order
    steps = [stack.layers[at].steps[0] for at in given]
    sources = [stack.sources[step.source] for step in steps]
    bands = [
        source.descriptions[step.position] if source.descriptions else ""
        for source, step in zip(sources, steps)
    ]
    found = rows_by_name(option("design"), labels, [source.name for source in sources], bands)
    return found and (found[0][0], [found[1][at] for at in np.argsort(given)])


def _by_dates(
    labels: Mapping[str, Sequence[str]],
    columns: Mapping[str, Array],
    stamps: list[Stamp] | None,
    notes: Notes,
) -> tuple[str, list[int]] | None:
    if not stamps:
        return None
    years = [stamp.date.year for stamp in stamps]
    for title, cells in labels.items():
        try:
            found = find_dates(cells)
        except AmbiguousDates:
            continue
        if found and len(set(found.stamps)) == len(cells):
            dates = [stamp.date for stamp in found.stamps]
            if sorted(date.year for date in dates) != years:
                notes.warn(
                    f"The design's {title!r} runs from {min(found.stamps)} to "
                    f"{max(found.stamps)}, and differs from the layers' dates, {stamps[0]} to "
                    f"{stamps[-1]}. Both were put in date order and matched so: check that."
                )
            return title, sorted(range(len(dates)), key=dates.__getitem__)
    for title, column in columns.items():
        if len(set(years)) == len(years) and sorted(column.tolist()) == years:
            return title, np.argsort(column).tolist()
    return None
