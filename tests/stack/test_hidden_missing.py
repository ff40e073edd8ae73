"""Missing values that no tag marks: zeros, spans of time, and codes beyond a packed range."""

from itertools import pairwise

import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import cope_geo as cg
from cope_geo.api.stack import layers_of
from cope_geo.stack.values.findings import Findings
from support.reading import read_with_warnings

SHAPE = (20, 3, 4)


def cube(values, **attrs):
    time = xarray.date_range("2001", periods=20, freq="YS")
    coords = {"time": time, "lat": [2.0, 1, 0], "lon": [0.0, 1, 2, 3]}
    return xarray.DataArray(values, coords, name="x", attrs=attrs)


def read(data, **options):
    return read_with_warnings(cg.open_stack(data, **options))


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
        lambda rng: cube((1 + rng.exponential(6, SHAPE)) * (rng.random(SHAPE) > 0.5)),
        lambda rng: cube(rng.beta(3, 0.5, SHAPE) * (rng.random(SHAPE) > 0.5)),
        lambda rng: cube(rng.poisson(1.5, SHAPE)),
        lambda rng: cube(rng.random(SHAPE) > 0.5) * 255,
        lambda rng: cube(np.minimum(rng.uniform(15, 130, SHAPE), 100) * (cloudy(rng) > 0)),
        lambda rng: cube(cloudy(rng) / 1e4, standard_name="sea_ice_area_fraction"),
    ],
)
def test_real_zeros_raise_no_alarm(make):
    assert "exactly 0" not in read(make(np.random.default_rng(0)))[1]


@settings(max_examples=15, deadline=None)
@given(st.sets(st.integers(1, 99), max_size=5))
def test_zeros_are_judged_alike_in_any_tiles_though_some_values_lie_near_them(cuts):
    rng = np.random.default_rng(0)
    ndvi = rng.beta(4, 2, (5, 100, 6)) * 0.9
    ndvi[:, :, 0] -= 0.5 * (rng.random((5, 100)) < 0.2)
    held = layers_of(ndvi * (rng.random(ndvi.shape) > 0.15))
    whole, tiled, ends = Findings(), Findings(), [0, *sorted(cuts), 100]
    for findings, parts in ((whole, [(0, 100)]), (tiled, pairwise(ends))):
        for rows in parts:
            held.sources[0].read(range(5), (slice(*rows), slice(0, 6)), findings)
    assert tiled.zeros == whole.zeros
    assert "exactly 0" in str(tiled.warnings())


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
