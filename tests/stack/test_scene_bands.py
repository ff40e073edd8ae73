"""Indices and quality masks, against rasterio and numpy."""

import pickle
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import cope_geo as cg
from cope_geo.stack.layers import read_layers
from cope_geo.stack.values.findings import Findings
from support import products
from support.products import write
from support.web import serving

FEW = (2016, 2018, 2020, 2022)
ROLES = ("blue", "green", "red", "nir", "swir1", "swir2")


def values_of(stack):
    layers = pickle.loads(pickle.dumps(stack._layers))
    window = tuple(slice(0, size) for size in layers.grid.shape)
    return read_layers(layers.sources, layers.layers, window, Findings(), lambda: None)


def opened(source, **options):
    """The values, the remarks and the warnings."""
    stack = cg.open_stack(source, **options)
    notes = stack._layers.notes
    return values_of(stack), " ".join(notes.remarks), " ".join(notes.warnings)


def assert_close(found, expected, tolerance=2e-6):
    np.testing.assert_allclose(found, expected, atol=tolerance)


def ratio(a, b):
    return (a - b) / (a + b)


def stored(folder, pattern):
    arrays = []
    for path in sorted(folder.rglob(pattern)):
        with rasterio.open(path) as file:
            arrays.append(file.read(1).astype(float))
    return np.array(arrays)


@pytest.mark.parametrize("writer", products.WRITERS)
def test_each_product_gives_its_ndvi_without_cloud(tmp_path, writer):
    download = writer(tmp_path, years=FEW)
    values, remarks, warnings = opened(tmp_path, index="ndvi")
    assert_close(values, download.ndvi, 6e-5)
    assert values.dtype == np.float32
    assert "quality mask dropped" in remarks
    assert not warnings


@pytest.mark.parametrize("writer", [products.landsat, products.sentinel2_cogs, products.hls])
def test_each_index_uses_the_sensors_own_bands(tmp_path, writer):
    download = writer(tmp_path, years=(2015, 2022), roles=ROLES)
    blue, green, red, nir, swir1, swir2 = map(download.reflectance.get, ROLES)
    for index, expected in {
        "EVI": 2.5 * (nir - red) / (nir + 6 * red - 7.5 * blue + 1),
        "nbr": ratio(nir, swir2),
        "ndwi": ratio(green, nir),
        "ndmi": ratio(nir, swir1),
        "swir1 - 2 * red": swir1 - 2 * red,
    }.items():
        assert_close(opened(tmp_path, index=index)[0], expected)


def test_the_share_that_was_masked_is_told(tmp_path):
    products.landsat(tmp_path, years=(2018, 2019))
    share = np.mean(stored(tmp_path, "*QA_PIXEL.TIF") != 21824)
    assert f"dropped {share:.0%} of the values" in opened(tmp_path, index="ndvi")[1]


def test_quality_may_be_none_or_the_users_own(tmp_path):
    products.landsat(tmp_path, years=(2018, 2019))
    red, nir = (stored(tmp_path, f"*{band}.TIF") * 2.75e-5 - 0.2 for band in ("B4", "B5"))
    flags, ndvi = stored(tmp_path, "*QA_PIXEL.TIF").astype(int), ratio(nir, red)
    for quality, keep in {
        "none": True,
        "(QA_PIXEL & 8) == 0": flags & 8 == 0,
        "qa_pixel != 23888 and red < 0.4": (flags != 23888) & (red < 0.4),
    }.items():
        values = opened(tmp_path, index="ndvi", quality=quality)[0]
        assert_close(values, np.where(keep, ndvi, np.nan), 2e-5)


def test_a_negative_reflectance_gives_no_ndvi_beyond_one(tmp_path):
    for year in (2018, 2019):
        write(tmp_path / f"{year}-07-15_red.tif", np.array([[-0.01, 0.1]]), "float32")
        write(tmp_path / f"{year}-07-15_nir.tif", np.array([[0.011, 0.3]]), "float32")
    assert_close(opened(tmp_path, index="ndvi")[0], [[[np.nan, 0.5]]] * 2)


def test_one_band_keeps_its_stored_numbers_but_not_its_clouds(tmp_path):
    download = products.landsat(tmp_path, years=(2018, 2020))
    nir = download.reflectance["nir"]
    values, remarks, _ = opened(tmp_path, variable="SR_B5")
    assert_close(values, (nir + 0.2) / 2.75e-5, 0.01)
    assert "to SR_B5" in remarks
    assert_close(opened(tmp_path, index="SR_B5")[0], nir)


def test_one_band_of_sentinel_2_loses_its_offset(tmp_path):
    download = products.sentinel2_safe(tmp_path, years=(2020, 2022))
    assert_close(opened(tmp_path, variable="B08")[0], 1e4 * download.reflectance["nir"], 0.01)


def test_a_ready_index_is_masked_by_the_flags_beside_it(tmp_path):
    download = products.modis(tmp_path, years=FEW)
    assert_close(opened(tmp_path)[0], 1e4 * download.ndvi, 0.6)


def test_a_band_that_changes_its_meaning_is_warned_of(tmp_path):
    products.landsat(tmp_path, years=(2015, 2020))
    assert "SR_B4 is " in opened(tmp_path, index="SR_B4")[2]
    assert not opened(tmp_path, index="red")[2]


@pytest.mark.parametrize("band", ["SR_B4", "QA_PIXEL"])
def test_a_scene_that_lacks_a_band_stays_out(tmp_path, band):
    download = products.landsat(tmp_path, years=(2018, 2019, 2020))
    next(tmp_path.rglob(f"*_20190712_*{band}.TIF")).unlink()
    values, _, warnings = opened(tmp_path, index="ndvi")
    assert_close(values, download.ndvi[[0, 2]])
    assert "1 scene lacked a band" in warnings
    assert len(opened(tmp_path, index="ndvi", quality="none")[0]) == 2 + (band == "QA_PIXEL")


def test_a_run_says_that_it_masked_nothing(tmp_path):
    products.landsat(tmp_path, years=(2018, 2019))
    assert "No quality mask" in opened(tmp_path, index="ndvi", quality="none")[1]


def test_scenes_are_not_an_ensemble(tmp_path, cli):
    products.landsat(tmp_path, years=range(2016, 2022))
    question = "mean", tmp_path, "--index", "ndvi", "--threshold", 0.5, "--boot", 100
    assert "Leave --ensemble out" in cli(*question, "--ensemble")[2]
    assert cli(*question)[0] == 0


def test_scenes_with_no_flags_are_warned_of(tmp_path):
    products.landsat(tmp_path, years=(2018, 2019))
    for path in tmp_path.rglob("*QA_PIXEL.TIF"):
        path.unlink()
    assert "Cloud was not masked" in opened(tmp_path, index="ndvi")[2]
    assert not opened(tmp_path, index="ndvi", quality="none")[2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "QA_PIXEL.*SR_B4, SR_B5. Set index= to ndvi"),
        ({"variable": "NDVI"}, "set index= to ndvi"),
        ({"index": "evi"}, r"EVI needs SR_B2 \(blue\)"),
        ({"index": "savi"}, "'savi', which no scene has.*ndvi, evi"),
        ({"index": "ndvi", "variable": "SR_B4"}, "Leave variable= out"),
        ({"index": "ndvi", "quality": "SCL == 4"}, "'SCL', which no scene has.*QA_PIXEL"),
        ({"index": "ndvi", "quality": "QA_PIXEL & 8"}, "a condition that is true"),
    ],
)
def test_refusals_name_the_remedy(tmp_path, options, words):
    products.landsat(tmp_path, years=(2018, 2019))
    with pytest.raises(cg.CopeError, match=words):
        cg.open_stack(tmp_path, **options)


@pytest.fixture
def bands():
    rng, shape = np.random.default_rng(3), (3, 4, 6)
    return {
        "red": rng.integers(500, 900, shape),
        "nir": rng.integers(2000, 4000, shape),
        "blue": rng.integers(200, 400, shape),
        "qa": rng.integers(0, 2, shape),
    }


def kept_ndvi(bands):
    return np.where(bands["qa"] == 0, ratio(bands["nir"], bands["red"]), np.nan)


@pytest.mark.parametrize(
    "name",
    [
        "{date}_{band}",
        "farm_{band}_{date}_v2",
        "{date}/{band}",
        "{band}/{date}",
        "{band}/{band}_{date}",
    ],
)
def test_files_of_no_known_product_are_grouped_by_name(tmp_path, bands, name):
    for band, layers in bands.items():
        for year, layer in zip((2018, 2019, 2020), layers):
            path = tmp_path / f"{name.format(date=f'{year}-07-15', band=band)}.tif"
            write(path, layer, "int16", nodata=0)
    files = sorted(tmp_path.rglob("*.tif"))
    values, _, warnings = opened(files, index="ndvi")
    assert_close(values, ratio(bands["nir"], bands["red"]))
    assert "quality band qa was not used" in warnings
    assert "lacked" not in warnings
    stack = cg.open_stack(files, index="ndvi", quality="qa == 0")
    assert_close(values_of(stack), kept_ndvi(bands))
    assert [stamp.date.year for stamp in stack._layers.stamps] == [2018, 2019, 2020]
    with pytest.raises(cg.CopeError, match=r"to 2\.5") as refusal:
        cg.open_stack(files, index="evi")
    red, nir, blue = (bands[band] / 1e4 for band in ("red", "nir", "blue"))
    advised = opened(files, index=str(refusal.value).split(" to ")[-1].rstrip("."))[0]
    assert_close(advised, 2.5 * (nir - red) / (nir + 6 * red - 7.5 * blue + 1))


@pytest.mark.parametrize("described", [True, False])
def test_a_raster_may_hold_all_bands_of_a_scene(tmp_path, bands, described):
    for at, year in enumerate((2018, 2019, 2020)):
        with rasterio.open(
            tmp_path / f"{year}-07-15.tif", "w", "GTiff", 6, 4, 4, "EPSG:32633",
            rasterio.Affine(30, 0, 465000, 0, -30, 5080200), "int16",
        ) as file:  # fmt: skip
            file.write(np.array([layers[at] for layers in bands.values()], "int16"))
            file.descriptions = list(bands) if described else [""] * 4
    options = {"index": "(band2 - band1) / (band2 + band1)", "quality": "band4 == 0"}
    if described:
        options = {"index": "ndvi", "quality": "qa == 0"}
        assert "qa was not used" in opened(tmp_path, variable="red")[2]
    assert_close(opened(tmp_path, **options)[0], kept_ndvi(bands))


def cube_of(bands, dates=("2020-07-15", "2021-07-15", "2022-07-15")):
    coords = {
        "time": pd.to_datetime(dates),
        "lat": 45 - np.arange(4) / 10,
        "lon": np.arange(6) / 10,
    }
    return xr.Dataset(
        {name: (list(coords), layers.astype("uint16")) for name, layers in bands.items()}, coords
    )


@pytest.mark.parametrize(
    "form", ["dataset", "dask", "dimension", "arrays", "file", "files", "years"]
)
def test_the_bands_of_a_cube(tmp_path, bands, form):
    data = cube = cube_of(bands)
    if form == "dask":
        data = cube.chunk(time=1)
    elif form == "dimension":
        data = cube.to_array("band")
    elif form == "arrays":
        data = [cube.nir, cube.red.sortby("lat"), cube.qa]
    elif form != "dataset":
        parts = {
            "file": {"cube": cube},
            "files": {name: cube[[name]] for name in cube},
            "years": {f"cube_{at}": cube.isel(time=[at]) for at in range(3)},
        }
        for name, part in parts[form].items():
            part.to_netcdf(tmp_path / f"{name}.nc")
        data = tmp_path
    assert_close(opened(data, index="ndvi", quality="qa == 0")[0], kept_ndvi(bands))
    nir = opened(data, variable="nir", quality="qa == 0")[0]
    assert_close(nir, np.where(bands["qa"] == 0, bands["nir"], np.nan))


def test_bands_are_paired_by_date(bands):
    cube = cube_of(bands)
    values, _, warnings = opened([cube.red, cube.nir[1:]], index="ndvi")
    assert_close(values, ratio(bands["nir"], bands["red"])[1:])
    assert "1 date" in warnings


@pytest.mark.parametrize("form", ["stored", "floats", "resampled", "unpacked", "stated"])
def test_a_cube_is_unpacked_once(bands, form):
    red, nir = 8000 + bands["red"], 12000 + bands["nir"]
    flags = np.where(bands["qa"], 22280, 21824)
    cube = cube_of({"SR_B4": red, "SR_B5": nir, "QA_PIXEL": flags})
    with pytest.raises(cg.CopeError, match="the names do not say which"):
        cg.open_stack(cube, index="ndvi")
    for name in ("SR_B4", "SR_B5"):
        cube[name] = {
            "stored": cube[name],
            "floats": cube[name].astype("float32"),
            "resampled": cube[name] + 0.001,
            "unpacked": cube[name] * 2.75e-5 - 0.2,
            "stated": cube[name].assign_attrs(scale_factor=2.75e-5, add_offset=-0.2),
        }[form]
    expected = np.where(bands["qa"], np.nan, ratio(nir * 2.75e-5 - 0.2, red * 2.75e-5 - 0.2))
    assert_close(opened(cube.assign_attrs(platform="Landsat 8"), index="ndvi")[0], expected)


def test_a_cube_of_sentinel_2_goes_by_the_baseline_of_each_date(bands):
    shift = np.array([1000, 0, 1000])[:, None, None]
    scl = np.where(bands["qa"], 9, 4)
    cube = cube_of({"B04": bands["red"] + shift, "B08": bands["nir"] + shift, "SCL": scl})
    assert "offset of 1000" in opened(cube, index="ndvi")[2]
    cube = cube.assign_coords({"s2:processing_baseline": ("time", ["05.00", "03.00", "04.00"])})
    values, _, warnings = opened(cube, index="ndvi")
    assert_close(values, kept_ndvi(bands))
    assert not warnings
    nir = np.where(bands["qa"], np.nan, bands["nir"])
    assert_close(opened(cube, variable="B08")[0], nir)


def test_a_cube_of_two_landsats_is_not_read_as_one(bands):
    cube = cube_of(dict(zip(("SR_B4", "SR_B5", "SR_B6", "QA_PIXEL"), bands.values())))
    with pytest.raises(cg.CopeError, match="the names do not say which"):
        cg.open_stack(cube.assign_attrs(source="Landsat 5 and Landsat 8"), index="ndvi")


@pytest.mark.parametrize("options", [{"variable": "B08"}, {"select": {"band": "B08"}}])
def test_one_band_along_a_dimension_is_masked(bands, options):
    cube = cube_of({"B08": bands["nir"], "SCL": np.where(bands["qa"], 9, 4)}).to_array("band")
    assert_close(opened(cube, **options)[0], np.where(bands["qa"], np.nan, bands["nir"]))


def test_a_band_may_be_its_own_mask(bands):
    values = opened(cube_of(bands).nir, quality="nir > 3000")[0]
    assert_close(values, np.where(bands["nir"] > 3000, bands["nir"], np.nan))


def test_classes_are_not_averaged_on_a_coarser_grid(bands):
    classes = cube_of({"cover": 1 + 2 * bands["qa"]}).cover
    assert not np.isin(opened(classes, grid="0.2deg")[0], (1, 3)).all()
    values = opened(classes.assign_attrs(flag_values=[1, 2, 3]), grid="0.2deg")[0]
    assert set(values[~np.isnan(values)]) == {1, 3}


def test_bands_on_a_server(tmp_path, monkeypatch):
    with serving(tmp_path / "served", monkeypatch) as web:
        download = products.landsat(web.folder, years=(2018, 2019), subfolders=False)
        urls = [f"{web.url}/{path.name}?key=1" for path in sorted(web.folder.glob("*.TIF"))]
        assert_close(opened(urls, index="ndvi")[0], download.ndvi)


def test_bands_that_do_not_line_up_are_refused(tmp_path):
    write(tmp_path / "2020-07-15_red.tif", np.ones((6, 6)), "int16", cell=20)
    write(tmp_path / "2020-07-15_nir.tif", np.ones((4, 4)), "int16", cell=30)
    with pytest.raises(cg.CopeError, match="does not line up"):
        cg.open_stack(tmp_path, index="ndvi")


def test_a_window_of_bands_of_two_resolutions(tmp_path):
    download = products.sentinel2_cogs(tmp_path, years=(2020, 2022), roles=("nir", "swir2"))
    stack = cg.open_stack(tmp_path, index="nbr")._layers
    window = slice(3, 8), slice(1, 10)
    values = read_layers(stack.sources, stack.layers, window, Findings(), lambda: None)
    expected = ratio(download.reflectance["nir"], download.reflectance["swir2"])
    assert_close(values, expected[:, 3:8, 1:10])


def test_a_scene_that_comes_twice_is_not_dropped_unseen(tmp_path):
    products.landsat(tmp_path / "a", years=(2018, 2019))
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    with pytest.raises(cg.CopeError, match="duplicates"):
        cg.open_stack([tmp_path / "a", tmp_path / "b"], index="ndvi")


def test_a_download_gives_the_true_decline(tmp_path, front):
    products.landsat(tmp_path / "in")
    found = front.run("trend", tmp_path / "in", index="ndvi", threshold=-0.05, direction="below")
    assert "nir = SR_B4, red = SR_B3" in found.said
    classes = found.layer("classes").to_crs(32633)
    sure = classes[classes["class"] == "confident_in"].union_all()
    assert sure.area > 0.8 * 180 * 360
    assert sure.bounds[2] < 465000 + 190


def test_the_recorded_command_repeats_the_run(tmp_path, cli):
    products.landsat(tmp_path / "in", years=range(2017, 2025))
    rule = "(QA_PIXEL & 24) == 0"
    first = cli.run("trend", tmp_path / "in", index="B5 / B4", quality=rule, threshold=-1)
    headline = cli("show", first.path)[1].splitlines()[0]
    assert "B5 / B4" in headline
    assert headline in cli(*shlex.split(first.record["command"])[1:])[1]


def test_real_sentinel_2_scenes(data):
    folder = data / "sentinel2_scl"
    red, nir, scl = (stored(folder, f"*_{band}.tif") for band in ("B04", "B08", "SCL"))
    keep = np.isin(scl, (4, 5, 6, 7)) & (red > 0) & (nir > 0)
    expected = ratio(np.where(keep, nir, np.nan), red)
    order = np.argsort([path.name.split("_")[2] for path in sorted(folder.glob("*_SCL.tif"))])
    assert_close(opened(folder, index="ndvi")[0], expected[order])


def test_a_real_landsat_scene_by_expressions(data):
    folder, day = data / "landsat8_ny", "*_20180710_"
    red, nir, flags = (stored(folder, f"{day}{band}.TIF") for band in ("B4", "B5", "BQA"))
    options = {"index": "(B5 - B4) / (B5 + B4 - 10000)", "quality": "(BQA & 17) == 0"}
    expected = np.where(flags.astype(int) & 17, np.nan, (nir - red) / (nir + red - 10000))
    assert_close(opened(folder / f"{day}*.TIF", **options)[0], expected)
