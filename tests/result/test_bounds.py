"""`low` and `high` are the band's sets at every threshold, for every model and law."""

import warnings
from functools import cache

import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import cope_geo as cg

SHAPE, YEARS = (6, 8), np.arange(1991, 2021)
RAMP = np.linspace(-1, 1, SHAPE[1])
RISE = RAMP * np.linspace(0, 3, len(YEARS))[:, None, None]
PERIODS = (1991, 2005), (2006, 2020)


def dated(values, times=None):
    times = [f"{year}-07-01" for year in YEARS] if times is None else times
    coords = {"time": np.array(times, "datetime64[ns]"), "lat": range(6), "lon": range(8)}
    return cg.open_stack(xarray.DataArray(values, coords, tuple(coords), "value"), crs=4326)


def cases():
    random = np.random.default_rng(3)
    noise = random.normal(size=(len(YEARS), *SHAPE))
    gaps = np.where(random.random(noise.shape) < 0.3, np.nan, 0)
    gaps[:, 0, 0] = np.nan
    events = (random.random(noise.shape) < (RAMP + 1) / 2).astype(float)
    counts = random.poisson(np.exp(2 * RAMP) * random.gamma(1.5, 1 / 1.5, noise.shape)) * 1.0
    skewed = RISE + np.exp(random.normal(size=noise.shape))
    days = np.datetime64("2011-01-05") + 16 * np.arange(200)
    cycle = np.sin(2 * np.pi * 16 * np.arange(200) / 365.25)[:, None, None]
    scenes = cycle + RAMP * np.linspace(0, 1, 200)[:, None, None]
    design = {"one": np.ones(30), "late": YEARS > 2005}
    return {
        "mean": lambda: (dated(RISE + noise), cg.Mean()),
        "gaps": lambda: (dated(RISE + noise + gaps), cg.Trend()),
        "memory": lambda: (dated(RISE + np.cumsum(noise, axis=0) / 3), cg.Trend()),
        "skew": lambda: (dated(skewed + gaps), cg.Mean()),
        "events": lambda: (dated(events), cg.Mean()),
        "change of events": lambda: (dated(events), cg.Change(*PERIODS)),
        "counts": lambda: (dated(counts + gaps), cg.Mean()),
        "trend of counts": lambda: (dated(counts), cg.Trend()),
        "robust": lambda: (dated(RISE + noise + gaps), cg.Trend(robust=True)),
        "percent": lambda: (dated(5 + RISE + noise), cg.Change(*PERIODS, relative="percent")),
        "weak base": lambda: (dated(1.2 + RISE / 3 + noise), cg.Trend(relative="percent")),
        "sd": lambda: (dated(RISE + noise), cg.Change(*PERIODS, relative="sd")),
        "difference": lambda: ((noise[:8], 3 * RAMP + noise[8:14]), cg.Difference()),
        "linear": lambda: (RISE + noise, cg.Linear(design, "late")),
        "ensemble": lambda: (
            [dated(RISE + random.normal(size=noise.shape)) for _ in range(8)],
            cg.Ensemble(cg.Trend()),
        ),
        "scenes": lambda: (dated(scenes + random.normal(0, 0.2, (200, *SHAPE)), days), cg.Trend()),
    }


@cache
def results(name, direction):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cg.CopeWarning)
        result = cg.cope_sets(*cases()[name](), direction=direction, n_boot=200)
    return result, result.in_period


@pytest.mark.parametrize("direction", ["above", "below"])
@pytest.mark.parametrize("name", list(cases()))
@settings(max_examples=6)
@given(st.integers(1, 47), st.booleans(), st.sampled_from([-3, -0.3, -1e-4, 1e-4, 0.3, 3]))
def test_the_bounds_give_the_sets_at_any_threshold(name, direction, cell, upper, beside):
    for result in results(name, direction):
        low, high = result.low, result.high
        assert np.array_equal(np.isnan(low), np.isnan(result.estimate))
        assert np.array_equal(low <= high, ~np.isnan(result.estimate))
        end = (high if upper else low).flat[cell]
        near = (end if np.isfinite(end) else 0) + beside * np.nanmedian(result.stderr)
        for c in (near, result.threshold):
            at, clear = result.at(c), ~np.isclose(low, c, 0, 1e-7) & ~np.isclose(high, c, 0, 1e-7)
            inner, outer = (low >= c, high >= c) if direction == "above" else (high <= c, low <= c)
            assert np.array_equal(at.inner[clear], inner[clear])
            assert np.array_equal(at.outer[clear], outer[clear])


def test_the_bounds_of_a_plain_mean_are_students_interval():
    data = RAMP + np.random.default_rng(0).normal(size=(20, *SHAPE))
    result = cg.cope_sets(data, n_boot=200)
    margin = result.critical_value * data.std(axis=0, ddof=1) / np.sqrt(20)
    assert np.allclose(result.low, data.mean(axis=0) - margin)
    assert np.allclose(result.high, data.mean(axis=0) + margin)


def test_one_threshold_has_no_bounds_until_the_advice_is_taken():
    data = RAMP + np.random.default_rng(0).normal(size=(20, *SHAPE))
    with pytest.raises(cg.CopeError, match="method= set to band"):
        cg.cope_sets(data, threshold=0, n_boot=200).low  # noqa: B018
    assert np.isfinite(cg.cope_sets(data, threshold=0, n_boot=200, method="band").low).all()


@settings(max_examples=25)
@given(st.integers(-6, 6), st.sampled_from([0, 1, -4, 280]), st.sampled_from([0, 0.05, 30]))
@pytest.mark.filterwarnings("ignore::cope_geo.CopeWarning")
def test_the_levels_picked_are_few_and_round_at_any_scale(power, offset, noise):
    before, after = np.random.default_rng(0).normal(0, noise, (2, 8, *SHAPE)) * 10.0**power
    result = cg.cope_sets(
        (before, after + (RAMP + offset) * 10.0**power), cg.Difference(), n_boot=50
    )
    levels = [one["threshold"] for one in result.summary()["sets"]]
    least, most = result.estimate.min(), result.estimate.max()
    assert 2 <= len(levels) <= 5
    assert f"{levels[1] - levels[0]:.6e}"[:8] in ("1.000000", "2.000000", "5.000000")
    assert result.low.min() < levels[-1]
    assert levels[0] < most
    assert 0 in levels or not least <= 0 <= most


@pytest.mark.parametrize("threshold", [None, [0, 1]])
@pytest.mark.filterwarnings("ignore::cope_geo.CopeWarning")
def test_ranks_keep_to_their_bounds_where_slopes_tie_with_the_threshold(threshold):
    values = (RISE + np.random.default_rng(0).normal(size=(len(YEARS), *SHAPE))).round()
    result = cg.cope_sets(dated(values), cg.Trend(robust=True), threshold, n_boot=200).at(0)
    assert np.any(np.abs(result.low) < 1e-300)
    assert np.array_equal(result.inner, result.low >= 0)
    assert np.array_equal(result.outer, result.high >= 0)
