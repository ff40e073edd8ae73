"""The change from one period to another: the model of the paper's climate analysis."""

from __future__ import annotations

from dataclasses import MISSING, dataclass
from functools import partial
from typing import TYPE_CHECKING

from ..base.errors import CopeError, option
from ..base.options import declare
from ..stack.time.periods import Period
from .quantity import Quantity
from .question import PeriodLike, Question, check_options, optional_baseline

if TYPE_CHECKING:
    from .plan import Plan
    from .series import Series


@dataclass(frozen=True)
class Change:
    """The mean of `future` minus that of `baseline`.

    Parameters
    ----------
    baseline, future : tuple, str or int
        Separate periods, both ends included: (1971, 1999), "1971-1999" or "1971-06..1999-08".
    detrend : bool
        Fit a linear trend within each period, so that it does not count as noise.
    relative : {"percent", "sd"}, optional
        Measure the change in percent of the baseline's mean, or in its standard deviations.

    Examples
    --------
    >>> import numpy as np, cope_geo as cg
    >>> data = np.random.default_rng(0).normal(size=(40, 2, 3))
    >>> data[20:, :, 2] += 10
    >>> stack = cg.open_stack(data, dates="1981-2000,2041-2060")
    >>> cg.cope_sets(stack, cg.Change((1981, 2000), (2041, 2060)), threshold=2).inner[0].tolist()
    [False, False, True]
    """

    baseline: PeriodLike = declare(
        MISSING, "period", "Baseline years", "The period to compare with.",
        example="1971-1999", metavar="YEARS",
    )  # fmt: skip
    future: PeriodLike = declare(
        MISSING, "period", "Future years", "The later period.", example="2041-2069", metavar="YEARS"
    )
    detrend: bool = declare(
        True, "flag", "Allow for a trend within each period",
        "By default, a steady trend within a period does not count as noise.",
        flag="--no-detrend", advanced=True, always_saved=True,
    )  # fmt: skip
    relative: str | None = optional_baseline()

    def __post_init__(self) -> None:
        check_options(self)


def _plan(model: Change, series: Series) -> Plan:
    periods = Period.read(model.baseline, "baseline"), Period.read(model.future, "future")
    return series.by_whole_years(periods, partial(_on_layers, model, *periods))


def _on_layers(model: Change, baseline: Period, future: Period, series: Series) -> Plan:
    early, late = series.within(baseline, "baseline"), series.within(future, "future")
    if set(early.stack.stamps or ()) & set(late.stack.stamps or ()):
        raise CopeError(
            f"{option('baseline')} {baseline} and {option('future')} {future} overlap. Choose "
            "separate periods."
        )
    both = early.then(late, ("baseline", "future"))
    if future.first < baseline.first:
        both.notes.warn(
            f"{option('future')} {future} lies before {option('baseline')} {baseline}, so the "
            "change runs back in time, and an increase over the years shows as a decrease. If that "
            "is not meant, swap them."
        )
    none_early, none_late = [0] * len(early), [0] * len(late)
    columns = [none_early + [1] * len(late), [1] * len(both)]
    if model.detrend:
        columns += [[*early.centred_time(), *none_late], [*none_early, *late.centred_time()]]
    scope = f"from {early.covered(baseline)} to {late.covered(future)}"
    if model.relative and model.relative != "none":
        from .relative import relative_change

        return relative_change(both, columns, model.relative, scope)
    return both.plan(both.design(columns), scope=scope)


def _quantity(_plan: Plan, variable: str) -> Quantity:
    return Quantity("change", f"Change in {variable}", variable)


QUESTION = Question(
    "change",
    Change,
    _plan,
    _quantity,
    "Where a change between two periods passes a threshold",
    "<p>Finds where the change from one period to a later one passes a threshold.</p><p><b>"
    "Example:</b> where will summers warm by 2 °C or more? Choose the temperature file, set the "
    "baseline to 1971-1999, the future to 2041-2069, the season to JJA and the threshold to 2.</p>",
)
