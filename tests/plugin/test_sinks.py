"""Layer outputs that go to files, in a real QGIS."""

import sqlite3
from contextlib import closing

import geopandas
import pyogrio
import pytest
from shapely import box

from support.fields import noisy_ramp, save_tiff

pytestmark = pytest.mark.qgis
MINE = geopandas.GeoDataFrame({"name": ["mine"]}, geometry=[box(10, 45, 14, 49)], crs=4326)
CANCEL = """
import glob
from qgis.core import QgsProcessingException, QgsProcessingFeedback
class Watching(QgsProcessingFeedback):
    def isCanceled(self):
        return bool(glob.glob(".cope-geo-*/inner.*"))
try:
    results = str(processing.run("cope:mean", {}, feedback=Watching()))
except QgsProcessingException as error:
    results = str(error)
"""


@pytest.fixture
def question(tmp_path):
    path = save_tiff(tmp_path / "a.tif", noisy_ramp(shape=(12, 12)))
    return {"INPUT": [str(path)], "THRESHOLD": "0", "REPLICATES": 500}


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["p.gpkg", "p"])
def test_a_geopackage_with_the_users_layers_is_refused(qgis, question, tmp_path, name):
    qgis.call("run", "mean", question | {"OUTPUT": tmp_path / name})
    MINE.to_file(tmp_path / "p.gpkg", layer="roads")
    before = contents(tmp_path)
    answer = qgis.call("run", "mean", question | {"OUTPUT": tmp_path / name})
    assert "its layers roads would be lost" in answer["error"]
    assert contents(tmp_path) == before


def test_a_layer_is_added_to_a_geopackage_but_replaces_only_ours(qgis, question, tmp_path):
    path = tmp_path / "p.gpkg"
    MINE.to_file(path, layer="roads")
    errors = [
        qgis.call(
            "run", "mean", question | {"OUTPUT": f"ogr:dbname='{path}' table=\"{table}\" (geom)"}
        ).get("error", "")
        for table in ("risk", "risk", "Roads")
    ]
    assert (errors[:2], "holds roads" in errors[2]) == (["", ""], True)
    assert set(pyogrio.list_layers(path)[:, 0]) == {"roads", "risk"}


@pytest.mark.parametrize("name", ["o.gpkg", "o.shp", "o.geojson"])
def test_an_earlier_sink_is_replaced_and_loaded_styled(qgis, question, tmp_path, name):
    for threshold in ("0", "0.25"):
        run = question | {"OUTPUT": tmp_path / name, "THRESHOLD": threshold}
        answer = qgis.call("run_and_load", "mean", run)
    (legend,) = answer["layers"].values()
    assert ("0.25" in legend["labels"][0], legend["drawn"] > 0) == (True, True)
    assert answer["results"]["OUTPUT"] == str(tmp_path / name)
    assert set(geopandas.read_file(tmp_path / name)["threshold"]) == {0.25}


def test_a_sink_that_is_loaded_is_replaced_and_keeps_the_users_style(qgis, question, tmp_path):
    run = question | {"OUTPUT": str(tmp_path / "o.gpkg")}
    script = f"""
from qgis.core import QgsVectorLayer
layer = QgsVectorLayer(processing.run("cope:mean", {run})["OUTPUT"], "old", "ogr")
layer.saveStyleToDatabase("mine", "", True, "")
results = processing.run("cope:mean", {run | {"THRESHOLD": "0.25"}})["OUTPUT"]
del layer
"""
    path = qgis.call("run_script", script, tmp_path)
    assert set(geopandas.read_file(path, layer="o")["threshold"]) == {0.25}
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT styleName FROM layer_styles").fetchall() == [("mine",)]


@pytest.mark.parametrize(
    ("key", "name", "layer"),
    [
        ("GEOPACKAGE", "all.gpkg", "|layername=classes"),
        ("OUTPUT", "o.gpkg", "|layername=o"),
        ("OUTPUT", "o.gpkg", ""),
    ],
)
def test_a_loaded_layer_gets_the_new_run(qgis, question, tmp_path, key, name, layer):
    run, source = question | {key: tmp_path / name}, f"{tmp_path / name}{layer}"
    qgis.call("run", "mean", run)
    again = run | {"THRESHOLD": "0.25", "TOLERANCE": 0.1}
    answer = qgis.call("replace_loaded", "mean", again, source)
    assert "error" not in answer
    before, after = answer["before"], answer["after"]
    assert ("0.25" in before["labels"][0], "0.25" in after["labels"][0]) == (False, True)
    assert [float(after["first_row"][name]) for name in ("Threshold", "Tolerance")] == [0.25, 0.1]
    assert after["drawn"] == len(pyogrio.read_dataframe(tmp_path / name, layer=layer[11:] or None))
    assert answer["kept"] == [before["labels"]]


def test_a_loaded_layer_that_the_new_run_lacks_is_pointed_out(qgis, question, tmp_path):
    MINE.set_geometry([box(3, 48, 7, 52)], crs=4326).to_file(tmp_path / "r.gpkg")
    run = question | {"GEOPACKAGE": tmp_path / "all.gpkg"}
    qgis.call("run", "mean", run | {"REGIONS": tmp_path / "r.gpkg"})
    answer = qgis.call("replace_loaded", "mean", run, f"{tmp_path}/all.gpkg|layername=regions")
    assert answer["after"] is None
    assert "did not write the layer “old”" in answer["warnings"][-1]


def test_a_layer_that_is_being_edited_is_left_alone(qgis, question, tmp_path):
    run = question | {"OUTPUT": tmp_path / "o.geojson"}
    qgis.call("run", "mean", run)
    answer = qgis.call("replace_loaded", "mean", run, tmp_path / "o.geojson", True)
    assert (answer["after"]["labels"], answer["kept"]) == (answer["before"]["labels"], [])
    assert "“old” is being edited" in answer["warnings"][-1]


def test_a_failure_in_the_last_sink_leaves_the_old_output(qgis, question, tmp_path):
    run = question | {"OUTPUT": tmp_path / "o.gpkg"}
    qgis.call("run", "mean", run)
    before = contents(tmp_path)
    # GPX holds no polygons, which shows only once the classes have been written.
    answer = qgis.call("run", "mean", run | {"THRESHOLD": "0.25", "OUTER": tmp_path / "o.gpx"})
    assert "gpx" in answer["error"].lower()
    assert contents(tmp_path) == before


def test_a_cancel_in_the_last_sink_leaves_every_old_file(qgis, question, tmp_path):
    names = {"OUTPUT": "o.gpkg", "INNER": "inner.shp", "GEOPACKAGE": "all.gpkg", "REPORT": "r.html"}
    run = question | {key: str(tmp_path / name) for key, name in names.items()}
    assert "error" not in qgis.call("run", "mean", run)
    before = contents(tmp_path)
    script = CANCEL.format(run | {"THRESHOLD": "0.25"})
    assert "Cancelled" in qgis.call("run_script", script, tmp_path)
    assert contents(tmp_path) == before


def test_mixed_regions_for_a_shapefile_are_refused_by_their_cause(qgis, question, tmp_path):
    shapes = [box(3, 48, 7, 52), box(3, 48, 7, 52).centroid]
    geopandas.GeoDataFrame(geometry=shapes, crs=4326).to_file(tmp_path / "r.gpkg")
    run = question | {"REGIONS": tmp_path / "r.gpkg", "REGIONS_OUTPUT": tmp_path / "v.shp"}
    assert "mixes points and polygons" in qgis.call("run", "mean", run)["error"]
