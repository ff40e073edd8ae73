"""A folder stands for the scenes in it, however they were unpacked."""

import os
import tarfile

import pytest

import cope_geo as cg
from cope_geo.stack.paths import expand
from support import products


def names(folder):
    return [os.path.basename(path) for path in expand(str(folder))]


def test_a_safe_product_gives_each_band_once_at_its_finest_and_no_pictures_or_masks(tmp_path):
    products.sentinel2_safe(tmp_path, years=[2020], roles=("red", "nir", "swir1"))
    bands = ["B04_10m", "B08_10m", "B11_20m", "SCL_20m"]
    expected = [f"T33TVL_20200712T100031_{band}.jp2" for band in bands]
    assert names(tmp_path) == names(next(tmp_path.iterdir())) == expected
    assert names(tmp_path / "*.SAFE") == names(next(tmp_path.glob("*/MTD*.xml"))) == expected


def test_links_are_followed_once(tmp_path):
    products.landsat(tmp_path / "disk", years=[2020])
    (tmp_path / "top").mkdir()
    for name in ("a", "b"):
        (tmp_path / "top" / name).symlink_to(tmp_path / "disk")
    (tmp_path / "disk" / "loop").symlink_to(tmp_path / "top")
    assert len(names(tmp_path / "top")) == 4


def test_a_folder_with_rasters_of_its_own_leaves_its_subfolders_alone(tmp_path):
    products.landsat(tmp_path, years=[2020])
    products.write(tmp_path / "ndvi_2020.tif", products.TRUE_SLOPE, "float32")
    assert names(tmp_path) == ["ndvi_2020.tif"]


@pytest.mark.parametrize("layout", ["{0}/ndvi_{0}.tif", "ndvi_{0}.tif"])
def test_results_written_into_the_folder_are_not_read_as_data(tmp_path, cli, layout):
    folder = tmp_path / "in"
    for year, values in zip(products.YEARS, products.modis(tmp_path / "other").ndvi):
        products.write(folder / layout.format(year), values, "float32")
    before = names(folder)
    for output in ("result.tif", "result.nc", "again.tif"):
        cli.run("trend", folder, threshold=0, output=folder / "a.gpkg", rasters=folder / output)
    assert (folder / "result.nc").exists()
    assert names(folder) == before


def test_a_folder_of_archives_is_refused_with_advice_that_works(tmp_path):
    products.landsat(tmp_path / "scene", years=[2020])
    folder = tmp_path / "downloads"
    folder.mkdir()
    with tarfile.open(folder / "scene.tar", "w") as archive:
        archive.add(tmp_path / "scene", "scene")
    with pytest.raises(cg.CopeError, match=r"scene\.tar\. Unpack"):
        names(folder)
    (tmp_path / "scene").rename(folder / "scene")
    assert len(names(folder)) == 4
