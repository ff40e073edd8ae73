"""Missing values that no tag marks: zeros, spans of time, and codes beyond a packed range."""

import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import cope_geo as cg
from cope_geo.stack import layers
from cope_geo.stack.values.attributes import decoder_from_attributes
from cope_geo.stack.values.findings import Findings

SHAPE = (20, 3, 4)


def cube(values, **attrs):
    time = xarray.date_range("2001", periods=20, freq="YS")
    coords = {"time": time, "lat": [2.0, 1, 0], "lon": [0.0, 1, 2, 3]}
    return xarray.DataArray(values, coords, name="x", attrs=attrs)


def read(data, **options):
    held, findings = cg.open_stack(data, **options)._layers, Findings()
    window = slice(0, 3), slice(0, 4)
    values = layers.read_layers(held.sources, held.layers, window, findings, lambda: None)
    return np.array([held.to_user_layout(one, np.nan) for one in values]), str(findings.warnings())


def cloudy(rng):
    return (rng.uniform(2000, 9000, SHAPE) * (rng.random(SHAPE) > 0.2)).astype("i2")


def test_zeros_for_cloud_are_reported_and_the_advice_removes_them(front, tmp_path):
    cube(cloudy(np.random.default_rng(0))).to_netcdf(tmp_path / "a.nc")
    advice = f"{front.spelling('nodata')} to 0"
    assert advice in front.run("mean", tmp_path / "a.nc", threshold=5000).said
    values, said = read(tmp_path / "a.nc", nodata=0)
    assert np.nanmin(values) >= 2000
    assert "exactly 0" not in said + read(tmp_path / "a.nc", nodata="none")[1]


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: cube(rng.gamma(0.8, 5, SHAPE).round(1) * (rng.random(SHAPE) > 0.5)),
        lambda rng: cube(cloudy(rng) / 100, units="mm/day"),
        lambda rng: cube(rng.poisson(1.5, SHAPE)),
        lambda rng: cube(rng.random(SHAPE) > 0.5) * 255,
        lambda rng: cube(np.minimum(rng.uniform(15, 130, SHAPE), 100) * (cloudy(rng) > 0)),
        lambda rng: cube(cloudy(rng) / 1e4, standard_name="sea_ice_area_fraction"),
    ],
)
def test_real_zeros_raise_no_alarm(make):
    assert "exactly 0" not in read(make(np.random.default_rng(0)))[1]


@settings(max_examples=40, deadline=None)
@given(st.lists(st.sampled_from([0, 0, -1, 1, 40, -300, 500, 900]), min_size=1), st.data())
def test_the_warning_of_zeros_does_not_depend_on_tiles(numbers, data):
    decode = decoder_from_attributes({"_FillValue": -1}, "i2", is_netcdf=False)
    whole, tiled = Findings(), Findings()
    decode(np.int16(numbers), whole)
    for number in data.draw(st.permutations(numbers)):
        decode(np.int16([number]), tiled)
    assert tiled.warnings() == whole.warnings()


def test_spans_of_time_are_days_and_keep_their_gaps(tmp_path):
    days = np.random.default_rng(0).integers(20, 60, SHAPE).astype(float)
    days[3, 1, 1] = np.nan
    stored = np.where(np.isnan(days), -(2**63), np.nan_to_num(days).astype("i8"))
    cube(stored, units="days", dtype="timedelta64[ns]").to_netcdf(tmp_path / "a.nc")
    for data in (tmp_path / "a.nc", cube(stored.view("m8[D]").astype("m8[ns]"))):
        np.testing.assert_array_equal(read(data)[0], days)
        assert cg.open_stack(data).units == "days"


@pytest.mark.parametrize("kind", ["i2", "f4"])
def test_a_packed_range_is_honoured_or_reported_through_xarray(tmp_path, kind):
    stored = np.random.default_rng(0).integers(1, 9000, SHAPE).astype("i2")
    stored[0, 0, 0] = 20000
    path, copy = tmp_path / "a.nc", tmp_path / "b.nc"
    cube(stored, scale_factor=1e-4, valid_range=np.array([0, 10000], kind)).to_netcdf(path)
    opened = xarray.load_dataarray(path)
    computed = opened.where(opened.lat > -1).assign_attrs(opened.attrs)
    for data in (path, opened):
        assert np.isnan(read(data)[0]).sum() == 1
    assert "valid range" in read(computed)[1]
    if kind == "i2":
        computed.to_netcdf(copy)
        assert "packed numbers" in read(copy)[1]
        computed.assign_attrs(valid_range=[0.0, 1.0]).to_netcdf(copy)
        assert np.isnan(read(copy)[0]).sum() == 1
