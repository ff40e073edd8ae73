"""On Python 3.9, numpy 1.20 and GDAL 3.3, as in QGIS for macOS, the plugin gives our results."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import xarray

from support import products
from support.front_ends import Output
from support.qgis_host import ROOT

SAMPLES = ROOT / "sample_rasters"
RUNS = {
    "geotiff": ("trend", "ndvi_synthetic.tif", ".tif", {"threshold": -0.01, "to_crs": "EPSG:3857"}),
    "netcdf": (
        "change",
        "A1B_north_america.nc",
        ".nc",
        {
            "baseline": "1971-1999",
            "future": "2041-2069",
            "threshold": 2,
            "regions": str(SAMPLES / "countries.geojson"),
        },
    ),
}
SCENES = {"index": "ndvi", "grid": "0.0008deg", "threshold": -0.02, "direction": "below"}


def outputs(folder, name):
    endings = {"output": ".gpkg", "rasters": RUNS[name][2], "report": ".html"}
    return {option: str(folder / (name + ending)) for option, ending in endings.items()}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """The folder of what the built plugin wrote there."""
    if not os.environ.get("COPE_GEO_OLDEST_ENV"):
        pytest.skip("set COPE_GEO_OLDEST_ENV to an environment with GDAL 3.3 (docs/development.md)")
    prefix, folder = Path(os.environ["COPE_GEO_OLDEST_ENV"]).resolve(), tmp_path_factory.mktemp("o")
    subprocess.run([sys.executable, ROOT / "qgis_plugin/package.py", folder / "p.zip"], check=True)
    with zipfile.ZipFile(folder / "p.zip") as archive:
        archive.extractall(folder)
    runs = [
        (model, [str(SAMPLES / file)], {"n_boot": 500} | options | outputs(folder, name))
        for name, (model, file, _, options) in RUNS.items()
    ]
    twin = str(folder / "twin.gpkg")
    (folder / "scenes").mkdir()
    products.landsat(folder / "scenes")
    warped = {"n_boot": 500, "rasters": str(folder / "scenes.tif")}
    runs += [
        ("trend", [str(folder / "scenes")], SCENES | warped),
        (*runs[1][:2], RUNS["netcdf"][3] | {"n_boot": 500, "threshold": 3, "output": twin}),
        ("combine", [runs[1][2]["output"], twin], {"output": str(folder / "both.gpkg")}),
    ]
    done = subprocess.run(
        [prefix / "bin/python", "-I", ROOT / "tests/support/without_qgis.py", folder],
        input=json.dumps(runs),
        capture_output=True,
        text=True,
        env={"PROJ_LIB": str(prefix / "share/proj"), "GDAL_DATA": str(prefix / "share/gdal")},
    )
    assert done.returncode == 0, done.stderr
    versions = json.loads(done.stdout.splitlines()[-1])
    assert [one.rsplit(".", 1)[0] for one in versions] == ["3.9", "1.20", "3.3"]
    return folder


def read_rasters(path):
    if path.endswith(".nc"):
        found = xarray.load_dataset(path)
        return [found[name].values for name in sorted(found.variables) if found[name].ndim]
    with rasterio.open(path) as file:
        return [*file.read(), np.array(file.transform), np.array(file.crs.to_epsg())]


def assert_same_classes(ours, theirs):
    ours, theirs = (one.layer("classes").dissolve("class") for one in (ours, theirs))
    assert len(theirs) > 1
    assert list(ours.index) == list(theirs.index)
    assert ours.crs.equals(theirs.crs, ignore_axis_order=True)
    apart = shapely.symmetric_difference(*(np.array(one.geometry) for one in (ours, theirs)))
    assert shapely.area(apart).sum() < 1e-4 * shapely.area(np.array(theirs.geometry)).sum()


@pytest.mark.parametrize("name", RUNS)
def test_a_whole_run_gives_what_the_command_gives(old, cli, tmp_path, name):
    model, file, _, options = RUNS[name]
    ours, theirs = outputs(old, name), outputs(tmp_path, name)
    assert_same_classes(Output(ours["output"]), cli.run(model, SAMPLES / file, **options, **theirs))
    for found, expected in zip(
        *(read_rasters(one["rasters"]) for one in (ours, theirs)), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)
    assert "<svg" in Path(ours["report"]).read_text("utf-8")
    if "regions" in options:
        found, expected = (
            geopandas.read_file(one["output"], layer="regions") for one in (ours, theirs)
        )
        assert list(found["verdict"]) == list(expected["verdict"])
        np.testing.assert_allclose(found["avg"], expected["avg"], rtol=1e-4)


def test_a_download_is_masked_and_warped_as_by_the_command(old, cli, tmp_path):
    cli.run("trend", old / "scenes", **SCENES, rasters=tmp_path / "scenes.tif")
    found, expected = (read_rasters(str(one / "scenes.tif"))[0] for one in (old, tmp_path))
    assert np.isfinite(expected).sum() > 9
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_results_combine_as_they_do_by_the_command(old, cli, tmp_path):
    both = tmp_path / "both.gpkg"
    assert cli("combine", old / "netcdf.gpkg", old / "twin.gpkg", "-o", both)[0] == 0
    assert_same_classes(Output(old / "both.gpkg"), Output(both))
