"""Sources lined up on one grid, with no resampling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..base.errors import CopeError, option
from .source import Source
from .values.units import are_same


def place(sources: Sequence[Source]) -> tuple[Source, ...]:
    """Line every source up with the first one's grid. Nothing is ever resampled."""
    first = sources[0]
    with_units = next((source for source in sources if source.units), first)
    placed = [first]
    for source in sources[1:]:
        match = first.grid.match(source.grid)
        if isinstance(match, str):
            # Name the odd one out: it may be the first.
            if (
                len(sources) > 2
                and len(placed) == 1
                and not isinstance(source.grid.match(sources[2].grid), str)
            ):
                first, source, match = source, first, str(source.grid.match(first.grid))
            raise CopeError(
                f"{source.name} is on another grid than {first.name}: {match}. Resample it to that "
                "grid first, or leave it out."
            )
        if source.units and not are_same(with_units.units, source.units):
            if source.awaits_total != with_units.awaits_total:
                raise CopeError(
                    f"Of {with_units.name} and {source.name}, one holds a rate and the other does "
                    "not. Give inputs of one kind."
                )
            raise CopeError(
                f"{source.name} is in {source.units}, but {with_units.name} is in "
                f"{with_units.units}. Convert them to the same units with {option('units')}."
            )
        placed.append(replace(source, rows=match[0], cols=match[1]))
    return tuple(placed)
