"""Changes and trends relative to the baseline."""

import numpy as np
import pytest
import xarray
from cases.ratios import records
from cases.records import measure_record
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import cope_geo as cg
from cope_geo.job.settings import Settings

PERIODS = (1971, 2000), (2001, 2030)
pytestmark = pytest.mark.filterwarnings("ignore::cope_geo.CopeWarning")


def rain(units="mm"):
    values = np.random.default_rng(0).gamma(30, 20, (60, 5, 8))
    values[30:] *= np.linspace(0.5, 1.3, 8)
    places = {"lat": np.arange(5.0), "lon": np.arange(8.0)}
    time = xarray.date_range("1971", periods=60, freq="YS")
    return xarray.DataArray(
        values, {"time": time, **places}, ("time", "lat", "lon"), "rain", {"units": units}
    )


def sets(data, kind, threshold, **options):
    model = cg.Change(*PERIODS, detrend=False, relative=kind)
    return cg.cope_sets(data, model, threshold, serial="none", n_boot=300, **options)


def test_percent_is_fiellers():
    early, late = np.split(rain().values, 2)
    result = sets(rain(), "percent", -10)
    np.testing.assert_allclose(result.estimate, 100 * (late.mean(0) / early.mean(0) - 1), atol=1e-3)
    np.testing.assert_allclose(result.statistic, stats.ttest_ind(late, 0.9 * early)[0], atol=1e-3)


def test_a_trend_in_percent_of_the_mean():
    values = rain().values.reshape(60, -1)
    slope = np.polyfit(np.arange(60) / 10, values, 1)[0]
    result = cg.cope_sets(rain(), cg.Trend(relative="percent"), -5, direction="below", n_boot=300)
    np.testing.assert_allclose(result.estimate.ravel(), 100 * slope / values.mean(0), atol=0.01)
    assert "decreases by 5% per decade or more" in result.summary()["sets"][0]["finding"]


def test_signal_to_noise_is_glass_delta_without_its_bias():
    data = rain().where(np.random.default_rng(1).random((60, 5, 8)) > 0.1)
    early, late = data[:30], data[30:]
    raw = (late.mean("time") - early.mean("time")) / early.std("time", ddof=1)
    result = sets(data, "sd", 1)
    expected = raw * (1 - 3 / (4 * early.count("time") - 5))
    np.testing.assert_allclose(result.estimate, expected, atol=1e-4)
    assert "by 1 baseline standard deviation or more" in result.summary()["sets"][0]["finding"]


@settings(max_examples=10, deadline=None)
@given(st.sampled_from(["percent", "sd"]), st.floats(-6, 6))
def test_the_units_do_not_matter(kind, power):
    plain, scaled = (sets(rain() * size, kind, 1).statistic for size in (1, 10**power))
    np.testing.assert_allclose(scaled, plain, rtol=1e-3, atol=1e-3)


def test_a_baseline_near_or_below_zero_is_left_out_with_a_note():
    data = rain()
    data[:, 0] -= 600
    data[:, 1] *= -1
    result = sets(data, "percent", 10)
    assert np.isnan(result.statistic[:2]).all() and not np.isnan(result.statistic[2:]).any()
    assert result.summary()["left_out"]["cells_no_baseline"] == 16
    assert "16 cells whose baseline is near or below 0" in " ".join(result.summary()["notes"])
    with pytest.raises(cg.CopeError, match="No cell has a baseline"):
        sets(-rain(), "percent", 10)


def test_percent_of_celsius_is_doubted():
    with pytest.warns(cg.CopeWarning, match="zero of that scale is arbitrary"):
        sets(rain("degC"), "percent", 10)


def test_what_a_trend_refuses():
    with pytest.raises(cg.CopeError, match="ask for a change"):
        cg.Trend(relative="sd")
    with pytest.raises(cg.CopeError, match="Leave out"):
        cg.Trend(robust=True, relative="percent")


@pytest.mark.parametrize("key", list(records()))
def test_coverage(key):
    found = measure_record(records()[key], 30, Settings(0, n_boot=300))
    assert found.covered >= 0.8 and found.decided > 0.15


@pytest.mark.parametrize(
    ("kind", "c", "words"), [("percent", -10, "10% or more"), ("sd", -0.5, "0.5 baseline standard")]
)
def test_through_the_front_ends(front, tmp_path, kind, c, words):
    rain().to_netcdf(tmp_path / "rain.nc")
    options = {"baseline": "1971-2000", "future": "2001-2030", "direction": "below"}
    files = {"rasters": tmp_path / "out.nc", "report": tmp_path / "out.html"}
    output = front.run(
        "change", tmp_path / "rain.nc", relative=kind, threshold=c, **options, **files
    )
    assert output.classes_at([(0, 2), (7, 2)]) == ["confident_in", "confident_out"]
    assert any(f"Decreases by {words}" in label for label in output.layer("classes").label)
    assert f"--relative {kind}" in output.record["command"]
