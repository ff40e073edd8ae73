"""District averages, against plain computations."""

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import xarray
from cases import promises
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import cope_geo as cg
from cope_geo.analysis import sweep, tile_reader
from cope_geo.backend.toolkit import Toolkit
from cope_geo.job.settings import Settings
from cope_geo.stack.space.grid import from_transform
from cope_geo.vector.area import cell_areas
from cope_geo.vector.cover import cover
from cope_geo.vector.shapes import Shapes
from cope_geo.vector.user_shapes import UserShapes

FIELDS = ["avg", "avg_low", "avg_high"]
pytestmark = pytest.mark.filterwarnings("ignore::cope_geo.CopeWarning")


def cube(lon=None, lat=None, seed=0):
    lon = np.arange(12) + 0.5 if lon is None else lon
    lat = np.arange(69.5, 59, -1) if lat is None else lat
    noise = np.random.default_rng(seed).normal(size=(30, len(lat), len(lon)))
    values = noise + np.linspace(-1, 1, len(lon)) + lat[:, None] - lat.mean()
    return xarray.DataArray(values, {"lat": lat, "lon": lon}, ("run", "lat", "lon"))


def table(data, *shapes, **options):
    result = cg.cope_sets(data, **{"threshold": 0, "n_boot": 1000, **options})
    return result.by_region(geopandas.GeoSeries(shapes, crs=4326))


def series(part):
    return part.weighted(np.cos(np.radians(part.lat))).mean(["lat", "lon"]).values


def test_one_region_gets_students_interval_of_its_own_series():
    data = cube()
    row = table(data, shapely.box(2, 61, 9, 68)).iloc[0]
    own = series(data.sel(lon=slice(2, 9), lat=slice(68, 61)))
    assert row.avg == pytest.approx(own.mean(), abs=1e-3)
    half = stats.t.ppf(0.95, 29) * stats.sem(own)
    assert (row.avg_high - row.avg_low) / 2 == pytest.approx(half, rel=0.06)


def test_correlation_between_districts_counts():
    strips = [shapely.box(x, 60, x + 1, 70) for x in range(12)]
    alone, twins, apart = (
        np.ptp(table(cube(), *shapes)[FIELDS].values[0])
        for shapes in (strips[:1], strips[:1] * 12, strips)
    )
    assert twins == pytest.approx(alone)
    assert apart > 1.4 * alone


def test_small_regions_points_lines_and_gaps():
    data = cube()
    data[:, 0, :2] = np.nan
    data[:6, 1, 0] = np.nan
    found = table(
        data,
        shapely.box(5.2, 64.2, 5.21, 64.21),
        shapely.Point(5.7, 64.7),
        shapely.LineString([(3.5, 64.5), (5.5, 64.5)]),
        shapely.box(0, 68, 2, 70),
        shapely.box(0, 69, 2, 70),
    )
    means = data.mean("run")
    cell = float(means.sel(lon=5.5, lat=64.5))
    expected = [cell, cell, means[5, 3:6].mean(), means[1, :2].mean(), np.nan]
    np.testing.assert_allclose(found.avg, np.array(expected, float), atol=1e-6)
    assert list(found.avg_passes[3:]) == ["yes", "undecided"]


@pytest.mark.parametrize(("direction", "passes"), [("above", "yes no"), ("below", "no yes")])
def test_passing_follows_the_direction(direction, passes):
    shapes = shapely.box(0, 67, 12, 70), shapely.box(0, 59, 12, 62), shapely.box(0, 64, 12, 65)
    found = table(cube(), *shapes, direction=direction)
    assert list(found.avg_passes) == [*passes.split(), "undecided"]


def test_a_region_across_the_seam_of_a_0_to_360_grid():
    data = cube(lon=np.arange(5.0, 360, 10))
    row = table(data, shapely.box(-20, 60, 10, 63)).iloc[0]
    own = series(data.sel(lon=[345, 355, 5], lat=slice(63, 60)))
    assert row.avg == pytest.approx(own.mean(), abs=1e-3)


def test_a_curvilinear_grid_gives_what_its_plain_twin_gives():
    data, shape = cube(), shapely.Point(6, 64).buffer(3)
    lon, lat = np.meshgrid(data.lon, data.lat)
    lon = lon + 1e-3 * np.sin(lat)
    places = {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}
    curved = xarray.DataArray(data.values, places, ("run", "j", "i"))
    np.testing.assert_allclose(table(curved, shape)[FIELDS], table(data, shape)[FIELDS], atol=0.01)


@pytest.mark.parametrize("width", [12, 360])
def test_a_rotated_pole_takes_the_cells_in_the_region(width):
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    data = cube(np.arange(width) + 0.5, np.arange(-5.0, 6)).rename(lat="rlat", lon="rlon")
    data = data.assign_coords(pole=((), 0, mapping)).assign_attrs(grid_mapping="pole")
    result = cg.cope_sets(data, threshold=0, n_boot=500)
    shapes = [shapely.box(-180, -90, 180, 90), shapely.Point(19, 50.75).buffer(0.01)]
    found = result.by_region(geopandas.GeoSeries(shapes, crs=4326))
    np.testing.assert_allclose(found.avg, [data.mean(), data[:, 5, 0].mean()], atol=2e-3)


def test_no_event_is_no_proof_of_none():
    data = cube()
    data[:] = np.random.default_rng(0).random(data.shape) < 0.4 * (data.lon.values > 6)
    row = table(data, shapely.box(0, 60, 1, 61), threshold=0.02).iloc[0]
    assert (row.avg, row.avg_low, row.avg_passes) == (0, 0, "undecided")


def test_tiles_change_nothing(monkeypatch):
    data = cube(np.linspace(0, 12, 70), np.linspace(70, 60, 60))
    shapes = shapely.Point(6, 64).buffer(3), shapely.box(0, 60, 7, 66)
    whole = table(data, *shapes, tolerance=0.1)
    monkeypatch.setattr(tile_reader, "TILE_VALUES", 30 * 400)
    monkeypatch.setattr(sweep, "_SMALL_VALUES", 30 * 400)
    fields = [*FIELDS, "share_in", "share_out"]
    np.testing.assert_allclose(
        table(data, *shapes, tolerance=0.1)[fields], whole[fields], atol=1e-5
    )


@pytest.mark.parametrize("fate", ["removed", "changed"])
def test_verdicts_outlive_the_data(tmp_path, fate):
    path, place = tmp_path / "cube.tif", rasterio.Affine(1, 0, 0, 0, -1, 70)

    def write(seed):
        with rasterio.open(path, "w", "GTiff", 12, 11, 30, 4326, place, "float64") as file:
            file.write(cube(seed=seed).values)

    write(0)
    result = cg.cope_sets(path, threshold=0, n_boot=500)
    path.unlink() if fate == "removed" else write(1)
    with pytest.warns(cg.CopeWarning, match="no averages"):
        found = result.by_region(geopandas.GeoSeries([shapely.box(0, 68, 9, 70)], crs=4326))
    assert (found.verdict[0], np.isnan(found.avg[0])) == ("all_in", True)


@settings(max_examples=40, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([1, -1]), st.sampled_from([0, 0.3]))
def test_each_cell_gets_its_exact_share(seed, up, turn):
    place = rasterio.Affine(1, turn, 0, turn, up, -3 * up)
    grid = from_transform((6, 7), place.to_gdal(), None)
    x, y, radius = np.random.default_rng(seed).uniform([0, -3, 0.1], [7, 3, 6])
    shape = shapely.Point(x, y).buffer(radius, 2) - shapely.Point(x, y).buffer(radius / 3, 1)
    rings = [np.array(ring.coords) for ring in (shape.exterior, *shape.interiors)]
    none = Shapes.build([])
    found = np.zeros(grid.shape)
    features = UserShapes(Shapes.build([rings]), none, none, np.zeros(1), np.zeros(1))
    for _, row, start, stop, share in zip(*cover(features, grid, Toolkit())):
        found[row, start:stop] += share
    for (row, col), share in np.ndenumerate(found):
        cell = shapely.Polygon(
            [place * (col + a, row + b) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
        )
        assert share == pytest.approx((cell & shape).area / cell.area, abs=1e-7)


def test_cells_of_a_projection_weigh_by_their_area_on_the_ground():
    areas = cell_areas(from_transform((300, 2), (0, 3e4, 0, 9e6, 0, -3e4), "EPSG:3857"))
    latitude = np.arctan(np.sinh((9e6 - 1.5e4) / 6378137))
    assert areas[0, 0] / areas[-1, 0] == pytest.approx(np.cos(latitude) ** 2, rel=0.015)


def test_twenty_districts_are_covered_together():
    found = promises.measure_districts(promises.cases()["years-25"], 100, Settings(0, n_boot=300))
    assert 0.83 <= found.covered <= 0.99
