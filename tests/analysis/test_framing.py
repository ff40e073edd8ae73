"""One answer, however the data is framed."""

import geopandas
import numpy as np
import pytest
import shapely
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import cope_geo as cg

few = settings(max_examples=12)
QUESTIONS = st.sampled_from(
    [
        (cg.Trend(), 0.2, {}),
        (cg.Trend(), 0.2, {"serial": "ar1"}),
        (cg.Mean(), 1.5, {"method": "band"}),
        (cg.Trend(), 0.2, {"tolerance": 0.2}),
    ]
)


def uneven(shape, seed, layers=30):
    """Memory that grows to the east, and skew that grows to the south."""
    noise = np.random.default_rng(seed).normal(size=(layers, *shape))
    rho, south = np.linspace(0, 0.7, shape[1]), np.linspace(0.05, 0.8, shape[0])[:, None]
    for j in range(1, layers):
        noise[j] = rho * noise[j - 1] + np.sqrt(1 - rho**2) * noise[j]
    return np.expm1(south * noise) / south + np.arange(layers)[:, None, None] * 0.2 * south


def placed(values, lon, lat):
    return xarray.DataArray(values, {"lat": lat, "lon": lon}, ("k", "lat", "lon"))


def ask(data, question, mask=None, **reading):
    model, threshold, options = question
    crs = 4326 if hasattr(data, "dims") else None
    stack = cg.open_stack(data, dates="1991-2020", crs=crs, **reading)
    return cg.cope_sets(stack, model, threshold, mask=mask, n_boot=200, **options)


def assert_same(one, other, as_one):
    assert other.critical_value == pytest.approx(one.critical_value, rel=1e-4)
    for name in ("stderr", "statistic"):
        np.testing.assert_allclose(
            as_one(getattr(other, name)), getattr(one, name), rtol=1e-3, atol=1e-4
        )


@few
@given(QUESTIONS, st.integers(1, 71), st.sampled_from([0, 2.5]), st.booleans(), st.booleans())
def test_the_longitude_convention_and_the_order_of_rows_change_nothing(
    question, turn, west, has_ocean, flips
):
    lon, lat = west + 5.0 * np.arange(72), 5.0 * np.arange(9)
    values = uneven((9, 72), turn)
    if has_ocean:
        values[:, :, 20:26] = np.nan
    rows = slice(None, None, -1 if flips else 1)
    turned = placed(np.roll(values, turn, axis=2)[:, rows], lon - 5 * turn, lat[rows])
    one, other = ask(placed(values, lon, lat), question), ask(turned, question)
    assert_same(one, other, lambda field: np.roll(field[rows], -turn, axis=1))


@few
@given(QUESTIONS, *[st.integers(0, 70)] * 4)
def test_a_margin_without_data_changes_nothing(question, top, bottom, left, right):
    values = uneven((14, 70), top)
    padded = np.pad(values, [(0, 0), (top, bottom), (left, right)], constant_values=np.nan)
    one, other = ask(values, question), ask(padded, question)
    assert_same(one, other, lambda field: field[top : top + 14, left : left + 70])


@few
@given(QUESTIONS, st.integers(0, 179), st.integers(0, 20))
def test_a_mask_and_a_box_agree_even_across_the_seam(question, col, row):
    lon, lat = 2.0 * np.arange(180) - 179, 2.0 * np.arange(40) + 1
    values, mask = uneven((40, 180), 0), np.zeros((40, 180), bool)
    here = np.ix_(np.arange(row, row + 16), np.arange(col, col + 20) % 180)
    values[(..., *here)], mask[here] = uneven((16, 20), col), True
    box = lon[col] - 0.5, lat[row] - 0.5, lon[(col + 19) % 180] + 0.5, lat[row + 15] + 0.5
    data = placed(values, lon, lat)
    assert_same(ask(data, question, bbox=box), ask(data, question, mask), lambda field: field[here])


@pytest.mark.parametrize("season", [None, "JJA"])
def test_clouds_and_empty_years_count_only_inside_the_mask(season):
    generator = np.random.default_rng(0)
    values = generator.normal(size=(144, 6, 12))
    values[:, :, 6:][generator.random((144, 6, 6)) < 0.4] = np.nan
    values[:24, :, :6] = np.nan
    data, mask = placed(values, np.arange(12.0), np.arange(6.0)), np.zeros((6, 12), bool)
    mask[:, :6] = True

    def result(mask=None, **reading):
        stack = cg.open_stack(data, dates="2001-01..2012-12", crs=4326, **reading)
        return cg.cope_sets(stack.seasonal(season) if season else stack, cg.Trend(), 0, mask=mask)

    boxed, masked = result(bbox=(-0.4, -0.4, 5.4, 5.4)), result(mask)
    assert_same(boxed, masked, lambda field: field[:, :6])
    assert "2003-2012" in masked.summary()["sets"][0]["finding"]


@few
@given(st.permutations(range(20)), st.sampled_from(["wild-t", "gaussian", "band"]), st.booleans())
def test_the_order_of_members_changes_nothing(order, method, along_a_dimension):
    runs = np.random.default_rng(0).lognormal(size=(20, 1, 8, 10)) + np.zeros((1, 5, 1, 1))
    runs += np.random.default_rng(1).normal(np.linspace(-3, 0, 10), 0.1, runs.shape)
    places = {"lat": np.arange(8.0), "lon": np.arange(10.0)}
    districts = geopandas.GeoSeries([shapely.box(x, 0, x + 3, 7) for x in (0, 3, 6)], crs=4326)

    def result(some):
        time = xarray.date_range("2001", periods=5, freq="YS")
        data = xarray.DataArray(some, {"time": time, **places}, ("run", "time", "lat", "lon"))
        data = data if along_a_dimension else list(data)
        return cg.cope_sets(data, cg.Ensemble(cg.Mean()), 0, method=method, n_boot=200)

    one, other = result(runs), result(runs[order])
    assert_same(one, other, lambda field: field)
    np.testing.assert_allclose(*(r.by_region(districts).avg_low for r in (one, other)), rtol=1e-4)


@few
@given(st.permutations(range(24)))
def test_the_order_of_undated_layers_changes_nothing(order):
    values = uneven((10, 12), 0, 24)
    one, other = (cg.cope_sets(some, threshold=1, n_boot=200) for some in (values, values[order]))
    assert_same(one, other, lambda field: field)
