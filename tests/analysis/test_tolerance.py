"""A stated share of each decided area may be wrong."""

import geopandas
import numpy as np
import pytest
import shapely
import xarray
from cases import maps as cases
from cases import promises
from distributed import Client
from hypothesis import given, settings
from hypothesis import strategies as st

import cope_geo as cg
from cope_geo.job.settings import Settings
from cope_geo.stats.critical import tolerance

pytestmark = pytest.mark.filterwarnings("ignore::cope_geo.CopeWarning")


def cube(seed=0, shape=(40, 50), slope=0.12):
    time = xarray.date_range("1991", periods=30, freq="YS")
    truth = np.linspace(-slope, slope, shape[1]) * np.arange(30)[:, None, None]
    values = truth + np.random.default_rng(seed).normal(size=(30, *shape))
    places = {"lat": np.linspace(0, 4, shape[0]), "lon": np.linspace(0, 5, shape[1])}
    return xarray.DataArray(values, {"time": time, **places}, ("time", "lat", "lon"))


def sets(data, model=cg.Trend(), **options):  # noqa: B008
    return cg.cope_sets(data, model, **{"threshold": 0, "n_boot": 500, **options})


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (cg.Trend(), {}),
        (cg.Trend(robust=True), {}),
        (cg.Trend(), {"serial": "ar1", "direction": "below"}),
        (cg.Trend(), {"serial": "long", "threshold": [0, 0.2]}),
        (cg.Change((1991, 2005), (2006, 2020)), {}),
    ],
)
def test_it_decides_more_and_the_identities_hold(model, options):
    data = cube(slope=0.2).where(np.random.default_rng(1).random((30, 40, 50)) > 0.05)
    strict, loose = (sets(data, model, tolerance=share, **options) for share in (0, 0.1))
    assert loose.inner.sum() > 1.1 * strict.inner.sum()
    assert loose.outer.sum() < strict.outer.sum()
    assert np.array_equal(loose.estimated, strict.estimated)
    assert np.array_equal(loose.inner, loose.statistic >= loose.critical_value)
    assert loose.summary()["sets"][0]["cells"]["inner"] == loose.inner.sum()


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 999), st.floats(0, 0.3), st.floats(0.001, 0.25))
def test_more_tolerance_never_decides_less(seed, slope, share):
    data = cube(seed, (12, 15), slope)
    found = [sets(data, tolerance=one, n_boot=100) for one in (0, share, 2 * share)]
    for less, more in zip(found, found[1:]):
        assert np.all(less.inner <= more.inner) and np.all(less.outer >= more.outer)


def test_the_promise_holds_with_half_of_the_map_at_the_threshold():
    loose = Settings(0, n_boot=500, tolerance=0.1)
    assert promises.measure_tolerance(cases.cases()["plateau"], 60, loose).covered >= 0.85


def test_a_sample_of_the_cells_gives_nearly_the_same(monkeypatch):
    data = cube(shape=(150, 200))
    sampled, drawn = [], tolerance._sampled

    def watched(area, *more):
        sampled.append(np.count_nonzero(found := drawn(area, *more)) / np.count_nonzero(area))
        return found

    monkeypatch.setattr(tolerance, "_sampled", watched)
    whole = sets(data, tolerance=0.1).inner.sum()
    monkeypatch.setattr(tolerance, "LEAST_SAMPLE", 10**9)
    assert abs(sets(data, tolerance=0.1).inner.sum() / whole - 1) < 0.02
    assert sampled[0] < 0.6 < sampled[-1]


def test_a_verdict_claims_no_more_than_the_strict_sets():
    strict, loose = (sets(cube(), tolerance=share) for share in (0, 0.1))
    row, col = np.argwhere(loose.inner & ~strict.inner)[0]
    spot = geopandas.GeoSeries([shapely.Point(cube().lon[col], cube().lat[row])], crs=4326)
    found = loose.by_region(spot).iloc[0]
    assert (found.share_in, found.verdict) == (1, "undecided")


def test_a_cluster_gives_the_same():
    data, box = cube(), geopandas.GeoSeries([shapely.box(1, 1, 4, 3)], crs=4326)
    here = sets(data, tolerance=0.1)
    with Client(processes=False, dashboard_address=None, n_workers=1):
        there = sets(data.chunk(lat=16), tolerance=0.1)
        assert there.by_region(box).avg_low[0] == pytest.approx(here.by_region(box).avg_low[0])
    assert np.array_equal(here.inner, there.inner)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"tolerance": 10}, "0.1 for a tenth"), ({"tolerance": 0.1, "method": "gkf"}, "wild-t")],
)
def test_refusals(options, words):
    with pytest.raises(cg.CopeError, match=words):
        sets(cube(), **options)


def test_other_thresholds_need_another_run():
    result = sets(cube(), threshold=[0, 0.5], tolerance=0.1)
    assert result.at(0.5).inner.any()
    with pytest.raises(cg.CopeError, match="Run the analysis again"):
        result.at(0.2)
