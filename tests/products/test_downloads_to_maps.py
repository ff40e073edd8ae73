"""An imitation of each product gives its true index and slope, in every front end."""

import numpy as np
import pytest
import rasterio

import cope_geo as cg
from support import products
from support.reading import read, read_with_warnings, said

ROLES = ("blue", "green", "red", "nir", "swir1", "swir2")


@pytest.fixture(scope="module", params=products.WRITERS, ids=lambda writer: writer.__name__)
def download(request, tmp_path_factory):
    return request.param(tmp_path_factory.mktemp("downloads"))


def true_slopes(download):
    years = np.array([date.year for date in download.dates])
    cells = download.ndvi.reshape(len(years), -1).T
    slopes = [np.polyfit(years[np.isfinite(v)], v[np.isfinite(v)], 1)[0] for v in cells]
    return 10 * np.reshape(slopes, products.TRUE_SLOPE.shape)


def test_ndvi_and_its_mask_are_those_that_were_written(download):
    stack = cg.open_stack(download.folder, index="ndvi")
    np.testing.assert_allclose(read(stack), download.ndvi, atol=6e-5)
    assert "BOA_ADD_OFFSET" not in said(stack)


def test_python_gives_the_true_slope(download):
    stack = cg.open_stack(download.folder, index="ndvi")
    result = cg.cope_sets(stack, cg.Trend(), -0.05, direction="below", n_boot=200)
    np.testing.assert_allclose(result.estimate, true_slopes(download), atol=5e-4)


def test_a_front_end_gives_the_true_slope(front, download, tmp_path):
    rasters = tmp_path / "result.tif"
    front.run("trend", download.folder, index="ndvi", threshold=-0.05, rasters=rasters)
    with rasterio.open(rasters) as file:
        slope = file.read(file.descriptions.index("estimate") + 1)
    np.testing.assert_allclose(slope, true_slopes(download), atol=5e-4)
    assert abs(slope - products.TRUE_SLOPE).mean() < 0.01


@pytest.mark.parametrize("writer", [products.landsat, products.sentinel2_safe, products.hls])
def test_each_index_uses_the_sensors_own_bands(writer, tmp_path):
    known = writer(tmp_path, years=(2016, 2019, 2022), roles=ROLES).reflectance
    blue, green, red, nir, swir1, swir2 = (known[role] for role in ROLES)
    expected = {
        "evi": 2.5 * (nir - red) / (nir + 6 * red - 7.5 * blue + 1),
        "nbr": (nir - swir2) / (nir + swir2),
        "ndwi": (green - nir) / (green + nir),
        "ndmi": (nir - swir1) / (nir + swir1),
    }
    for index, values in expected.items():
        found = read(cg.open_stack(tmp_path, index=index))
        np.testing.assert_allclose(found, values, atol=1e-5, err_msg=index)


def test_an_offset_in_doubt_is_warned_of_until_the_files_are_tagged(tmp_path):
    def warned():
        stack = cg.open_stack(tmp_path, index="ndvi")
        return said(stack) + read_with_warnings(stack)[1]

    products.sentinel2_cogs(tmp_path, years=(2020, 2021, 2023), items=False)
    assert "BOA_ADD_OFFSET" in warned()
    for path in tmp_path.glob("*/*.tif"):
        with rasterio.open(path, "r+") as file:
            file.update_tags(BOA_ADD_OFFSET=0)
    assert "BOA_ADD_OFFSET" not in warned()


def test_real_sentinel_2_scenes_equal_a_plain_computation(data):
    def band(name):
        for path in sorted(folder.glob(f"*_{name}.tif"), key=lambda path: path.name[10:]):
            with rasterio.open(path) as file:
                yield file.read(1, masked=True).astype(float).filled(np.nan)

    folder = data / "sentinel2_scl"
    red, nir, classes = (np.array(list(band(name))) for name in ("B04", "B08", "SCL"))
    expected = np.where((classes >= 4) & (classes <= 7), (nir - red) / (nir + red), np.nan)
    np.testing.assert_allclose(read(cg.open_stack(folder, index="ndvi")), expected, atol=1e-6)
