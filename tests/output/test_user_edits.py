"""What a user changed in a result is kept, honoured or named, and never passed over."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas
import pyogrio
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import box

import cope_geo as cg
from cope_geo.base.features import free_name
from cope_geo.output.added_fields import added_fields
from cope_geo.output.geopackage import check_updatable
from support.fields import noisy_ramp, save_tiff
from support.front_ends import Refused


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A folder with a stack, regions, the result a.gpkg and the compound both.gpkg."""
    folder = tmp_path_factory.mktemp("made")
    stack = save_tiff(folder / "a.tif", noisy_ramp(shape=(12, 12)))
    result = cg.cope_sets(cg.open_stack(stack), threshold=0, n_boot=1000)
    result.to_file(folder / "a.gpkg")
    cg.all_of(result, result).to_file(folder / "both.gpkg")
    fields = {"name": ["all"], "verdict": ["mine"], "confidence_level": [3]}
    shape = box(*result.classes().total_bounds)
    geopandas.GeoDataFrame(fields, geometry=[shape], crs=result.classes().crs).to_file(
        folder / "r.geojson"
    )
    return folder, result


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        for name in ("IsEmpty", "MinX", "MaxX", "MinY", "MaxY"):
            database.create_function(f"ST_{name}", 1, lambda _: None)
        database.executescript(statement)


def edit(path, layer, change):
    change(pyogrio.read_dataframe(path, layer=layer)).to_file(path, layer=layer, engine="pyogrio")


def resaved(path, copy, *hidden):
    for layer in [*pyogrio.list_layers(path)[:, 0], *hidden]:
        if layer not in hidden:
            pyogrio.write_dataframe(pyogrio.read_dataframe(path, layer=layer), copy, layer=layer)
            continue
        sql(
            copy,
            f"ATTACH '{path}' AS old; CREATE TABLE {layer} AS SELECT rowid AS fid, * FROM "
            f"old.{layer}",
        )
    return copy


def combined(cli, *files):
    status, printed, error = cli("combine", *files, "--json")
    assert status == 0, error
    return json.loads(printed)


def areas(summary):
    return summary["sets"][0]["area_km2"]


@pytest.mark.parametrize("kind", ["gpkg", "shp", "geojson", "fgb"])
@pytest.mark.parametrize("layer", ["regions", "inner"])
def test_an_added_field_is_named_and_the_advice_works(made, tmp_path, kind, layer):
    folder, result = made
    output, options = tmp_path / f"o.{kind}", {"regions": folder / "r.geojson", "overwrite": True}
    result.to_file(output, **options)
    place = (output, layer) if kind == "gpkg" else (tmp_path / f"o_{layer}.{kind}", f"o_{layer}")
    edit(*place, lambda frame: frame.assign(geprüft="May", label=1))
    before = contents(tmp_path)
    with pytest.raises(cg.CopeError, match=r"lost: geprüft( in \w+)?, label( in \w+)?\. Choose"):
        result.to_file(output, **options)
    assert contents(tmp_path) == before
    edit(*place, lambda frame: frame.drop(columns=["geprüft", "label"]))
    result.to_file(output, **options)
    assert contents(tmp_path).keys() == before.keys()


def test_an_added_field_is_named_though_the_new_run_lacks_its_layer(front, made, tmp_path):
    folder, result = made
    result.to_file(path := tmp_path / "o.gpkg", regions=folder / "r.geojson")
    sql(path, "ALTER TABLE regions ADD notes TEXT; ALTER TABLE cope_run ADD checked TEXT")
    with pytest.raises(Refused, match=r"lost: checked in cope_run, notes in regions\."):
        front.run("mean", folder / "a.tif", threshold=0, output=path)


@pytest.mark.qgis
@pytest.mark.parametrize("kind", ["gpkg", "shp", "geojson", "fgb", "table"])
def test_an_added_field_of_a_sink_is_named(qgis, made, tmp_path, kind):
    path = tmp_path / f"o.{kind.replace('table', 'gpkg')}"
    sink = f"ogr:dbname='{path}' table=\"o\" (geom)" if kind == "table" else path
    run = {"INPUT": [str(made[0] / "a.tif")], "THRESHOLD": "0", "REPLICATES": 500, "OUTPUT": sink}
    qgis.call("run", "mean", run)
    edit(path, "o", lambda frame: frame.assign(notes="May"))
    assert "would be lost: notes" in qgis.call("run", "mean", run)["error"]
    assert "notes" in pyogrio.read_info(path)["fields"]


def test_no_field_of_a_release_passes_for_a_users(tmp_path):
    released = sorted(Path(__file__).parents[1].glob("released/*/files/sets.gpkg"))
    assert released
    for path in released:
        copy = shutil.copy(path, tmp_path / "old.gpkg")
        check_updatable(str(copy), [])
        sql(copy, "ALTER TABLE classes ADD notes TEXT")
        with pytest.raises(cg.CopeError, match=r"lost: notes in classes\."):
            check_updatable(str(copy), [])


@pytest.fixture(scope="module")
def ours(made):
    folder, result = made
    regions = geopandas.read_file(folder / "r.geojson")[["geometry"]]
    return [name for name in result.by_region(regions) if name != "geometry"]


@given(st.data())
def test_the_regions_own_fields_are_told_from_added_ones(ours, data):
    own = st.lists(st.sampled_from([*ours, "name", "verdict_1"]), unique=True) | st.just(ours)
    fields = list(data.draw(own))
    for name in ours:
        fields.append(free_name(name, fields))
    added = data.draw(st.lists(st.sampled_from(["notes", "Class", "verdict_7"]), unique=True))
    assert added_fields(fields + added) == added


def test_a_file_combines_under_any_name(cli, made, tmp_path, monkeypatch):
    original = made[0] / "a.gpkg"
    monkeypatch.chdir(tmp_path)
    names = ["a?mode=rw#1 %41.gpkg", "file:b.gpkg"]
    for name in names:
        shutil.copy(original, name)
    found = combined(cli, names[0], f"./{names[1]}")
    assert areas(found) == areas(combined(cli, original, f"/{original}"))
    assert not any("edited" in text for text in found["warnings"])
    assert contents(tmp_path) == dict.fromkeys(names, original.read_bytes())


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM classes WHERE class = 'confident_out'",
        "UPDATE classes SET class = 'undecided_in' WHERE class = 'confident_in'",
        lambda frame: frame.set_geometry(frame.translate(1, 0)),
    ],
)
@pytest.mark.parametrize("name", ["a.gpkg", "both.gpkg"])
def test_edits_that_do_not_count_are_warned_of(cli, made, tmp_path, name, change):
    path, other = shutil.copy(made[0] / name, tmp_path / "e.gpkg"), made[0] / "a.gpkg"
    before = combined(cli, path, other)
    sql(path, change) if isinstance(change, str) else edit(path, "classes", change)
    after = combined(cli, path, other)
    (new,) = set(after["warnings"]) - set(before["warnings"])
    assert "e.gpkg were edited after its run (classes)" in new
    assert areas(after) == areas(before)


def test_a_result_as_it_was_written_is_not_called_edited(front, cli, made):
    for threshold in (0.1, 0):
        path = front.run("mean", made[0] / "a.tif", threshold=threshold, to_crs="EPSG:3035").path
    assert "edited" not in " ".join(combined(cli, path, made[0] / "a.gpkg")["warnings"])


def test_a_mask_leaves_an_area_out_of_a_compound(cli, made, tmp_path):
    folder, result = made
    west, south, east, north = result.classes().total_bounds
    half = geopandas.GeoSeries(
        [box(west, south, east, (south + north) / 2)], crs=result.classes().crs
    )
    half.to_file(tmp_path / "m.geojson")
    masked = cli.run("mean", folder / "a.tif", threshold=0, mask=tmp_path / "m.geojson").path
    found, whole = (
        areas(combined(cli, one, folder / "a.gpkg")) for one in (masked, folder / "a.gpkg")
    )
    assert found["valid"] == pytest.approx(whole["valid"] / 2, rel=0.15)


@pytest.mark.parametrize(
    ("name", "hidden", "change", "confidence"),
    [
        ("a.gpkg", ["cope_parts"], "UPDATE cope_run SET settings = 'x'", 0.9),
        ("a.gpkg", [], "UPDATE cope_run SET notes = 'Seen', warnings = NULL, inputs = 7", 0.85),
        ("a.gpkg", [], "UPDATE classes SET label = NULL", 0.85),
        ("both.gpkg", [], "", 0.85),
    ],
)
def test_a_resaved_result_combines(cli, made, tmp_path, name, hidden, change, confidence):
    original, other = made[0] / name, made[0] / "a.gpkg"
    sql(copy := resaved(original, tmp_path / "e.gpkg", *hidden), change)
    found = combined(cli, copy, other)
    assert found["confidence"] == confidence
    expected = areas(combined(cli, original, other))
    assert areas(found)["estimated"] == pytest.approx(expected["estimated"], rel=0.1)
    assert not any("edited" in text for text in found["warnings"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("DELETE FROM cope_run", "cope_run was edited"),
        ("DROP TABLE cope_run", "no table cope_run"),
        ("UPDATE cope_run SET format = NULL", "cope_run was edited"),
        ("UPDATE cope_parts SET cope_data = 'x'", "cope_parts was edited"),
        ("DROP TABLE cope_parts; UPDATE cope_run SET settings = '[]'", "settings in its"),
        ("DROP TABLE cope_parts; UPDATE cope_run SET confidence = 0.99", "confidence was edited"),
        ("DROP TABLE cope_parts; UPDATE classes SET class = 'mine'", "field class of"),
        ("DROP TABLE cope_parts; DELETE FROM classes", "classes is empty"),
    ],
)
def test_an_edit_that_spoils_a_result_is_named(cli, made, tmp_path, change, cause):
    sql(path := shutil.copy(made[0] / "a.gpkg", tmp_path), change)
    status, _, error = cli("combine", path, made[0] / "a.gpkg")
    assert (status, error.count("\n"), cause in error) == (2, 1, True), error
