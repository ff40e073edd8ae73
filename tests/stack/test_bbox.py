"""A box, or a small mask, limits what is read, and gives what a clipped file would."""

import shlex
import tracemalloc

import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import Transformer

import cope_geo as cg
from cope_geo.analysis import tile_reader
from cope_geo.backend.in_memory import HeldArrays
from support.front_ends import Output, Refused

pytestmark = pytest.mark.filterwarnings("ignore::cope_geo.CopeWarning")
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +datum=WGS84"
UTM = rasterio.Affine(1000, 0, 450_000, 0, -1000, 5_150_000)


def noise(*shape):
    return np.random.default_rng(0).normal(np.linspace(-1, 1, shape[-1]), 1, (12, *shape))


def world(start=0):
    coords = {"lat": np.arange(-87.5, 90, 5), "lon": np.arange(start + 2.5, start + 360, 5)}
    return xr.DataArray(noise(36, 72), coords, ("layer", "lat", "lon"), name="v")


def sets(data, bbox=None, **options):
    return cg.cope_sets(cg.open_stack(data, bbox=bbox), threshold=0, n_boot=500, **options)


def write(path, values, crs, transform):
    count, height, width = values.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, crs, transform, "float64") as file:
        file.write(values)
    return path


def held(box, lon, lat):
    return ((lon - box[0]) % 360 <= (box[2] - box[0]) % 360) & (box[1] <= lat) & (lat <= box[3])


def check_window(result, values, inside):
    rows, cols = (slice(at.min(), at.max() + 1) for at in np.nonzero(inside))
    expected = np.where(inside, values.mean(axis=0), np.nan)[rows, cols]
    np.testing.assert_allclose(result.estimate, expected, atol=1e-5)
    return rows, cols


@pytest.fixture
def cells_read(monkeypatch):
    counts, read = [], HeldArrays.read

    def counting(self, name, key=()):
        values = read(self, name, key)
        counts.append(values.size // 12 if values.ndim == 3 else 0)
        return values

    monkeypatch.setattr(HeldArrays, "read", counting)
    return counts


@pytest.mark.parametrize(
    ("start", "west", "east"),
    [(0, 150, 200), (0, -20, 30), (0, 340, 30), (-180, 160, -150), (-180, 160, 210)],
)
def test_a_box_equals_the_clipped_data(start, west, east, cells_read):
    data = world(start)
    result = sets(data, (west, 10, east, 40))
    assert sum(cells_read) == 60
    lon = (west + 180) % 360 - 180 + np.arange(2.5, 50, 5)
    clipped = data.sel(lat=slice(10, 40), lon=(lon - start) % 360 + start).assign_coords(lon=lon)
    expected = sets(clipped)
    assert result.critical_value == expected.critical_value
    xr.testing.assert_allclose(result.to_xarray(), expected.to_xarray())
    assert result.classes().geom_equals_exact(expected.classes(), 1e-9).all()


@pytest.mark.parametrize(
    ("crs", "transform", "box"),
    [
        ("EPSG:32633", UTM, (14.6, 46.1, 14.9, 46.3)),
        ("EPSG:32633", UTM, (-60, -50, 14.9, 46.3)),
        ("EPSG:32633", UTM * rasterio.Affine.rotation(20), (14.5, 46.1, 14.8, 46.3)),
        ("EPSG:3413", rasterio.Affine(1e5, 0, -3e6, 0, -1e5, 3e6), (150, 70, -150, 90)),
        ("EPSG:3857", rasterio.Affine(667_916, 0, -20_037_480, 0, -1e5, 3e6), (150, 0, -150, 9)),
        (ROTATED, rasterio.Affine(0.5, 0, -15, 0, -0.5, 15), (10, 45, 20, 52)),
    ],
)
def test_any_crs_gives_the_smallest_window(tmp_path, crs, transform, box):
    values = noise(60, 60)
    x, y = transform * np.meshgrid(np.arange(60) + 0.5, np.arange(60) + 0.5)
    inside = held(box, *Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y))
    path = write(tmp_path / "all.tif", values, crs, transform)
    result = sets(path, box)
    rows, cols = check_window(result, values, inside)
    moved = transform * rasterio.Affine.translation(cols.start, rows.start)
    part = np.where(inside, values, np.nan)[:, rows, cols]
    clipped = sets(write(tmp_path / "part.tif", part, crs, moved))
    assert result.critical_value == pytest.approx(clipped.critical_value)
    np.testing.assert_allclose(result.classes().bounds, clipped.classes().bounds, atol=1e-3)


def test_a_curvilinear_grid_with_a_mask_on_the_whole_of_it():
    col, row = np.meshgrid(np.arange(30.0), np.arange(20.0))
    lon, lat, values = 165 + col + 0.21 * row, 10 + row + 0.11 * col, noise(20, 30)
    coords = {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}
    data, box = xr.DataArray(values, coords, ("layer", "j", "i")), (175, 15, -175, 22)
    check_window(sets(data, box, mask=data[0] < 99), values, held(box, lon, lat))
    tiny = sets(data, (lon[5, 5] + 0.1, lat[5, 5] + 0.1, lon[5, 5] + 0.2, lat[5, 5] + 0.2))
    assert tiny.estimate[np.isfinite(tiny.estimate)] == pytest.approx([values[:, 5, 5].mean()])


def test_a_box_smaller_than_a_cell_keeps_that_cell(tmp_path):
    data = world()
    assert sets(data, (0.1, 0.1, 0.2, 0.2)).estimate == pytest.approx(data[:, 18, 0].mean().item())
    path = write(tmp_path / "a.tif", noise(60, 60), "EPSG:32633", UTM)
    assert cg.open_stack(path, bbox=(14.7, 46.2, 14.70001, 46.20001)).shape == (12, 1, 1)


def test_stacks_that_are_laid_out_differently_share_a_box():
    data, box = world(), (-20, 10, 30, 40)
    other = (data + 1).roll(lon=36, roll_coords=True).isel(lat=slice(None, None, -1))
    pair = cg.open_stack(data, bbox=box), cg.open_stack(other, bbox=box)
    result = cg.cope_sets(pair, cg.Difference(), 0, n_boot=500)
    np.testing.assert_allclose(result.estimate, np.ones((6, 10)), atol=1e-5)


def test_an_array_mask_has_the_shape_of_the_window_or_of_the_file():
    data, box = world(), (-20, 10, 30, 40)
    whole = np.ones((36, 72), bool)
    whole[:, 0] = False
    window = np.broadcast_to(np.arange(10) != 4, (6, 10))
    for mask in (whole, window):
        np.testing.assert_array_equal(np.isfinite(sets(data, box, mask=mask).estimate), window)
    with pytest.raises(cg.CopeError, match=r"\(6, 10\) or \(36, 72\)"):
        sets(data, box, mask=whole[1:])


@pytest.mark.parametrize("limits", [[], ["IN_MEMORY"], ["IN_MEMORY", "_LARGEST_TILE"]])
def test_a_small_mask_limits_what_is_read(limits, cells_read, monkeypatch):
    data, mask = world(), np.zeros((36, 72), bool)
    mask[10:15, :4] = mask[10:15, -4:] = True
    expected = sets(data.where(mask))
    for name in limits:
        monkeypatch.setattr(tile_reader, f"{name}_VALUES", 0)
    cells_read.clear()
    result = sets(data, mask=mask)
    assert max(cells_read) == 20
    assert sum(cells_read) <= 200
    np.testing.assert_allclose(result.statistic, expected.statistic, rtol=1e-5)


def test_dask_reads_only_the_chunks_of_the_window():
    distributed = pytest.importorskip("distributed")
    data, box = world(), (-20, 10, 30, 40)

    def only_near_the_seam(block, block_info=None):
        assert block_info[0]["chunk-location"][2] in (0, 5)
        return block

    lazy = data.chunk(lon=12)
    lazy = lazy.copy(data=lazy.data.map_blocks(only_near_the_seam, meta=np.empty((0, 0, 0))))
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None):
        result = sets(lazy, box)
    np.testing.assert_allclose(result.statistic, sets(data, box).statistic, rtol=1e-5)


def test_a_small_box_in_a_huge_raster_needs_little_memory(tmp_path):
    path, transform = tmp_path / "huge.tif", rasterio.Affine(10, 0, 0, 0, -10, 5_600_000)
    layout = {"tiled": True, "sparse_ok": True, "blockxsize": 1024, "blockysize": 1024}
    size = 100_000
    rasterio.open(
        path, "w", "GTiff", size, size, 3, "EPSG:32633", transform, "uint8", **layout
    ).close()
    with pytest.raises(cg.CopeError, match=r"limit.*bbox"):
        cg.open_stack(path)
    tracemalloc.start()
    shape = cg.open_stack(path, bbox=(15, 46, 15.01, 46.01)).shape
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shape == (3, 111, 77)
    assert peak < 50e6


@pytest.mark.parametrize(
    ("box", "words"),
    [
        ((100, 0, 110, 10), r"does not overlap .* within 14\.3"),
        ((14, 47, 15, 46), "south above its north"),
        ((450_000, 5_100_000, 460_000, 5_110_000), "even if the raster is projected"),
        ((1, 2, 3), "four numbers"),
        ((1, 2, 3, np.nan), "four numbers"),
    ],
)
def test_refusals(tmp_path, box, words):
    with pytest.raises(cg.CopeError, match=words):
        cg.open_stack(write(tmp_path / "a.tif", noise(60, 60), "EPSG:32633", UTM), bbox=box)


def test_the_recorded_command_repeats_the_box(front, cli, tmp_path):
    world(-180).to_netcdf(path := tmp_path / "world.nc")
    box = "160,-40,-150,-10" if front is cli else "160,-150,-40,-10 [EPSG:4326]"
    first = front.run("mean", path, threshold=0, bbox=box)
    assert first.record["settings"]["bbox"] == "160,-40,-150,-10"
    assert [bool(at) for at in first.classes_at([(170, -20), (-160, -20), (0, -20)])] == [1, 1, 0]
    assert cli(*shlex.split(first.record["command"])[1:], "-o", tmp_path / "again.gpkg")[0] == 0
    assert Output(tmp_path / "again.gpkg").record["a"] == pytest.approx(first.record["a"])


@pytest.mark.parametrize("box", ["-20,10,30,40", "\N{MINUS SIGN}20,10,30,40"])
def test_info_takes_a_negative_first_number(cli, tmp_path, box):
    world().to_netcdf(tmp_path / "world.nc")
    assert "6 rows x 10 columns" in cli("info", "--bbox", box, tmp_path / "world.nc")[1]


@pytest.mark.qgis
def test_an_extent_in_another_crs(plugin, tmp_path):
    world().to_netcdf(path := tmp_path / "world.nc")
    for extent, expected in (
        ("-2226390,3339585,0,4865942 [EPSG:3857]", (-20, 0, 30, 40)),
        ("-2e6,2e6,-2e6,2e6 [EPSG:3413]", (-180, 64.3, 180, 90)),
    ):
        box = plugin.run("mean", path, threshold=0, bbox=extent).record["settings"]["bbox"]
        assert [float(number) for number in box.split(",")] == pytest.approx(expected, abs=0.1)
    with pytest.raises(Refused, match="EXTENT"):
        plugin.run("mean", path, threshold=0, bbox="somewhere")
