"""Turn a model and a stack into the layers to read and the design to fit."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.errors import CopeError, counted, listing, option
from ..job.settings import YEARS_PER
from ..stack.stack import LayerStack
from ..stack.time import spacing
from ..stack.time.periods import Period, year_runs
from ..stack.time.seasons import Season
from ..stats.design import Design, make_design
from .design_terms import read_terms
from .kinds import Change, Difference, Linear, Mean, Model, Trend


@dataclass(frozen=True)
class Plan:
    """With `paired`, the stack holds two equal groups, and the design is for their differences.

    `kind` and `options` name the model as the command line does. `scope` and `units` describe the
    estimate, as in "from 1971-1999 to 2041-2069" and "°C per decade".
    """

    stack: LayerStack
    design: Design
    kind: str
    options: dict[str, Any]
    scope: str
    units: str
    paired: bool = False

    def is_strict(self, threshold: float) -> bool:
        """Against 0, a change or an effect must be there at all: no change is no rise."""
        return threshold == 0 and self.kind not in ("mean", "estimate")


def make_plan(model: Model, stack: LayerStack, after: LayerStack | None = None) -> Plan:
    """`after` is the second group of a difference, when that is a stack of its own."""
    stack = replace(stack, notes=stack.notes.copy())
    if isinstance(model, Mean):
        return _mean(model, stack)
    if isinstance(model, Change):
        periods = [Period.read(model.baseline, "baseline"), Period.read(model.future, "future")]
        return _by_whole_years(stack, periods, lambda layers: _change(model, periods, layers))
    if isinstance(model, Trend):
        periods = [] if model.period is None else [Period.read(model.period, "period")]
        return _by_whole_years(stack, periods, lambda layers: _trend(model, layers))
    if isinstance(model, Difference):
        return _difference(model, *(_groups(model, stack) if after is None else (stack, after)))
    if isinstance(model, Linear):
        return _linear(model, stack)
    raise CopeError(
        "The model must be Mean(), Change(...), Trend(), Difference(...) or Linear(...); got "
        f"{model!r}."
    )


def _design(columns: Sequence[Array], follows: Array) -> Design:
    """The target is the first column's coefficient."""
    _check_size(len(follows))
    return make_design(np.column_stack(columns), np.eye(len(columns))[0], follows=follows)


def _check_size(n: int) -> None:
    limits.check(n, limits.LAYERS, "layers", f"Reduce them to one a year with {option('season')}.")


def _follows(stack: LayerStack) -> Array:
    stamps = stack.stamps
    return spacing.follows(stamps, stack.calendar) if stamps else np.arange(len(stack.layers)) > 0


def _within(stack: LayerStack, period: Any, name: str) -> LayerStack:
    """The layers of a period. Years that it lacks are reported."""
    if period is None:
        return stack
    period = Period.read(period, name)
    stamps = stack.needs_dates("A period")
    inside = [i for i, stamp in enumerate(stamps) if period.holds(stamp.date)]
    if not inside:
        years = sorted({stamp.date.year for stamp in stamps})
        raise CopeError(
            f"No layer lies in {option(name)} {period}: the data covers "
            f"{listing(year_runs(years))}. Choose a period within that."
        )
    absent = sorted(
        set(range(period.first[0], period.last[0] + 1)) - {stamps[i].date.year for i in inside}
    )
    if absent:
        stack.notes.warn(
            f"The period {period} is only partly covered: there is no layer for "
            f"{listing(year_runs(absent))}."
        )
    return stack.take(inside)


def _years_of(stack: LayerStack) -> str:
    stamps = stack.stamps
    if not stamps:
        return f"over {counted(len(stack.layers), 'layer')}"
    return f"in {Period((stamps[0].date.year,), (stamps[-1].date.year,))}"


def _has_annual_cycle(stack: LayerStack) -> bool:
    stamps = stack.stamps
    if not stamps or spacing.cadence(stamps, stack.calendar) >= spacing.YEARLY:
        return False
    return (
        len({stamp.date.month for stamp in stamps}) > 1
        or stamps[0].date.year != stamps[-1].date.year
    )


def _warn_of_cycle(stack: LayerStack, because: str = "") -> None:
    if _has_annual_cycle(stack) and len({stamp.date.month for stamp in stack.stamps or ()}) > 2:
        stack.notes.warn(
            f"The layers are finer than a year{because}, so any annual cycle passes for noise or "
            f"for change. With several years of data, set {option('season')}."
        )


def _by_whole_years(
    stack: LayerStack, periods: list[Period], plan: Callable[[LayerStack], Plan]
) -> Plan:
    """The annual cycle must not pass for noise, so take yearly means if there are enough years."""
    stamps = stack.needs_dates("This model")
    if not _has_annual_cycle(stack):
        return plan(stack)
    years = len({stamp.date.year for stamp in stamps})
    seen = np.bincount([month for _, month in {stamp.date[:2] for stamp in stamps}], minlength=13)
    coarse = spacing.cadence(stamps, stack.calendar) > 45
    usual = [month for month in range(1, 13) if seen[month] > 0.5 * years]
    season = Season.of(usual) if usual and not coarse else Season.read("annual")
    steps = stack
    if periods and season.months[0] <= season.months[-1]:
        steps = stack.take(
            [i for i, stamp in enumerate(stamps) if any(p.holds(stamp.date) for p in periods)]
        )
    try:
        yearly = (steps if steps.layers else stack).seasonal(season)
        kind = (
            "whole-year means"
            if len(season.months) == 12
            else f"yearly means of the months that the data has ({season})"
        )
        yearly.notes.remark(
            f"The layers are finer than a year, so {kind} were used. Set {option('season')} for "
            "another choice."
        )
        return plan(replace(yearly, reading=stack.reading))
    except CopeError:
        fallback = plan(stack)
        _warn_of_cycle(fallback.stack, ", and there are too few complete years for yearly means")
        return fallback


def _mean(model: Mean, stack: LayerStack) -> Plan:
    stack = _within(stack, model.period, "period")
    _warn_of_cycle(stack)
    options = {} if model.period is None else {"period": str(Period.read(model.period, "period"))}
    design = _design([np.ones(len(stack.layers))], _follows(stack))
    return Plan(stack, design, "mean", options, _years_of(stack), stack.units)


def _trend(model: Trend, stack: LayerStack) -> Plan:
    stack = _within(stack, model.period, "period")
    stamps = stack.needs_dates("A trend")
    time = spacing.years(stamps, stack.calendar) / YEARS_PER[model.per]
    design = _design([time - time.mean(), np.ones(len(time))], _follows(stack))
    absent = sorted(
        set(range(stamps[0].date.year, stamps[-1].date.year))
        - {stamp.date.year for stamp in stamps}
    )
    if absent and model.period is None:
        stack.notes.remark(
            f"There is no layer for {listing(year_runs(absent))}; the trend is fitted on real time."
        )
    options = {"per": model.per} | (
        {} if model.period is None else {"period": str(Period.read(model.period, "period"))}
    )
    return Plan(
        stack, design, "trend", options, _years_of(stack), f"{stack.units} per {model.per}".strip()
    )


def _change(model: Change, periods: list[Period], stack: LayerStack) -> Plan:
    names = ("baseline", "future")
    groups = [_within(stack, period, name) for period, name in zip(periods, names)]
    if set(groups[0].stamps or ()) & set(groups[1].stamps or ()):
        raise CopeError(
            f"{option('baseline')} {periods[0]} and {option('future')} {periods[1]} overlap. "
            "Choose separate periods."
        )
    _check_groups(groups, names)
    if periods[1].first < periods[0].first:
        stack.notes.warn(
            f"{option('future')} {periods[1]} lies before {option('baseline')} {periods[0]}, so "
            "the change runs back in time, and a rise over the years shows as a fall. If that is "
            "not meant, swap them."
        )
    future = np.repeat([0.0, 1.0], [len(group.layers) for group in groups])
    columns = [future, np.ones(len(future))]
    if model.detrend:
        times = [spacing.years(group.needs_dates("A change"), stack.calendar) for group in groups]
        time = np.concatenate([years - years.mean() for years in times])
        columns += [time * (1 - future), time * future]
    design = _design(columns, np.concatenate([_follows(group) for group in groups]))
    options = {
        "baseline": str(periods[0]),
        "future": str(periods[1]),
        "detrend": bool(model.detrend),
    }
    both = replace(stack, layers=groups[0].layers + groups[1].layers)
    return Plan(both, design, "change", options, f"from {periods[0]} to {periods[1]}", stack.units)


def _check_groups(groups: Sequence[LayerStack], names: Sequence[str]) -> None:
    for group, name in zip(groups, names):
        if len(group.layers) < 2:
            raise CopeError(
                f"Too few layers: {option(name)} needs at least 2, and got {len(group.layers)}. "
                "Add layers."
            )


def _groups(model: Difference, stack: LayerStack) -> tuple[LayerStack, LayerStack]:
    positions = np.arange(len(stack.layers))
    try:
        before, after = (
            positions[which if isinstance(which, slice) else np.asarray(list(which))]
            for which in (model.before, model.after)
        )
    except (IndexError, TypeError) as error:
        raise CopeError(
            f"Difference needs {option('before')} and {option('after')} as positions among the "
            f"{counted(len(positions), 'layer')}, such as range(10), or two stacks as a pair."
        ) from error
    if len({*before, *after}) < len(before) + len(after):
        raise CopeError(
            f"A layer is used twice in {option('before')} and {option('after')}. Use each once."
        )
    _warn_of_order(stack, f"counted for {option('before')} and {option('after')}")
    return stack.take(before.tolist()), stack.take(after.tolist())


def _difference(model: Difference, before: LayerStack, after: LayerStack) -> Plan:
    _check_groups((before, after), ("before", "after"))
    sizes = len(before.layers), len(after.layers)
    options: dict[str, Any] = {"paired": bool(model.paired)}
    if before.sources is after.sources:
        both = replace(before, layers=before.layers + after.layers)
        options["groups"] = [
            [layer.steps[0].position for layer in group.layers] for group in (before, after)
        ]
    else:
        both = before.join(after)
        held = [group.sources[0].variable for group in (before, after)]
        if all(held) and held[0].lower() != held[1].lower() and both.sources[0].on_disk:
            both.notes.warn(
                f"{option('before')} holds {held[0]!r}, but {option('after')} holds {held[1]!r}, "
                "so this is a difference between two variables."
            )
        options |= {
            "before": [s.name for s in before.sources],
            "after": [s.name for s in after.sources],
        }
        files = [
            {(os.path.realpath(s.name), s.variable) for s in group.sources if s.on_disk}
            for group in (before, after)
        ]
        if files[0] & files[1] and before.reading == after.reading:
            shared = min(files[0] & files[1])[0]
            raise CopeError(
                f"{shared} is in both {option('before')} and {option('after')}. Give each layer "
                "once."
            )
    if not model.paired:
        _warn_of_cycle(replace(before, notes=both.notes))
        second = np.repeat([0.0, 1.0], sizes)
        design = _design(
            [second, np.ones(len(second))], np.concatenate([_follows(before), _follows(after)])
        )
    elif sizes[0] == sizes[1]:
        _warn_of_order(both, "paired")
        design = _design([np.ones(sizes[0])], _follows(before) & _follows(after))
    else:
        raise CopeError(
            f"{option('paired')} needs groups of the same size, but they have {sizes[0]} and "
            f"{sizes[1]} layers. Give one layer after for each layer before."
        )
    return Plan(
        both,
        design,
        "difference",
        options,
        "from before to after",
        both.units,
        paired=bool(model.paired),
    )


def _warn_of_order(stack: LayerStack, how: str) -> None:
    if stack.reordered:
        stack.notes.warn(
            f"The layers were sorted by date, and are {how} in that order, not in the order given. "
            f"To keep the given order, set {option('dates')} to none."
        )


def _linear(model: Linear, stack: LayerStack) -> Plan:
    _check_size(len(stack.layers))
    terms = read_terms(model, len(stack.layers), stack.notes, stack)
    design = make_design(
        terms.matrix,
        terms.contrast,
        follows=_follows(stack),
        weights=terms.weights,
        covariance=terms.covariance,
        names=terms.names,
    )
    if not terms.is_matched:
        _warn_of_order(stack, "matched to the design's rows")
    if design.level_effect is None:
        stack.notes.warn(
            "The design has no intercept, so the fit is forced through zero. If that is not "
            "meant, add a column of ones."
        )
    options: dict[str, Any] = {
        "contrast": terms.target,
        "columns": dict(zip(terms.names, terms.matrix.T.tolist())),
    }
    if isinstance(model.design, (str, os.PathLike)):
        options["design"] = os.fspath(model.design)
    if terms.weights is not None:
        options["weights"] = (
            model.weights if isinstance(model.weights, str) else terms.weights.tolist()
        )
    if terms.covariance is not None:
        options["covariance"] = terms.covariance.tolist()
    # A column of 0 and 1 shifts the data in its own units; any other is a rate per unit of itself.
    is_shift = np.isin(np.abs(terms.matrix[:, terms.contrast != 0]), (0, 1)).all()
    units = stack.units if is_shift else f"{stack.units} per unit".strip()
    return Plan(stack, design, "linear", options, _years_of(stack), units)
