"""Extents that differ on one lattice, and tiles of one date."""

import pickle
import shlex

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray
from distributed import Client
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

import cope_geo as cg
from cope_geo.analysis import tile_reader
from cope_geo.api.stack import layers_of
from support.front_ends import Output, Refused
from support.reading import read

pytestmark = pytest.mark.filterwarnings("ignore::cope_geo.CopeWarning")

YEARS = np.arange(2001, 2013)
DATES = pd.to_datetime([f"{year}-07-15" for year in YEARS])
WEST, NORTH, UTM = 465000, 5080200, "EPSG:32633"
NOISE = np.random.default_rng(0).normal(0, 0.02, (12, 10, 14))
VALUES = (0.6 - 0.02 * np.arange(12)[:, None, None] * (np.arange(14) < 7) + NOISE).astype("f4")
CUBE = xarray.DataArray(
    VALUES,
    {"time": DATES, "y": NORTH - 15.0 - 30 * np.arange(10), "x": WEST + 15.0 + 30 * np.arange(14)},
    name="ndvi",
)
HALVES = CUBE[:, :, :8], CUBE[:, :, 6:]


def tiff(path, part, east=0.0):
    """A part of the cube, with its dates as the descriptions of its bands."""
    corner = rasterio.Affine(30, 0, float(part.x[0]) - 15 + east, 0, -30, float(part.y[0]) + 15)
    with rasterio.open(path, "w", "GTiff", *part.shape[::-1], UTM, corner, "float32") as file:
        file.write(part.values)
        if "time" in part.coords:
            file.descriptions = [str(time)[:19] for time in part.time.values]
    return str(path)


def tiffs(folder, parts):
    return [tiff(folder / f"ndvi-{at:010}.tif", part) for at, part in enumerate(parts)]


def said(stack):
    return " ".join(note.text for note in layers_of(stack).notes)


def lonlat(row, col):
    to_degrees = Transformer.from_crs(UTM, 4326, always_xy=True)
    return to_degrees.transform(WEST + 30 * (col + 0.5), NORTH - 30 * (row + 0.5))


def slopes(values):
    return 10 * np.polyfit(YEARS, values.reshape(12, -1), 1)[0].reshape(values.shape[1:])


def trend(data, **options):
    return cg.cope_sets(data, cg.Trend(), -0.1, n_boot=200, **options)


@st.composite
def cuts(draw):
    """Overlapping tiles in any order, cut anew for each run of dates."""
    parts, split = [], draw(st.integers(2, 10))
    for dates in (slice(0, split), slice(split, 12)):
        row, col, lap = draw(st.tuples(st.integers(2, 7), st.integers(2, 11), st.integers(0, 2)))
        parts += [
            CUBE[dates, rows, cols]
            for rows in (slice(0, row + lap), slice(row, None))
            for cols in (slice(0, col + lap), slice(col, None))
        ]
    flips = draw(st.lists(st.booleans(), min_size=8, max_size=8))
    return draw(st.permutations([p[:, ::-1] if f else p for p, f in zip(parts, flips)]))


@settings(max_examples=12)
@given(cuts())
def test_any_cut_into_tiles_gives_the_result_of_the_whole(parts):
    whole, joined = trend(cg.open_stack(CUBE, crs=UTM)), trend(cg.open_stack(parts, crs=UTM))
    expected, got = whole.to_xarray(), joined.to_xarray().sortby("y", ascending=False)
    np.testing.assert_array_equal(got.x, CUBE.x)
    np.testing.assert_array_equal(got.y, CUBE.y)
    np.testing.assert_allclose(got.estimate.squeeze(), slopes(VALUES), atol=1e-5)
    np.testing.assert_allclose(got.stderr, expected.stderr, rtol=1e-4)
    assert joined.critical_value == pytest.approx(whole.critical_value, rel=1e-3)


def test_shifted_scenes_lie_on_their_union_with_gaps(tmp_path):
    expected = np.full(VALUES.shape, np.nan, "f4")
    for at, year in enumerate(YEARS):
        part = slice(at, at + 1), slice(at % 3, 8 + at % 3), slice(at % 4, 11 + at % 4)
        tiff(tmp_path / f"ndvi_{year}.tif", CUBE[part])
        expected[part] = VALUES[part]
    stack = cg.open_stack(tmp_path)
    np.testing.assert_array_equal(read(stack), expected)
    assert "no resampling, on the 10 rows and 14 columns" in said(stack)
    assert "mosaic" not in said(stack)


def test_tiles_give_a_map_and_a_command_that_repeats_it(front, cli, tmp_path):
    paths = [tiff(tmp_path / f"ndvi_{side}.tif", p) for side, p in zip(("west", "east"), HALVES)]
    output = front.run("trend", paths, threshold=-0.1)
    assert output.classes_at([lonlat(5, 2), lonlat(5, 12)]) == ["confident_out", "confident_in"]
    assert (output.record["n"], output.record["inputs"]) == (12, paths)
    assert "12 mosaics" in output.said
    again = Output(tmp_path / "again.gpkg")
    assert cli(*shlex.split(output.record["command"])[1:], "-o", again.path)[0] == 0
    np.testing.assert_allclose(cg.load(again.path).estimate, slopes(VALUES), atol=1e-5)


def test_rasters_are_written_on_the_union(cli, tmp_path):
    paths = tiffs(tmp_path, [CUBE[:, 4:, 6:], CUBE[:, :4], CUBE[:, 4:, :6]])
    cli.run("trend", paths, threshold=-0.1, rasters=tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.transform == rasterio.Affine(30, 0, WEST, 0, -30, NORTH)
        estimate = file.read(file.descriptions.index("estimate") + 1)
    np.testing.assert_allclose(estimate, slopes(VALUES), atol=1e-5)


@pytest.mark.parametrize("order", [1, -1])
def test_an_overlap_is_the_mean_of_the_tiles_that_have_a_value(order):
    west, east = HALVES[0].copy(), HALVES[1] + 1
    west[:, 0, 6] = np.nan
    expected = VALUES + np.repeat([0, 0.5, 1], [6, 2, 6])
    expected[:, 0, 6] += 0.5
    stack = cg.open_stack([west, east][::order], crs=UTM)
    np.testing.assert_allclose(read(stack), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("first", "later"), [("10:00:00", "24s"), ("23:59:50", "24s"), ("09:00:00", "100min")]
)
def test_scenes_of_one_pass_or_day_are_one_layer(first, later):
    west, east = (
        half.assign_coords(time=DATES + pd.Timedelta(first) + pd.Timedelta(delay))
        for half, delay in zip(HALVES, ("0s", later))
    )
    scenes = [half[at : at + 1] for half in (west, east) for at in range(12)]
    np.testing.assert_array_equal(read(cg.open_stack(scenes, crs=UTM)), VALUES)


@pytest.mark.parametrize("step", ["1h", "5min"])
def test_the_steps_of_one_day_stay_apart(step):
    times = pd.date_range("2001-01-01", periods=12, freq=step)
    west, east = (half.assign_coords(time=times) for half in HALVES)
    expected = VALUES.copy()
    expected[0, :, :6] = np.nan
    stack = cg.open_stack([west[1:], east], crs=UTM, duplicates="merge")
    np.testing.assert_array_equal(read(stack), expected)


@pytest.mark.parametrize("dates", [None, "none", "2001-2012"])
def test_undated_tiles_are_joined_layer_by_layer(tmp_path, dates):
    paths = tiffs(tmp_path, [half.drop_vars("time") for half in HALVES])
    np.testing.assert_array_equal(read(cg.open_stack(paths, dates=dates)), VALUES)


def test_undated_tiles_that_cannot_be_paired_get_a_warning():
    parts = [HALVES[0], HALVES[1][:5]]
    assert "lie side by side, as tiles do" in said(cg.open_stack(parts, crs=UTM, dates="none"))


def test_one_extent_twice_is_refused_and_merge_joins_it(front, tmp_path):
    sides = CUBE.where(CUBE.x < WEST + 240), CUBE.where(CUBE.x > WEST + 180)
    paths = tiffs(tmp_path, sides)
    with pytest.raises(Refused, match=r"is in both .* or to merge"):
        front.run("trend", paths, threshold=-0.1)
    output = front.run("trend", paths, threshold=-0.1, duplicates="merge")
    np.testing.assert_allclose(cg.load(output.path).estimate, slopes(VALUES), atol=1e-5)


@pytest.mark.parametrize("later", ["0s", "14s"])
def test_merge_joins_the_tiles_within_a_cube(later):
    east = CUBE.where(CUBE.x > WEST + 180).assign_coords(time=DATES + pd.Timedelta(later))
    cube = xarray.concat([CUBE.where(CUBE.x < WEST + 240), east], "time").sortby("time")
    np.testing.assert_array_equal(read(cg.open_stack(cube, duplicates="merge")), VALUES)


def test_last_chooses_within_a_tile_and_keeps_the_other_tiles():
    stack = cg.open_stack([HALVES[0] + 1, HALVES[1], HALVES[0]], crs=UTM, duplicates="last")
    np.testing.assert_array_equal(read(stack), VALUES)


def test_tiles_meet_at_the_antimeridian():
    cube = CUBE.rename(x="lon", y="lat").assign_coords(lat=np.arange(10) + 0.5)
    cube = cube.assign_coords(lon=(np.arange(14) + 353.5) % 360 - 180)
    result = trend([cube[:, :, 7:], cube[:, :, :7]]).to_xarray()
    np.testing.assert_allclose(result.lon % 360, np.arange(14) + 173.5)
    np.testing.assert_allclose(result.estimate.squeeze(), slopes(VALUES), atol=1e-5)


def test_half_a_cell_apart_is_another_grid_which_the_advice_mends(tmp_path):
    paths = [tiff(tmp_path / "a.tif", CUBE[:6]), tiff(tmp_path / "b.tif", CUBE[6:], east=15)]
    with pytest.raises(cg.CopeError, match=r"b\.tif is on another grid.*grid.* to coarsest"):
        cg.open_stack(paths)
    assert len(cg.open_stack(paths, grid="coarsest")) == 12


def test_larger_cells_with_the_same_centres_are_another_grid():
    with pytest.raises(cg.CopeError, match="another grid"):
        cg.open_stack([CUBE[:6], CUBE[6:, 1::3, 1::3]], crs=UTM)


def test_extents_without_a_crs_are_not_joined():
    with pytest.raises(cg.CopeError, match="Give the CRS with"):
        cg.open_stack(list(HALVES))


def test_a_far_scene_is_refused_by_name_and_a_box_reads_only_its_own(tmp_path):
    paths = [*tiffs(tmp_path, HALVES), tiff(tmp_path / "ndvi.tif", CUBE, east=300_000)]
    with pytest.raises(cg.CopeError, match=r"ndvi\.tif lies far from .*bbox"):
        cg.open_stack(paths)
    stack = cg.open_stack(paths, bbox=(*lonlat(7.5, 0.5), *lonlat(1.5, 4.5)))
    for unneeded in paths[1:]:
        open(unneeded, "w").close()
    np.testing.assert_array_equal(read(stack), VALUES[:, 2:8, 1:5])


def test_a_mask_may_be_an_array_or_tiles_on_the_union(tmp_path):
    keep = np.random.default_rng(1).random((10, 14)) < 0.7
    layer = CUBE[:1].copy(data=keep[None].astype("f4"))
    (tmp_path / "mask").mkdir()
    tiffs(tmp_path / "mask", [layer[:, 5:], layer[:, :5]])
    stack = cg.open_stack(tiffs(tmp_path, HALVES[::-1]))
    for mask in (keep, tmp_path / "mask"):
        expected = np.where(keep, slopes(VALUES), np.nan)
        np.testing.assert_allclose(trend(stack, mask=mask).estimate, expected, atol=1e-5)


def test_two_groups_are_compared_where_both_have_values():
    groups = tuple(cg.open_stack(p, crs=UTM) for p in (CUBE[:6, 2:, :11], CUBE[6:, :9, 3:]))
    keep = np.broadcast_to(np.arange(14) != 5, (10, 14))
    result = cg.cope_sets(groups, cg.Difference(), 0, n_boot=200, mask=keep)
    expected = np.full((10, 14), np.nan)
    expected[2:9, 3:11] = (VALUES[6:].mean(axis=0) - VALUES[:6].mean(axis=0))[2:9, 3:11]
    for one in (result, pickle.loads(pickle.dumps(result))):
        np.testing.assert_allclose(one.estimate, np.where(keep, expected, np.nan), atol=1e-5)


def test_members_of_different_extents_are_pooled_in_place():
    members = [cg.open_stack(CUBE[:, :, 2 - at % 3 :] * (1 + at / 10), crs=UTM) for at in range(11)]
    result = cg.cope_sets(members, cg.Ensemble(cg.Trend()), 0, n_boot=200)
    np.testing.assert_allclose(result.estimate[:, 2:], 1.5 * slopes(VALUES)[:, 2:], atol=1e-5)


def test_tiles_are_the_same_in_small_windows_and_on_a_cluster(monkeypatch):
    monkeypatch.setattr(tile_reader, "TILE_VALUES", 12 * 20)
    monkeypatch.setattr(tile_reader, "IN_MEMORY_VALUES", 0)
    parts = [CUBE[:, 4:, 5:], CUBE[:, :5], CUBE[:, 5:, :6]]
    results = [trend(cg.open_stack(parts, crs=UTM))]
    with Client(processes=False, n_workers=1, dashboard_address=None):
        results.append(trend(cg.open_stack([p.chunk(y=3, x=5) for p in parts], crs=UTM)))
    for result in results:
        np.testing.assert_allclose(result.estimate, slopes(VALUES), atol=1e-5)
