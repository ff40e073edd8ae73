"""Opening data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..base.options import build
from ..present.info import describe_dates
from ..stack import opening
from ..stack.options import Reading
from ..stack.space import crs as crs_
from ..stack.stack import LayerStack
from .inputs import BACKEND, as_inputs


class Stack:
    """Layers on one grid, from `open_stack`. Values are read only when an analysis needs them."""

    def __init__(self, layers: LayerStack) -> None:
        self._layers = layers

    def seasonal(self, season: Any, aggregate: str = "mean") -> Stack:
        """One layer a year: the "mean", "sum", "min" or "max" over a season.

        `season` is "DJF", "MAM", "JJA", "SON", "annual" or a list of months. A season across New
        Year takes the year of its last month. Incomplete seasons are dropped, with a warning.
        """
        return Stack(self._layers.seasonal(season, aggregate))

    @property
    def shape(self) -> tuple[int, int, int]:
        """(layers, rows, columns)."""
        return (len(self), *self._layers.user_shape)

    @property
    def dates(self) -> list[str] | None:
        """Each layer's date as text, since other calendars have no Python dates."""
        stamps = self._layers.stamps
        return None if stamps is None else [str(stamp) for stamp in stamps]

    @property
    def crs(self) -> Any:
        """A `pyproj.CRS`, or None."""
        return self._layers.grid.crs and crs_.parse(self._layers.grid.crs)

    @property
    def units(self) -> str:
        return self._layers.units

    def __len__(self) -> int:
        return len(self._layers.layers)

    def __repr__(self) -> str:
        grid = self._layers.grid
        return (
            f"<Stack of {len(self)} layers; dates {describe_dates(self._layers)}; "
            f"{grid.describe()}; CRS {crs_.describe(grid.crs)}>"
        )


def open_stack(
    source: Any,
    variable: str | None = None,
    *,
    select: Mapping[str, Any] | None = None,
    dates: Any = None,
    crs: Any = None,
    nodata: Any = None,
    duplicates: str = "refuse",
) -> Stack:
    """Open a path, paths, a glob, a folder, a DataArray, a Dataset or an (n, rows, columns) array.

    `select` fixes further dimensions, as in {"level": 850}. `dates` is a pattern, ranges such as
    "1971-1999,2041-2069", a table, a list, or "none". `crs` replaces the data's own. `nodata` adds
    a missing value, and "none" stops the guessing of one and lifts the valid range.
    `duplicates` says which of two
    steps with one date to keep: "first" or "last".
    """
    reading = build(Reading, locals())
    return Stack(opening.open_stack(BACKEND, as_inputs(source), reading))


def layers_of(data: Any) -> LayerStack:
    return (data if isinstance(data, Stack) else open_stack(data))._layers
