"""The five models, as users write them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Union

from ..job.settings import PERS, check_choice
from ..stack.time.periods import Period


@dataclass(frozen=True)
class Mean:
    """The mean of the layers, or of those in `period`, such as (1991, 2020)."""

    period: Any = None

    def __post_init__(self) -> None:
        if self.period is not None:
            Period.read(self.period, "period")


@dataclass(frozen=True)
class Change:
    """The mean of `future` minus that of `baseline`; each is a period such as (1971, 1999).

    With `detrend`, a linear trend within each period is fitted, so that it does not count as noise.
    """

    baseline: Any
    future: Any
    detrend: bool = True

    def __post_init__(self) -> None:
        Period.read(self.baseline, "baseline")
        Period.read(self.future, "future")


@dataclass(frozen=True)
class Trend:
    """The linear trend per "year", "decade" or "century", over all layers or those in `period`."""

    per: str = PERS[0]
    period: Any = None

    def __post_init__(self) -> None:
        check_choice("per", self.per, PERS)
        if self.period is not None:
            Period.read(self.period, "period")


@dataclass(frozen=True)
class Difference:
    """The mean of one group of layers minus that of another. No dates are needed.

    `before` and `after` pick layers of the stack by position (a range, slice, list or boolean
    array), counted as the data has them; a `Stack` has them in the order of its `dates`. Leave both
    out to pass the groups as a pair, `cope_sets((before, after), ...)`. With
    `paired`, the k-th layers of the two groups belong together.
    """

    before: Any = None
    after: Any = None
    paired: bool = False


@dataclass(frozen=True, eq=False)
class Linear:
    """Any linear model, with one row of `design` for each layer. No intercept is added.

    `design` is an array, a DataFrame, a mapping of columns or the path of a CSV table. `contrast`
    is one number for each column, a column's name, or an expression such as "late - early".
    `weights` (numbers or a column's name) are inverse variances; `covariance` is (n, n). Both need
    only be right up to a factor.
    """

    design: Any
    contrast: Any
    weights: Any = None
    covariance: Any = None


Model = Union[Mean, Change, Trend, Difference, Linear]
