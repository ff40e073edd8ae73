"""Totals mean what the file means. Expected values are summed from the true amounts."""

import re
import shlex

import cf_units
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray
from distributed import Client
from hypothesis import given, settings
from hypothesis import strategies as st

import cope_geo as cg
from cope_geo.stack.values.units import conversion
from support.front_ends import Refused
from support.reading import read, said

MONTHS = pd.date_range("2001", "2005-12", freq="MS")
DAYS = MONTHS.days_in_month.values[:, None, None]
TP = {"name": "tp", "units": "m", "long_name": "Total precipitation"}
TOTAL = {"season": "annual", "aggregate": "total", "units": "mm", "threshold": 800}


def cube(values, time, name="x", **attrs):
    coords = {"time": time, "lat": [2.0, 1, 0], "lon": [0.0, 1, 2, 3]}
    return xarray.DataArray(values, coords, name=name, attrs=attrs)


def rain(count, seed=0, wet=1.0):
    """Dry spells cover the whole map."""
    rng = np.random.default_rng(seed)
    return rng.gamma(0.8, 3, (count, 3, 4)) * (rng.random((count, 1, 1)) < wet)


def running(amounts, runs):
    sums = pd.DataFrame(amounts.reshape(len(amounts), -1)).groupby(np.asarray(runs)).cumsum()
    return sums.values.reshape(amounts.shape)


def yearly(amounts, years):
    return np.array([amounts[years == year].sum(0) for year in np.unique(years)])


def total(data, season="annual", **options):
    return read(cg.open_stack(data, units="mm", **options).seasonal(season, "total"))


def advised(data, **options):
    """The input units that the refusal of a total offers, in its order."""
    with pytest.raises(cg.CopeError) as refusal:
        total(data, **options)
    return re.findall(r"(?:input_units\S* to|set it to) (.+?)\.(?: |$)", str(refusal.value))


@pytest.mark.parametrize(
    "attrs",
    [
        {"cell_methods": "time: sum within days time: mean over days area: mean"},
        {"cell_methods": "area: mean where land time: sum within days (a: b) time: mean"},
        {"GRIB_stepType": "avgad"},
    ],
)
def test_a_mean_of_daily_sums_is_a_rate(attrs):
    daily = rain(60)
    data = cube(daily, MONTHS, units="mm", **attrs)
    np.testing.assert_allclose(total(data), yearly(daily * DAYS, MONTHS.year))
    np.testing.assert_allclose(total(data, input_units="mm"), yearly(daily, MONTHS.year))


@pytest.mark.parametrize(
    "attrs",
    [
        {"units": "mm", "cell_methods": "time: sum within days time: sum over days"},
        {"units": "mm", "cell_methods": "time: sum within years time: mean over years"},
        {"units": "mm", "cell_methods": "area: mean time: sum (interval: 1 day)"},
        {"units": "mm/mo"},
    ],
)
def test_sums_of_whole_steps_are_added(attrs):
    data = cube(rain(60), MONTHS, **attrs)
    np.testing.assert_allclose(total(data), yearly(rain(60), MONTHS.year))


@pytest.mark.parametrize(
    "attrs",
    [
        TP,
        TP | {"GRIB_stepType": "avgas"},
        {"name": "e", "units": "m of water equivalent"},
        {"name": "pr", "units": "m", "cell_methods": "time: mean"},
    ],
)
def test_an_amount_that_may_be_one_days_is_refused_and_both_remedies_work(attrs):
    data = cube(rain(60) / 1000, MONTHS, **attrs)
    daily, whole = advised(data)
    np.testing.assert_allclose(total(data, input_units=daily), yearly(rain(60) * DAYS, MONTHS.year))
    np.testing.assert_allclose(total(data, input_units=whole), yearly(rain(60), MONTHS.year))


def test_hourly_amounts_that_were_thinned_get_a_warning_whose_advice_works():
    time = pd.date_range("2001-01-01", "2001-01-31 18:00", freq="6h")
    data = cube(rain(124) / 1000, time, **TP)
    warning = said(cg.open_stack(data).seasonal("1", "total"))
    units = re.search(r"input_units\S* to (\S+)\. ", warning)[1]
    np.testing.assert_allclose(total(data, "1", input_units=units)[0], 6 * rain(124).sum(0))


def test_a_sum_in_the_units_of_a_rate_is_refused_until_it_is_settled():
    data = cube(rain(60), MONTHS, units="mm/day", cell_methods="time: sum")
    with pytest.raises(cg.CopeError, match="such as mm"):
        total(data)
    np.testing.assert_allclose(total(data, input_units="mm"), yearly(rain(60), MONTHS.year))
    expected = yearly(rain(60) * DAYS, MONTHS.year)
    np.testing.assert_allclose(total(data, input_units="mm/day"), expected)


@pytest.mark.parametrize(
    "attrs",
    [
        {"cell_methods": "area: mean where land time: mean"},
        {"standard_name": "surface_snow_amount"},
        {"GRIB_stepType": "instant"},
        {"name": "pr", "cell_methods": "time: sum within days time: maximum over days"},
    ],
)
def test_a_stock_or_an_extreme_has_no_total_but_can_be_summed(attrs):
    stack = cg.open_stack(cube(rain(60), MONTHS, units="kg m-2", **attrs))
    with pytest.raises(cg.CopeError, match="no total"):
        stack.seasonal("annual", "total")
    np.testing.assert_allclose(read(stack.seasonal("annual", "sum")), yearly(rain(60), MONTHS.year))


@pytest.mark.parametrize(
    ("attrs", "offset"),
    [
        ({"cell_methods": "time: standard_deviation"}, 0),
        ({"cell_methods": "time: range within days time: mean over days"}, 0),
        ({"cell_methods": "time: mean realization: standard_deviation"}, 0),
        ({"GRIB_stepType": "sd"}, 0),
        ({"cell_methods": "time: maximum (comment: range of hours)"}, 273.15),
    ],
)
def test_a_spread_takes_no_offset(attrs, offset):
    stack = cg.open_stack(cube(rain(60), MONTHS, units="K", **attrs), units="degC")
    np.testing.assert_allclose(read(stack), rain(60) - offset)


def test_composites_are_added_with_the_short_one_at_the_years_end():
    dates = pd.DatetimeIndex(
        np.concatenate([pd.date_range(f"{y}", f"{y}-12-31", freq="8D") for y in (2003, 2004)])
    )
    data = cube(rain(92), dates, units="kg/m^2/8day")
    np.testing.assert_allclose(total(data), yearly(rain(92), dates.year))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *[("℃", "K"), ("°K", "degC"), ("℉", "K"), ("watt meter-2", "W m-2"), ("mW m-2", "W m-2")],
        *[("kilogram meter-2", "g cm-2"), ("mJ m-2", "MJ m-2"), ("MPa", "mPa"), ("Mg", "mg")],
        *[("µm", "Mm"), ("mm/(3 h)", "mm/day"), ("kW m-2", "MJ m-2 d-1"), ("dbar", "millibars")],
    ],
)
def test_spellings_and_prefixes_are_read_as_udunits_reads_them(old, new):
    expected = cf_units.Unit(old).convert(7.0, cf_units.Unit(new))
    assert conversion(old, new)(7.0) == pytest.approx(expected, rel=1e-9)


def test_providers_spellings_are_read_and_an_ambiguous_prefix_is_not():
    assert conversion("W m⁻²", "W/m2") == (1, 0)
    for old, new in (("deg. C", "degC"), ("oC", "degC"), ("mm H2O/s", "mm/s"), ("MM/DAY", "mm/d")):
        assert conversion(old, new) == (1, 0)
    assert conversion("mj m-2", "J m-2") is None
    with pytest.raises(cg.CopeError, match="same units"):
        cg.open_stack(
            [cube(rain(30), MONTHS[at::2], units=f"{p}J m-2") for at, p in enumerate("mM")]
        )


@settings(max_examples=15, deadline=None)
@given(
    st.sampled_from([1, 3, 6]),
    st.sampled_from(["day", "never", "run"]),
    st.sampled_from([1, -1]),
    st.integers(0, 99),
)
def test_running_sums_give_back_their_amounts(hours, restart, sign, seed):
    time = pd.date_range("2001", "2001-02", freq=f"{hours}h")
    amounts = sign * rain(len(time), seed, wet=0.6)
    day = (time - pd.Timedelta("1h")).floor("D")
    runs = {"day": day, "never": day.year * 0, "run": (day.day_of_year + 3) // 11}[restart]
    data = cube(running(amounts, runs), time, units="mm")
    stack = cg.open_stack([data[41:], data[:41]], accumulated=True)
    np.testing.assert_allclose(read(stack), amounts[1:], atol=1e-9)
    np.testing.assert_allclose(total(data, "1", accumulated=True)[0], amounts[1:].sum(0))
    assert not said(stack)


@pytest.mark.parametrize("hours", [1, 3, 6, 24])
def test_running_sums_are_noticed_and_amounts_are_not(hours):
    time = pd.date_range("2001", periods=200, freq=f"{hours}h")
    amounts = rain(200, wet=0.7)
    runs = (time - pd.Timedelta("1h")).floor("D") if hours < 24 else np.zeros(200)
    stack = cg.open_stack(cube(running(amounts, runs), time, units="mm"))
    assert "accumulated" in said(stack)
    sun = np.maximum(-np.cos((time.hour.values - hours / 2) * np.pi / 12), 0)[:, None, None]
    for plain in (amounts, rain(200, wet=0.1), sun * np.ones((3, 4))):
        assert not said(cg.open_stack(cube(plain, time, units="mm")))
    with pytest.raises(cg.CopeError, match="not running sums"):
        cg.open_stack(cube(amounts, time, units="mm"), accumulated=True)


def test_packed_files_and_a_gap(tmp_path):
    time = pd.date_range("2001", "2004", freq="6h")
    amounts, day = rain(len(time), wet=0.2), (time - pd.Timedelta("1h")).floor("D")
    data = cube(running(amounts, day), time, units="mm").drop_isel(time=2002)
    for year, part in data.groupby("time.year"):
        packing = {"scale_factor": year * 1e-6, "add_offset": year / 70, "_FillValue": -32767}
        part.to_netcdf(tmp_path / f"{year}.nc", encoding={"x": {"dtype": "i2", **packing}})
    stack = cg.open_stack(tmp_path, accumulated=True).seasonal("annual", "total")
    assert stack.dates == ["2001", "2003"]
    assert "1 step stayed out" in said(stack)
    np.testing.assert_allclose(read(stack), yearly(amounts, day.year)[[1, 3]], atol=0.4)


def test_a_sum_of_the_year_to_date_includes_its_own_month():
    data = cube(running(rain(60), MONTHS.year), MONTHS, units="mm")
    np.testing.assert_allclose(total(data, accumulated=True), yearly(rain(60), MONTHS.year))


def test_a_bucket_is_reported_and_adding_it_back_mends_it():
    time = pd.date_range("2001", periods=300, freq="D")
    sums = rain(300).cumsum(0) + 100
    tipped = sums.copy()
    tipped[200:, 0, 0] -= 400
    assert "bucket" in said(cg.open_stack(cube(tipped, time, units="mm"), accumulated=True))
    assert not said(cg.open_stack(cube(sums, time, units="mm"), accumulated=True))


def test_a_run_that_starts_at_zero_needs_the_last_time_of_the_one_before():
    time, amounts = pd.date_range("2001", periods=41, freq="6h"), rain(41)
    runs = [
        cube(amounts[at : at + 21].cumsum(0) - amounts[at], time[at : at + 21], units="mm")
        for at in (0, 20)
    ]
    assert "starts at 0" in said(cg.open_stack([runs[0][:-1], runs[1]], accumulated=True))
    stack = cg.open_stack(runs, accumulated=True, duplicates="first")
    np.testing.assert_allclose(read(stack), amounts[1:], atol=1e-9)


def test_a_cluster_reads_the_step_before_a_season():
    time = pd.date_range("2001", "2006", freq="D")
    amounts, day = rain(len(time)), time - pd.Timedelta("1h")
    data = cube(amounts.cumsum(0), time, units="mm").chunk(lon=2)
    stack = cg.open_stack(data, accumulated=True).seasonal("JJA", "total")
    with Client(processes=False, n_workers=1, dashboard_address=None):
        estimate = cg.cope_sets(stack, threshold=200, n_boot=100).estimate
    np.testing.assert_allclose(estimate, amounts[day.month.isin([6, 7, 8])].sum(0) / 5)


def write_grib(path, values, start, hours, process):
    end = start + pd.Timedelta(hours=hours)
    template = f"1 8 2 0 96 0 0 1 0 1 0 0 255 0 0 {end.year} {end.month} {end.day} {end.hour} 0 0"
    with rasterio.open(
        *(path, "w", "GRIB", 4, 3, 1, 4326, rasterio.Affine(1, 0, 0, 0, -1, 3), "float32"),
        DISCIPLINE="0",
        IDS=f"CENTER=7 MASTER_TABLE=2 REF_TIME={start:%Y-%m-%dT%H}:00:00Z",
        PDS_PDTN="8",
        PDS_TEMPLATE_ASSEMBLED_VALUES=f"{template} 1 0 {process} 2 1 {hours} 255 0",
        DATA_ENCODING="IEEE_FLOATING_POINT",
    ) as file:
        file.write(values.astype("f4"), 1)


@pytest.mark.parametrize(("process", "hours"), [(1, 24), (1, 6), (2, 24)])
def test_grib_says_what_its_steps_hold(tmp_path, process, hours):
    for day, values in zip(pd.date_range("2001-02", periods=28), rain(28)):
        write_grib(tmp_path / f"{day:%j}.grb2", values, day, hours, process)
    if process == 2:
        with pytest.raises(cg.CopeError, match="is a maximum"):
            total(tmp_path, "2")
        return
    units = advised(tmp_path, season="2")[0] if hours < 24 else None
    expected = rain(28).sum(0) * 24 / hours
    np.testing.assert_allclose(total(tmp_path, "2", input_units=units)[0], expected, rtol=1e-5)


def test_grib_sums_from_the_start_of_a_forecast_restart_as_their_bounds_say(tmp_path):
    for at, values in enumerate(running(rain(8), np.arange(8) // 4)):
        start = pd.Timestamp(2001, 1, 1 + at // 4)
        write_grib(tmp_path / f"{at}.grb2", values, start, 6 + at % 4 * 6, 1)
    assert "accumulate" in said(cg.open_stack(tmp_path, "APCP*"))
    stack = cg.open_stack(tmp_path, "APCP*", accumulated=True)
    np.testing.assert_allclose(read(stack), rain(8), atol=1e-5)


def test_each_front_end_follows_the_advice_and_records_it(front, cli, tmp_path):
    time, path = pd.date_range("2001", "2006", freq="D"), tmp_path / "a.nc"
    amounts = rain(len(time))
    cube(amounts.cumsum(0) / 10, time, "RAINNC", units="mm").to_netcdf(path)
    with pytest.raises(Refused, match=re.escape(front.spelling("accumulated"))):
        front.run("mean", path, **TOTAL)
    told = {"accumulated": True, "input_units": "cm", **TOTAL}
    record = front.run("mean", path, rasters=tmp_path / "a.tif", **told).record
    _, model, *words = shlex.split(record["command"])
    cli.run(model, words, rasters=tmp_path / "b.tif")
    for name in ("a.tif", "b.tif"):
        with rasterio.open(tmp_path / name) as raster:
            np.testing.assert_allclose(raster.read(1), amounts[1:].sum(0) / 5, rtol=1e-5)
