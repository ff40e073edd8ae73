"""Ties, keys that are also terms, and settings at the ends of their ranges."""

import geopandas
import numpy as np
import pandas
import pytest
import rasterio
import shapely
import xarray
from scipy import stats

import cope_geo as cg
from cope_geo.base import limits
from cope_geo.stats import student


def yearly(values, first=1981):
    time = pandas.to_datetime([f"{first + at}-07-01" for at in range(len(values))])
    lat, lon = (np.arange(float(size)) for size in values.shape[1:])
    return xarray.DataArray(values, {"time": time, "lat": lat, "lon": lon}, name="v")


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("zeros", [29, 34])
def test_the_robust_trend_finds_a_rise_from_years_of_zeros(zeros):
    values = np.zeros((40, 4, 4))
    values[zeros:] = np.random.default_rng(0).poisson(3, (40 - zeros, 4, 4)) + 1
    robust = cg.cope_sets(yearly(values), cg.Trend(robust=True), 0, n_boot=500, serial="none")
    assert robust.inner.all() and not robust.estimate.any() and np.all(robust.stderr > 0)
    assert "Ties decide" in said(robust) and "no variation" not in said(robust)
    assert np.all(cg.cope_sets(yearly(values), cg.Trend(), 0, n_boot=500).estimate > 0.3)


def test_kendalls_test_allows_for_ties_as_scipy_does():
    values = np.random.default_rng(0).poisson(0.4, (60, 5, 6)).astype(float)
    result = cg.cope_sets(yearly(values), cg.Trend(robust=True), 0, n_boot=500, serial="none")
    wanted = [stats.kendalltau(np.arange(60), y).pvalue / 2 for y in values.reshape(60, -1).T]
    np.testing.assert_allclose(
        student.upper_tail(abs(result.statistic), 58).flat, wanted, atol=0.01
    )


def test_tied_noise_without_a_trend_is_seldom_claimed():
    wrong = 0
    for seed in range(40):
        values = np.random.default_rng(seed).poisson(0.3, (30, 6, 8)).astype(float)
        values[:, :, 6:] += np.arange(30)[:, None, None]
        result = cg.cope_sets(yearly(values), cg.Trend(robust=True), 0, n_boot=300, serial="none")
        wrong += result.inner[:, :6].any()
    assert wrong <= stats.binom.isf(0.01, 40, 0.1)


def test_a_key_that_is_also_fitted_is_named_and_the_advice_works(front, tmp_path):
    generator, years = np.random.default_rng(0), np.arange(2015, 2075)
    forced = 0.05 * (years - 2015)
    values = 1.5 * forced[:, None, None] + generator.normal(0, 0.3, (60, 3, 4))
    yearly(values, 2015).to_netcdf(tmp_path / "v.nc")
    table = pandas.DataFrame({"year": years, "one": 1, "gmst": generator.normal(forced, 0.1)})

    def run(table):
        table[::-1].to_csv(tmp_path / "d.csv", index=False)
        return front.run(
            "linear", tmp_path / "v.nc", design=tmp_path / "d.csv", contrast="gmst", threshold=1
        )

    keyed = run(table).said
    assert "terms are: year, one, gmst." in keyed and "also fitted" in keyed
    dated = run(table.assign(year=[f"{year}-07-01" for year in years]))
    assert "terms are: one, gmst." in dated.said and "also fitted" not in dated.said
    assert set(dated.layer("classes")["class"]) == {"confident_in"}


@pytest.mark.parametrize(("threshold", "is_asked"), [(0, False), (0.001, True)])
def test_a_threshold_of_zero_has_no_units_to_doubt(threshold, is_asked):
    values = np.random.default_rng(0).normal(50, 1, (20, 3, 3))
    assert ("units" in said(cg.cope_sets(values, threshold=threshold, n_boot=500))) == is_asked


@pytest.mark.parametrize("noise", [0, 0.5])
def test_the_lowest_confidence_goes_with_the_highest_tolerance(noise):
    values = np.random.default_rng(0).normal(np.linspace(-2, 2, 14), noise, (20, 12, 14))
    result = cg.cope_sets(values, threshold=0, confidence=0.5, tolerance=0.5, n_boot=500)
    assert result.inner[:, 9:].all() and not result.outer[:, :5].any()


def test_an_ensemble_says_which_cells_have_no_baseline():
    runs = np.random.default_rng(0).normal([-10, 10, 10], 0.5, (6, 20, 2, 3))
    model = cg.Ensemble(cg.Trend(relative="percent"))
    result = cg.cope_sets([yearly(run) for run in runs], model, 1, n_boot=500)
    assert "Left out: 2 cells whose baseline is near or below 0." in result.summary()["notes"]
    with pytest.raises(cg.CopeError, match="No cell has a baseline"):
        cg.cope_sets([yearly(run - 30) for run in runs], model, 1, n_boot=500)


def test_too_many_members_are_refused_before_they_are_opened():
    data = yearly(np.zeros((5, 2, 2))).expand_dims(realization=limits.LAYERS + 1)
    with pytest.raises(cg.CopeError, match="20,001 members is past the limit"):
        cg.cope_sets(data, cg.Ensemble(cg.Mean()), 0)


@pytest.mark.parametrize("model", [cg.Trend(robust=True), cg.Trend(relative="percent")])
def test_rewritten_data_gives_no_district_interval(tmp_path, model):
    def write(seed):
        place = rasterio.Affine(1, 0, 0, 0, -1, 8)
        with rasterio.open(
            tmp_path / "a.tif", "w", "GTiff", 8, 8, 30, 4326, place, "float32"
        ) as file:
            file.write(np.random.default_rng(seed).normal(50, 1, (30, 8, 8)))

    write(0)
    result = cg.cope_sets(cg.open_stack(tmp_path / "a.tif", dates="1991-2020"), model, 0)
    box = geopandas.GeoSeries([shapely.box(0, 0, 8, 8)], crs=4326)
    assert result.by_region(box).avg_low.notna().all()
    write(1)
    with pytest.warns(cg.CopeWarning, match="has changed"):
        assert result.by_region(box).avg_low.isna().all()


@pytest.mark.parametrize("model", [cg.Trend(robust=True), cg.Trend(relative="percent")])
@pytest.mark.parametrize("direction", ["above", "below"])
def test_a_constant_cell_neither_increases_nor_decreases(model, direction):
    values = np.random.default_rng(0).normal(50, 1, (20, 2, 3))
    values[:, 0, 0] = 50
    result = cg.cope_sets(yearly(values), model, 0, direction=direction, n_boot=500)
    assert not result.estimated[0, 0]
