"""Satellite records whose trend is known. These go through the whole pipeline, dates and all."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from cope_geo.base.arrays import Array
from cope_geo.models.mean import Mean
from cope_geo.models.trend import Trend

from .maps import WAVES, normal
from .records import Record

_DAYS = np.arange("2001-01-05", "2021-01-01", 16, dtype="datetime64[D]")


def cloudy(
    cloud: float, absent: float = 0.0, swing: float = 0.25, years: int = 20
) -> Callable[[np.random.Generator], tuple[Array, list[str]]]:
    """16-day scenes with good and bad years. Clouds follow the season, and thin out."""

    def draw(generator: np.random.Generator) -> tuple[Array, list[str]]:
        days = _DAYS[generator.random(len(_DAYS)) >= absent]
        time = (days - np.datetime64("2001-01-01")).astype(float) / 365.25
        days, time = days[time < years], time[time < years, None, None]
        season, since = np.cos(2 * np.pi * (time - 0.55)), time - years / 2
        values = 0.5 + 0.25 * season + 0.004 * WAVES * since + 0.04 * normal(len(days), generator)
        values += 0.015 * normal(years, generator)[time.ravel().astype(int)]
        share = np.clip(cloud - swing * season - 0.015 * since, 0, 0.97)
        hidden = special.ndtr(normal(len(days), generator, 3)) < share
        return np.where(hidden, np.nan, values), [str(day) for day in days]

    return draw


def spoilt(generator: np.random.Generator) -> tuple[Array, list[str]]:
    values = (np.arange(30)[:, None, None] - 14.5) / 10 * WAVES + 0.5 * normal(30, generator)
    return values - 6 * (generator.random(values.shape) < 0.07), list(map(str, range(1991, 2021)))


def records() -> dict[str, Record]:
    trend = Record("16-day scenes, 30% cloud", 0.04 * WAVES, 0.0, Trend(), cloudy(0.3))
    spikes = Record(
        "Yearly values, 7% of them spoilt, `robust`", WAVES, 0.0, Trend(robust=True), spoilt
    )

    def level(years: int) -> Record:
        def draw(generator: np.random.Generator) -> tuple[Array, list[str]]:
            values, dates = cloudy(0.55, years=years)(generator)
            return values + 0.1 * WAVES, dates

        return Record(f"The mean of {years} years, 55% cloud", 0.5 + 0.1 * WAVES, 0.5, Mean(), draw)

    return {
        "cloud-30": trend,
        "cloud-55": replace(trend, name="55% cloud", draw=cloudy(0.55)),
        "absent": replace(trend, name="20% cloud, 60% of the dates absent", draw=cloudy(0.2, 0.6)),
        "winter": replace(
            trend, name="55% cloud, up to 97% in winter", draw=cloudy(0.55, swing=0.45)
        ),
        "mean-20": level(20),
        "mean-3": level(3),
        "spikes": spikes,
        "spikes-plain": replace(spikes, name="The same without `robust`", model=Trend()),
    }
