"""Layers that we store as SQL must be just what GDAL would have stored."""

import sqlite3
from contextlib import closing

import geopandas
import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import cope_geo as cg
from cope_geo.output import rtree
from support.fields import on_lonlat


def rows(path, query, *values):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query, values).fetchall()


@pytest.fixture(scope="module")
def noisy():
    values = np.random.default_rng(0).normal(size=(12, 60, 70)) + np.linspace(-1, 1, 70)
    return cg.cope_sets(on_lonlat(values, step=0.1), threshold=0, n_boot=500)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from([1, 51, 52, 102, 51 * 51, 51 * 51 + 1]) | st.integers(1, 4000), st.booleans()
)
def test_a_packed_index_finds_each_box_and_can_be_edited(count, is_shielded):
    generator = np.random.default_rng(count)
    corners = generator.uniform(-5e6, 5e6, (count, 2, 1)) + generator.normal(0, 1e4, (count, 2, 2))
    boxes = np.sort(corners).reshape(count, 4)
    with closing(sqlite3.connect(":memory:")) as database, pytest.MonkeyPatch.context() as patch:
        if is_shielded:
            patch.setattr(rtree, "_cleared", lambda *_: False)
        database.execute("CREATE VIRTUAL TABLE tree USING rtree(id, a, b, c, d)")
        rtree.fill_rtree(database, "tree", boxes)
        holding = "SELECT id FROM tree WHERE a <= ? AND b >= ? AND c <= ? AND d >= ?"
        for number, box in enumerate(boxes.tolist(), start=1):
            found = database.execute(holding, box).fetchall()
            assert (number,) in found and len(found) < 5
        for edit in ("SELECT 1", "DELETE FROM tree WHERE id % 3 = 0"):
            database.execute(edit)
            database.execute("INSERT INTO tree VALUES (NULL, 0, 1, 0, 1)")
            assert database.execute("SELECT rtreecheck('tree')").fetchall() == [("ok",)]


@pytest.mark.parametrize("layer", ["classes", "contour"])
def test_a_layer_equals_the_one_that_gdal_writes(noisy, tmp_path, layer):
    ours, theirs = tmp_path / "ours.gpkg", tmp_path / "theirs.gpkg"
    noisy.to_file(ours)
    getattr(noisy, layer)().to_file(theirs, layer=layer, VERSION="1.2")
    assert len(rows(ours, f"SELECT * FROM {layer}")) > 100
    for query in (
        f"SELECT * FROM {layer}",
        f"SELECT * FROM gpkg_ogr_contents WHERE table_name = '{layer}'",
        f"SELECT * FROM sqlite_sequence WHERE name = '{layer}'",
        f"SELECT sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = '{layer}' ORDER BY 1",
    ):
        assert rows(ours, query) == rows(theirs, query)
    extents = (pyogrio.read_info(path, layer=layer)["total_bounds"] for path in (ours, theirs))
    np.testing.assert_allclose(*extents, rtol=1e-12)
    window = tuple(shapely.box(*noisy.contour().total_bounds).centroid.buffer(1).bounds)
    found, wanted = (
        pyogrio.read_dataframe(path, layer=layer, bbox=window, fid_as_index=True).index
        for path in (ours, theirs)
    )
    assert len(wanted) > 5 and sorted(found) == sorted(wanted)


def test_the_index_and_the_count_follow_a_later_edit(noisy, tmp_path):
    path = tmp_path / "a.gpkg"
    noisy.to_file(path)
    classes = geopandas.read_file(path, layer="classes")
    classes[:1].set_geometry([shapely.box(100, 0, 101, 1)], crs=classes.crs).to_file(
        path, layer="classes", mode="a"
    )
    assert len(geopandas.read_file(path, layer="classes", bbox=(99, 0, 102, 1))) == 1
    assert pyogrio.read_info(path, layer="classes")["features"] == len(classes) + 1
    assert rows(path, "SELECT rtreecheck('rtree_classes_geom')") == [("ok",)]
