"""The regions open with their names, verdict colours and readable fields, in a real QGIS."""

import geopandas
import pytest
from shapely import LineString, Point, box

from support.fields import dataset, save

pytestmark = pytest.mark.qgis
NAMES = ["<b>Ayr</b> & 'co'", "[% 1+1 %]"]
FIELD = "\"a\" || 'b' <&> name"
SHAPES = {
    "polygons": [box(11.5, 46.5, 12.5, 47.5), box(20, 40, 22, 42)],
    "lines": [LineString([(10, 47), (15, 47)]), LineString([(18, 41), (23, 41)])],
    "points": [Point(12, 47), Point(21, 41)],
}


def question(folder, shapes="polygons", units="K"):
    fields = {"verdict": ["x", "y"], "code": ["A1", "B2"], FIELD: NAMES}
    geopandas.GeoDataFrame(fields, geometry=SHAPES[shapes], crs=4326).to_file(folder / "r.gpkg")
    data = dataset()
    data.tas.attrs["units"] = units
    return {
        "INPUT": save(data, folder / "a.nc"),
        "BASELINE": "2001-2006",
        "FUTURE": "2007-2012",
        "THRESHOLD": "2",
        "REGIONS": folder / "r.gpkg",
        "REPLICATES": 500,
    }


@pytest.mark.parametrize("shapes", SHAPES)
def test_the_stored_style_draws_each_name_once_as_it_is(qgis, tmp_path, shapes):
    run = question(tmp_path, shapes) | {"THRESHOLD": "2; 3", "GEOPACKAGE": tmp_path / "all.gpkg"}
    qgis.call("run", "change", run)
    assert qgis.call("legend_of", f"{tmp_path}/all.gpkg|layername=regions")["names"] == NAMES


@pytest.mark.parametrize("name", ["v.gpkg", "v.shp", None])
def test_the_loaded_verdicts_have_names_and_readable_fields(qgis, tmp_path, name):
    target = tmp_path / name if name else "TEMPORARY_OUTPUT"
    answer = qgis.call("run_and_load", "change", question(tmp_path) | {"REGIONS_OUTPUT": target})
    (verdicts,) = (layer for title, layer in answer["layers"].items() if title != "Classes")
    assert verdicts["names"] == NAMES
    row = verdicts["first_row"]
    assert (row["verdict"], row["Verdict"]) == ("x", "All of it passes")
    assert row["Share that passes"] == "1.0000"
    assert {"verdict_1", "km2_uin", "share_out", "avg_low"} <= set(verdicts["aliases"])
    assert not {"verdict", "code"} & set(verdicts["aliases"])


def test_a_file_of_verdicts_opens_with_the_chosen_label(qgis, tmp_path):
    run = question(tmp_path) | {"LABEL": "code", "REGIONS_OUTPUT": tmp_path / "v.gpkg"}
    qgis.call("run", "change", run)
    legend = qgis.call("legend_of", tmp_path / "v.gpkg")
    assert (legend["names"], legend["colours"][0]) == (["A1", "B2"], "#c44e00")


def test_the_command_lines_shapefile_keeps_its_names_under_a_shortened_field(qgis, cli, tmp_path):
    run = question(tmp_path)
    options = {name.lower(): run[name] for name in ("BASELINE", "FUTURE", "THRESHOLD", "REGIONS")}
    cli.run("change", run["INPUT"], **options, output=tmp_path / "out.shp")
    assert qgis.call("legend_of", tmp_path / "out_regions.shp")["names"] == NAMES


def test_a_print_layout_finds_no_expression_in_the_legend(qgis, tmp_path):
    run = question(tmp_path, units="[% 6*7 %]")
    label = qgis.call("run_and_load", "change", run)["layers"]["Classes"]["labels"][0]
    script = f"""
from qgis.core import QgsExpression, QgsExpressionContext
results = QgsExpression.replaceExpressionText({label!r}, QgsExpressionContext())
"""
    assert "6*7" in qgis.call("run_script", script, tmp_path)


@pytest.mark.parametrize(("classes", "verdicts"), [("a", "z"), ("z", "a")])
def test_the_verdicts_lie_above_the_classes(qgis, tmp_path, classes, verdicts):
    files = {
        "OUTPUT": tmp_path / f"{classes}.gpkg",
        "REGIONS_OUTPUT": tmp_path / f"{verdicts}.gpkg",
    }
    layers = qgis.call("run_and_load", "change", question(tmp_path) | files)["layers"]
    assert [layer["names"] for layer in layers.values()] == [NAMES, []]
