"""From a folder of downloads to a listing and a map, with no layer loaded first."""

import json
import random
import re

import numpy as np
import pytest

from support import products
from support.fields import dataset, noisy_ramp, save, save_tiff
from support.front_ends import Output

TREND = {"INDEX": "ndvi", "THRESHOLD": "-0.05", "DIRECTION": 1, "REPLICATES": 500}


def share_that_falls(path):
    classes = Output(path).layer("classes")
    return Output(path).layer("inner").area.sum() / classes.area.sum()


def info(cli, *words):
    status, out, error = cli("info", *words, "--json")
    assert status == 0, error
    return json.loads(out)


@pytest.mark.qgis
def test_a_folder_picked_in_the_window_gives_the_map(qgis, tmp_path):
    folder, output = products.landsat(tmp_path / "downloads").folder, tmp_path / "a.gpkg"
    given = TREND | {"FOLDER": str(folder), "GEOPACKAGE": str(output)}
    assert "Classes" in qgis.call("run_from_dialog", "trend", given)["layers"]
    assert share_that_falls(output) == pytest.approx(0.5, abs=0.08)
    log = qgis.call("run_from_dialog", "describe", {"FOLDER": str(folder)})["log"]
    assert re.search(r"Sensors: +Landsat 8, Landsat 9", log)
    assert "(INDEX) to ndvi or" in log


@pytest.mark.qgis
def test_every_file_of_a_download_in_any_order_gives_the_map(qgis, tmp_path):
    folder, output = tmp_path / "downloads", tmp_path / "a.gpkg"
    products.sentinel2_safe(folder, years=range(2017, 2025))
    (folder / "scene_thumb_small.jpeg").write_bytes(b"\xff\xd8\xff\xe0")
    files = sorted(str(path) for path in folder.rglob("*") if path.is_file())
    random.Random(0).shuffle(files)
    given = TREND | {"INPUT": files, "GEOPACKAGE": str(output)}
    answer = qgis.call("run_from_dialog", "trend", given)
    assert "Classes" in answer["layers"], answer["log"]
    assert share_that_falls(output) == pytest.approx(0.5, abs=0.08)


@pytest.mark.qgis
def test_each_group_of_a_difference_may_be_a_folder(qgis, tmp_path):
    given = {"THRESHOLD": "1", "REPLICATES": 500, "OUTPUT": "TEMPORARY_OUTPUT"}
    for name, level in (("BEFORE", 0), ("AFTER", 9)):
        (tmp_path / name).mkdir()
        save_tiff(tmp_path / name / "a.tif", noisy_ramp(8, (4, 4), level) + level)
        given[f"{name}_FOLDER"] = str(tmp_path / name)
    script = f"results = processing.run('cope:difference', {given!r}); del results['OUTPUT']"
    results = qgis.call("run_script", script, tmp_path)
    assert results["AREA_INNER"] == pytest.approx(results["AREA_VALID"])
    del given["AFTER_FOLDER"]
    assert "(AFTER_FOLDER)" in qgis.call("run", "difference", given)["error"]


def test_the_products_are_listed_and_the_index_that_is_offered_works(cli, tmp_path):
    folder = products.landsat(tmp_path / "a", roles=("red", "nir", "swir2")).folder
    next(folder.glob("LC09*/*B7.TIF")).unlink()
    old, new = sorted(info(cli, folder)["products"], key=lambda one: one["sensors"])
    assert (old["sensors"], old["tiles"], old["dates"][0]) == (
        ["Landsat 7"], ["190028"], "2013-07-12"
    )  # fmt: skip
    assert (new["scenes"], new["bands"]["SR_B5"], new["bands"]["SR_B7"]) == (8, 8, 7)
    assert set(new["indices"]) == {"ndvi", "nbr"}
    facts = info(cli, folder, "--index", "ndvi")
    assert (facts["n"], len(facts["products"])) == (12, 2)


def test_variables_told_apart_by_file_names_are_each_described(cli, tmp_path):
    for year in (2001, 2002, 2003):
        for name, level in (("evi", 1.0), ("ndvi", 2.0)):
            save_tiff(tmp_path / f"{name}_{year}.tif", np.full((3, 3), level))
    each = {one["variable"]: (one["n"], one["range"]) for one in info(cli, tmp_path)["each"]}
    assert each == {"evi": (3, [1, 1]), "ndvi": (3, [2, 2])}


def test_a_netcdf_file_for_each_variable_is_described(cli, tmp_path):
    data = dataset()
    (own,) = (name for name in data.data_vars if data[name].ndim == 3)
    for name in ("rain", "wind"):
        save(data.rename({own: name}), tmp_path / f"{name}.nc")
    assert [one["variable"] for one in info(cli, tmp_path)["each"]] == ["rain", "wind"]
    assert "give only its files" in cli("info", tmp_path)[1]


def test_the_variables_of_one_raster_are_each_described(cli, tmp_path):
    names = [f"{year}_{name}" for year in (2001, 2002) for name in ("red", "nir")]
    path = save_tiff(tmp_path / "a.tif", noisy_ramp(4), descriptions=names)
    assert info(cli, path)["variables"] == ["red", "nir"]


def test_rasters_on_several_grids_are_said_to_need_one(cli, tmp_path):
    for year, cell in ((2001, 30), (2002, 30), (2003, 45)):
        products.write(tmp_path / f"ndvi_{year}.tif", np.ones((6, 6)), "float32", cell=cell)
    assert "needs --grid" in cli("info", tmp_path)[1]
    assert info(cli, tmp_path, "--grid", "coarsest")["n"] == 3
