"""A result is plain data: it pickles, and answers other thresholds by itself."""

import copy
import pickle
import warnings

import geopandas
import numpy as np
import pytest
import shapely
import xarray

import cope_geo as cg
from support.web import serving, write_cog

YEARS = 30
HALVES = geopandas.GeoSeries([shapely.box(0, 0, 2, 4), shapely.box(3, 0, 5, 4)], crs=4326)


def stack(layers=YEARS, seed=0, **reading):
    values = np.random.default_rng(seed).normal(20 + np.arange(6), 1, (layers, 5, 6))
    values += np.linspace(0, 1, layers)[:, None, None] * np.arange(6)
    axes = {"lat": np.arange(5.0), "lon": np.arange(6.0)}
    cube = xarray.DataArray(values, axes, ("run", "lat", "lon"), attrs={"units": "K"})
    dates = "1991-2020" if layers == YEARS else None
    return cg.open_stack(cube, crs=4326, dates=dates, **reading)


def run(model=None, threshold=24, data=None, **settings):
    return cg.cope_sets(stack() if data is None else data, model, threshold, n_boot=500, **settings)


def pickled(result):
    return pickle.loads(pickle.dumps(result))


RUNS = {
    "mean": lambda: run(data=stack(name="Heat"), direction="below"),
    "tolerance": lambda: run(cg.Trend(), [0.5, 1], tolerance=0.1),
    "ar1": lambda: run(cg.Trend(), 1, serial="ar1"),
    "robust": lambda: run(cg.Trend(robust=True), 1),
    "relative": lambda: run(cg.Change((1991, 2005), (2006, 2020), relative="sd"), 1),
    "ensemble": lambda: run(cg.Ensemble(cg.Mean()), data=[stack(seed=at) for at in range(8)]),
    "compound": lambda: cg.all_of(run(), run(cg.Trend(), 1)),
}


@pytest.mark.parametrize("name", RUNS)
def test_a_pickled_result_gives_the_same_outputs(name):
    live = RUNS[name]()
    page, again = live.to_html(), pickled(live)
    assert again.to_html() == page
    assert again.summary() == live.summary()
    assert again.to_xarray().identical(live.to_xarray())
    assert again.classes().equals(live.classes())


def test_pickled_results_combine_as_live_ones_do():
    parts = [cg.any_of(run(), run(threshold=21, direction="below")), run(cg.Trend(), 1)]
    assert cg.all_of(*map(pickled, parts)).to_html() == cg.all_of(*parts).to_html()


def test_a_pickle_holds_none_of_the_data():
    few, many = (len(pickle.dumps(run(data=stack(layers)))) for layers in (100, 1100))
    assert many - few < 1000 * 5 * 6  # under a byte for each further value


def test_a_pickle_holds_no_credentials(tmp_path, monkeypatch):
    with serving(tmp_path / "served", monkeypatch) as web:
        write_cog(web.folder / "cube.tif", np.random.default_rng(0).normal(24, 1, (12, 8, 8)))
        write_cog(web.folder / "mask.tif", np.ones((8, 8)))
        home = web.url.replace("//", "//ann:s3cr3t@")
        held = pickle.dumps(
            run(data=f"{home}/cube.tif?sig=s3cr3t", mask=f"{home}/mask.tif?sig=s3cr3t")
        )
    assert b"cube.tif" in held and b"mask.tif" in held
    assert b"s3cr3t" not in held


def test_without_its_data_a_result_gives_verdicts_and_says_why_it_has_no_averages():
    live = run()
    with pytest.warns(cg.CopeWarning, match="no averages"):
        judged = pickled(live).by_region(HALVES)
    assert list(judged["verdict"]) == list(live.by_region(HALVES)["verdict"])
    assert judged["avg"].isna().all()


def test_a_copy_can_still_read_the_data():
    live = run()
    for one in (copy.copy(live), copy.deepcopy(live)):
        assert one.by_region(HALVES)["avg"].tolist() == live.by_region(HALVES)["avg"].tolist()


@pytest.mark.parametrize(("first", "then"), [(-500, 1), (1, -500), (-500, 700)])
def test_another_threshold_gives_what_a_run_at_it_gives(first, then):
    moved = pickled(run(cg.Trend(), first, method="band")).at(then)
    assert moved.to_html() == run(cg.Trend(), then, method="band").to_html()


def test_another_threshold_keeps_the_doubts_about_the_data():
    far = run(threshold=900, data=stack(8), method="band")
    gone = set(far.warnings) - set(far.at(24).warnings)
    assert [text for text in far.warnings if "900" in text] == list(gone) != []
    assert any("very few" in text for text in far.at(24).warnings)


def test_a_compound_raises_only_its_own_warnings():
    parts = run(data=stack(8)), run(confidence=0.8)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        joint = cg.all_of(*parts)
    (own,) = (str(one.message) for one in raised)
    assert "differ in confidence" in own
    passed_on = [f"result {at + 1}: {text}" for at in (0, 1) for text in parts[at].warnings]
    assert passed_on and joint.warnings == [*passed_on, own]
