"""Records whose relative change is known."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import stats

from cope_geo.base.arrays import Array
from cope_geo.models.change import Change
from cope_geo.models.trend import Trend

from .maps import WAVES, X, normal, with_margin
from .records import Record

_PERIODS = (1971, 2000), (2041, 2070)
_DATES = [str(year) for first, last in _PERIODS for year in range(first, last + 1)]
_LATE = np.repeat([0.0, 1.0], 30)[:, None, None]


def records() -> dict[str, Record]:
    weather = with_margin(stats.gamma(4, scale=1 / 4).ppf)
    usual, percent, noise = 200 + 800 * X, 60 * WAVES - 10, 1 + 3 * WAVES
    decades = (np.arange(40)[:, None, None] - 19.5) / 10

    def record(
        name: str, truth: Array, c: float, kind: str, draw: Callable[[np.random.Generator], Array]
    ) -> Record:
        return Record(name, truth, c, Change(*_PERIODS, relative=kind), lambda g: (draw(g), _DATES))

    return {
        "percent": record(
            "Change of -10%, rain (gamma of shape 4), 30 + 30 years",
            percent,
            -10.0,
            "percent",
            lambda g: usual * (1 + _LATE * percent / 100) * weather(60, g),
        ),
        "percent-trend": Record(
            "Trend of 5% a decade, the same rain, 40 years",
            5 + 35 * WAVES,
            5.0,
            Trend(relative="percent"),
            lambda g: (
                usual * (1 + decades * (5 + 35 * WAVES) / 100) * weather(40, g),
                [str(year) for year in range(1981, 2021)],
            ),
        ),
        "sd": record(
            "Change of 1 standard deviation, 30 + 30 years",
            noise,
            1.0,
            "sd",
            lambda g: (1 + X) * (_LATE * noise + normal(60, g)),
        ),
    }
