"""Units against UDUNITS, counts against xclim, and counts and totals against xarray."""

import shlex

import cf_units
import numpy as np
import pytest
import rasterio
import xarray
from distributed import Client
from hypothesis import given, settings
from hypothesis import strategies as st

import cope_geo as cg
from cope_geo.analysis import tile_reader
from cope_geo.job.samples import sample_path
from cope_geo.stack import layers
from cope_geo.stack.values.units import conversion
from support.front_ends import Refused
from support.reading import read, said

DAILY = sample_path("daily_synthetic.nc")
FLUX = "kg m-2 s-1"
CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
KINDS = [
    ["K", "degC", "degF", "celsius", "degrees_C", "kelvin"],
    ["mm", "cm", "m", "inch", "ft", "km"],
    ["mm/day", "mm d-1", "mm/h", "m s-1", "km/h", "knots", "m s**-1", "inches per day", "mile/hr"],
    [FLUX, "kg/m2/s", "kg/(m^2 s)", "g cm-2 day-1", "kg.m-2.s-1"],
    ["Pa", "hPa", "kPa", "mbar", "bar", "atm"],
    ["1", "%", "percent", "g/kg", "kg kg-1"],
    ["W m-2", "W/m2", "MJ m-2 day-1"],
]


def cube(units, freq="D", calendar="noleap", years=3, low=290, high=320, name="x"):
    time = xarray.date_range(
        "2003", str(2003 + years), freq=freq, calendar=calendar, use_cftime=True, inclusive="left"
    )
    values = np.random.default_rng(0).uniform(low, high, (len(time), 3, 4))
    coords = {"time": time, "lat": [2.0, 1, 0], "lon": [0.0, 1, 2, 3]}
    return xarray.DataArray(values, coords, name=name, attrs={"units": units})


def yearly(data):
    return data.groupby("time.year").sum(skipna=False)


@given(st.sampled_from(KINDS), st.data(), st.floats(-1000, 1000))
def test_conversions_are_those_of_udunits(kind, data, value):
    old, new = data.draw(st.sampled_from(kind)), data.draw(st.sampled_from(kind))
    expected = cf_units.Unit(old).convert(value, cf_units.Unit(new))
    assert conversion(old, new)(value) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@given(st.permutations(KINDS), st.data())
def test_only_water_converts_between_kinds(kinds, data):
    old, new = (data.draw(st.sampled_from(kind)) for kind in kinds[:2])
    if {KINDS.index(kind) for kind in kinds[:2]} != {2, 3}:
        assert conversion(old, new) is None
    assert conversion(FLUX, "mm/day")(1.0) == pytest.approx(86400)


@pytest.mark.parametrize(
    ("attrs", "offset", "warns"),
    [
        ({}, 273.15, False),
        ({"units_metadata": "temperature: difference"}, 0, False),
        ({"standard_name": "air_temperature_anomaly"}, 0, True),
        ({"long_name": "anomaly", "units_metadata": "temperature: on_scale"}, 273.15, False),
    ],
)
def test_a_difference_of_temperatures_takes_no_offset(attrs, offset, warns):
    data = cube("K", "YS").assign_attrs(attrs)
    stack = cg.open_stack(data, units="degC")
    np.testing.assert_allclose(read(stack), data - offset, rtol=1e-5)
    assert ("no offset" in said(stack)) == warns


def test_files_in_different_units_join(tmp_path):
    data = cube("K", "YS", years=4)
    data[:2].to_netcdf(tmp_path / "a.nc")
    (data[2:] * 1.8 - 459.67).assign_attrs(units="degF").to_netcdf(tmp_path / "b.nc")
    np.testing.assert_allclose(read(cg.open_stack(tmp_path, units="degC")), data - 273.15, 1e-5)


@pytest.mark.parametrize("calendar", CALENDARS)
def test_counts_are_those_of_xclim_and_xarray(calendar, monkeypatch):
    from xclim import indices

    monkeypatch.setattr(layers, "BATCH_VALUES", 12 * 17)  # batches end inside months
    data = cube("K", calendar=calendar, low=260).round(1)
    stack = cg.open_stack(data, units="degC")
    hot = read(stack.count(above=35))
    np.testing.assert_array_equal(hot, indices.tx_days_above(data, "35 degC", freq="YS"))
    np.testing.assert_array_equal(hot, yearly(data > 308.15))
    winters = indices.frost_days(data, "0 degC", freq="QS-DEC")[4:-1:4]
    np.testing.assert_array_equal(read(stack.count(below=0, season="DJF")), winters)


@settings(max_examples=10)
@given(st.integers(-400, 500), st.sampled_from(["float32", "float64"]))
def test_a_day_at_the_level_counts_on_neither_side(tenths, dtype):
    data = cube("K", years=1)
    data[:] = 273.15 + (tenths + np.array([-0.01, 0, 0, 0.01])) / 10
    stack = cg.open_stack(data.astype(dtype), units="degC")
    assert read(stack.count(above=tenths / 10))[0, 0].tolist() == [0, 0, 0, 365]
    assert read(stack.count(below=tenths / 10))[0, 0].tolist() == [365, 0, 0, 0]


@pytest.mark.parametrize("take", [lambda s: s.count(300), lambda s: s.seasonal("annual", "total")])
def test_a_missing_day_is_never_taken_as_nothing(take):
    data = cube("mm/day")
    whole = read(take(cg.open_stack(data)))
    data[:300, 0, :2] = whole[0, 0, :2] = np.nan
    stack = take(cg.open_stack(data.drop_isel(time=500)))
    np.testing.assert_array_equal(read(stack), whole[[0, 2]])
    assert "dropped: 2004" in said(stack)


@pytest.mark.parametrize(
    ("freq", "steps"), [("D", "days"), ("MS", "months"), ("6h", "6-hour steps")]
)
def test_steps_are_counted_as_they_are_and_named(freq, steps):
    data = cube("", freq, years=5, low=20, high=40)
    stack = cg.open_stack(data, units="degC").count(above=35)
    np.testing.assert_array_equal(read(stack), yearly(data > 35))
    finding = cg.cope_sets(stack, threshold=3, n_boot=100).summary()["sets"][0]["finding"]
    assert f"the number of {steps} a year above 35 °C in x averages 3 {steps} or more" in finding


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("freq", ["6h", "D", "MS", "YS"])
def test_a_total_integrates_a_flux(calendar, freq, monkeypatch):
    monkeypatch.setattr(layers, "BATCH_VALUES", 12 * 17)
    data = cube(FLUX, freq, calendar, low=0, high=1e-4)
    time = data.time.dt
    days = {"6h": 0.25, "D": 1, "MS": time.days_in_month, "YS": time.days_in_year}[freq]
    for asked, units in (("mm", "mm"), ("mm/day", "mm"), (None, "kg m-2")):
        stack = cg.open_stack(data, units=asked).seasonal("annual", "total")
        np.testing.assert_allclose(read(stack), yearly(data * days * 86400), rtol=1e-5)
        assert stack.units == units


def test_bounds_give_the_length_of_a_step():
    data = cube("mm/day", "MS", years=1)[::3].to_dataset()
    ends = np.array([0, 90, 181, 273, 365])
    attrs = {"units": "days since 2003-01-01", "calendar": "noleap", "bounds": "ends"}
    data = data.assign_coords(time=("time", ends[:-1], attrs))
    data["ends"] = ("time", "side"), np.c_[ends[:-1], ends[1:]]
    total = read(cg.open_stack(data).seasonal("annual", "total"))[0]
    np.testing.assert_allclose(total, np.tensordot(np.diff(ends), data.x, 1), rtol=1e-5)


@pytest.mark.parametrize(
    ("units", "freq"), [("mm", "MS"), ("mm/month", "MS"), ("kg m-2", "MS"), ("mm/yr", "YS")]
)
def test_an_amount_is_not_integrated_twice(units, freq):
    data = cube(units, freq, "standard")
    stack = cg.open_stack(data, units="cm").seasonal("annual", "total")
    np.testing.assert_allclose(read(stack), yearly(data) / 10, rtol=1e-5)
    assert stack.units == "cm"


def test_tiles_and_a_cluster_give_the_same(monkeypatch):
    data = cube(FLUX, years=6, low=0, high=1e-4)

    def estimates(data):
        stack = cg.open_stack(data, units="mm")
        stacks = stack.count(above=5), stack.seasonal("annual", "total")
        return [cg.cope_sets(one, threshold=150, n_boot=100).estimate for one in stacks]

    expected = [yearly(one).mean("year") for one in (data * 86400 > 5, data * 86400)]
    monkeypatch.setattr(tile_reader, "IN_MEMORY_VALUES", 1)
    monkeypatch.setattr(tile_reader, "BATCH_VALUES", 4)
    monkeypatch.setattr(tile_reader, "TILE_VALUES", 4000)
    np.testing.assert_allclose(estimates(data), expected, rtol=1e-5)
    with Client(processes=False, n_workers=1, dashboard_address=None):
        np.testing.assert_allclose(estimates(data.chunk(time=800, lon=2)), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "expected", "words"),
    [
        (
            {"variable": "tasmax", "units": "degC", "count_above": 35, "threshold": 40},
            lambda data: data.tasmax > 308.15,
            "the number of days a year above 35 °C",
        ),
        (
            {"variable": "pr", "count_above": 0, "threshold": 70},
            lambda data: data.pr > 0,
            "the number of days a year above 0 kg m-2 s-1",
        ),
        (
            {"variable": "pr", "units": "mm", "season": "annual", "aggregate": "total"},
            lambda data: data.pr * 86400,
            "the annual total of precipitation averages 450 mm",
        ),
    ],
)
def test_each_front_end_and_its_recorded_command(front, cli, tmp_path, options, expected, words):
    files = {"rasters": tmp_path / "a.tif", "report": tmp_path / "a.html"}
    record = front.run("mean", DAILY, **{"threshold": 450, **options}, **files).record
    with xarray.open_dataset(DAILY) as data, rasterio.open(files["rasters"]) as raster:
        np.testing.assert_allclose(raster.read(1), yearly(expected(data)).mean("year"), rtol=1e-5)
    assert words in files["report"].read_text(encoding="utf-8")
    again = cli.run(*shlex.split(record["command"])[1:2], shlex.split(record["command"])[2:])
    assert again.record["a"] == pytest.approx(record["a"])
    assert again.record["settings"] == record["settings"]


@pytest.mark.parametrize(
    ("units", "freq", "options", "words"),
    [
        ("K", "D", {"units": "mm"}, "different things"),
        ("K", "D", {"units": "warm"}, "not known"),
        ("K", "D", {"count_above": 1, "count_below": 0}, "not both"),
        ("K", "D", {"count_below": 0, "aggregate": "max"}, "nothing to aggregate"),
        ("K", "YS", {"count_above": 300}, "one layer a year"),
        ("K", "MS", {"season": "annual", "aggregate": "total"}, "no total"),
        ("", "MS", {"season": "annual", "aggregate": "total"}, "Declare them"),
        (FLUX, "MS", {"units": "mm"}, "are a rate"),
        (FLUX, "MS", {"units": "mm", "count_above": 50}, "are a rate"),
        (FLUX, "MS", {"units": "mm/year"}, "length of each step"),
        (FLUX, "QS", {"season": "annual", "aggregate": "total"}, "no bounds"),
    ],
)
def test_refusals(front, tmp_path, units, freq, options, words):
    cube(units, freq).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(Refused, match=words):
        front.run("mean", tmp_path / "a.nc", threshold=1, **options)


def test_slips_in_python_are_caught():
    stack = cg.open_stack(cube("K"))
    assert "means 35 K" in said(stack.count(35))
    with pytest.raises(cg.CopeError, match="needs a level"):
        stack.count()
    with pytest.raises(cg.CopeError, match="in the same way"):
        cg.cope_sets((stack.count(300), stack.count(310)), cg.Difference(), threshold=1)


def test_members_are_counted_and_totalled_in_their_own_calendars():
    runs = [cube(FLUX, calendar=one, years=5, low=0, high=1e-4) for one in CALENDARS]
    stacks, model = [cg.open_stack(run, units="mm") for run in runs], cg.Ensemble(cg.Mean())
    for members, daily in (
        ([one.count(above=5) for one in stacks], [run * 86400 > 5 for run in runs]),
        ([one.seasonal("annual", "total") for one in stacks], [run * 86400 for run in runs]),
    ):
        result = cg.cope_sets(members, model, threshold=150, n_boot=100)
        expected = np.mean([yearly(one) for one in daily], axis=(0, 1))
        np.testing.assert_allclose(result.estimate, expected, rtol=1e-5)
    with pytest.raises(cg.CopeError, match="are a rate"):
        cg.cope_sets(stacks, model, threshold=1)
