"""One variable across the files of a stack."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

from ..base.errors import CopeError, listing, option
from ..base.notes import Notes
from . import variable_names
from .source import Source
from .space.lattice import lie_apart
from .time.text import date_in
from .variable_names import distinct, how_to_join, name_in, side_by_side, stem_of, taken_as_one


def named_after(wanted: str, paths: Sequence[str]) -> list[int]:
    """The files whose own names hold the variable, as NDVI_2001.tif does."""
    return variable_names.picked(wanted, [name_in(stem_of(path)) for path in paths], anywhere=True)


def check_one_variable(
    sources: Sequence[Source], notes: Notes, variable: str | None, dates: Any, *, keeps_one: bool
) -> None:
    """`variable` and `dates` are the user's; `keeps_one` says that they expect duplicates."""
    if len(sources) < 2:
        return
    may_repeat = keeps_one or (isinstance(dates, str) and dates.strip().lower() == "none")
    by_position = dates is not None and not (isinstance(dates, str) and "%" in dates)
    _check_levels(sources)
    named = [source for source in sources if source.variable]
    _check_contents(named, notes, bool(variable), may_repeat)
    rasters = [source for source in sources if source.descriptions]
    names = [name_in(stem_of(source.name)) for source in rasters]
    if dates is not None:  # digits may then belong to a date that we cannot read, as in 2001_Q1
        names = [re.sub(r"\d+", "", name) for name in names]
    if not side_by_side(*_by_layer(rasters, names)):
        return
    if lie_apart(names, [source.grid for source in rasters]):
        return
    if not (may_repeat or by_position):
        raise CopeError(
            f"The files named {listing(distinct(names))} cover the same dates. If they are "
            f"different variables, choose one with {option('variable')}, or combine them with "
            f"{option('index')}. If they are replicates of one, set {option('dates')} to none; if "
            "their dates differ, give those."
        )
    notes.warn(f"{taken_as_one(distinct(names))} If not, choose with {option('variable')}.")


def _check_levels(sources: Sequence[Source]) -> None:
    levels = distinct(source.level for source in sources)
    if len(levels) > 1 and len(distinct(source.variable for source in sources)) == 1:
        raise CopeError(
            f"The files differ in level: {listing(levels, 40)}. Pick one with {option('select')}, "
            f"as in level={levels[0]}."
        )


def _check_contents(named: Sequence[Source], notes: Notes, asked: bool, may_repeat: bool) -> None:
    if len(distinct(source.variable for source in named)) < 2:
        return
    names, dates = _by_layer(named, [source.variable for source in named])
    # NetCDF and GRIB name the quantity. Descriptions and DataArrays may be named for anything.
    is_free = not any(s.level or (s.on_disk and not s.descriptions) for s in named)
    names = variable_names.uncounted(names, dates) if is_free else names
    several, parallel = distinct(names), side_by_side(names, dates)
    if len(several) < 2:
        return
    if asked and (may_repeat or not parallel):
        notes.remark(taken_as_one(several))
    elif is_free and variable_names.are_labels(names, dates):
        notes.warn(f"{taken_as_one(several)} If not, give those of one variable only.")
    else:
        first = named[0]
        other = next(s for s in named if s.variable.lower() != first.variable.lower())
        remedy = (
            f"Choose one of {listing(several, 30)} with {option('variable')}."
            if all(source.descriptions for source in named)
            else "Give the files of one variable only."
        )
        join = "" if parallel else how_to_join(distinct(s.variable for s in named))
        raise CopeError(
            f"{other.name} holds {other.variable!r}, but {first.name} holds {first.variable!r}. "
            f"{remedy} {join}".strip()
        )


def _by_layer(sources: Sequence[Source], names: Sequence[str]) -> tuple[list[str], list[Hashable]]:
    """The name and the date of every layer."""
    dates: list[Hashable] = []
    for source in sources:
        own = [stamp.date for stamp in source.stamps or ()]
        dates += own or [date_in(stem_of(source.name))] * source.count
    return [name for name, s in zip(names, sources) for _ in range(s.count)], dates
