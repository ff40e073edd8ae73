"""We replace or delete only what we can show that we wrote, and all of it or none."""

import errno
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import geopandas
import numpy as np
import pyogrio
import pytest
import rasterio.shutil
import xarray
from shapely import box

from cope_geo import pipeline
from cope_geo.backend import vectors
from support.fields import noisy_ramp, save_tiff
from support.front_ends import Refused

MINE = geopandas.GeoDataFrame({"name": ["mine"]}, geometry=[box(10, 45, 14, 49)], crs=4326)
ROAD = "INSERT INTO notes VALUES ('saved')"


@pytest.fixture
def stack(tmp_path):
    return save_tiff(tmp_path / "a.tif", noisy_ramp(shape=(12, 12)))


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def sql(path, *statements):
    with closing(sqlite3.connect(path)) as database, database:
        return [database.execute(statement).fetchall() for statement in statements][-1]


def assert_refused(front, stack, words, **options):
    before = contents(stack.parent)
    with pytest.raises(Refused, match=words):
        front.run("mean", stack, threshold=0, **options)
    assert contents(stack.parent) == before


def while_writing(monkeypatch, action):
    """Call `action` once, when some layers are staged."""
    write_layer = vectors.write_layer

    def writing(path, driver, name, *rest):
        if name.endswith("outer"):
            action()
        write_layer(path, driver, name, *rest)

    monkeypatch.setattr(vectors, "write_layer", writing)


@pytest.mark.parametrize(
    "statement",
    [
        "CREATE TABLE Contour (elevation)",
        "CREATE VIEW classes AS SELECT * FROM roads",
        "CREATE TABLE cope_run (layers)",
        "CREATE TABLE layer_styles (notes)",
    ],
)
def test_a_users_table_with_a_name_of_ours_is_refused(front, stack, tmp_path, statement):
    MINE.to_file(tmp_path / "p.gpkg", layer="roads")
    sql(tmp_path / "p.gpkg", statement)
    assert_refused(front, stack, statement.split()[2].lower(), output=tmp_path / "p.gpkg")


def test_raster_tiles_are_refused_before_the_work(cli, stack, tmp_path, monkeypatch):
    save_tiff(tmp_path / "dem.tif", np.ones((1, 8, 8), "float32"))
    rasterio.shutil.copy(tmp_path / "dem.tif", tmp_path / "p.gpkg", "GPKG", raster_table="inner")
    monkeypatch.setattr(pipeline, "analyse", lambda *_, **__: pytest.fail("the work started"))
    assert_refused(cli, stack, "holds inner", output=tmp_path / "p.gpkg")


@pytest.mark.parametrize("layers", ["'[broken'", "NULL", "'7'", "'[[1]]'"])
def test_a_garbled_record_shows_nothing(cli, stack, layers):
    path = cli.run("mean", stack, threshold=0).path
    sql(path, f"UPDATE cope_run SET layers = {layers}")
    assert_refused(cli, stack, "no earlier run")


def test_a_record_cannot_claim_the_users_layers(cli, stack):
    path = cli.run("mean", stack, threshold=0).path
    MINE.to_file(path, layer="roads")
    MINE.to_file(path, layer="regions")
    sql(path, """UPDATE cope_run SET layers = replace(layers, '[', '["roads", "regions", ')""")
    output = cli.run("mean", stack, threshold=0.1)
    assert [len(output.layer(name)) for name in ("roads", "regions")] == [1, 1]
    MINE.to_file(path, layer="contour")
    assert_refused(cli, stack, "holds contour, which")


def test_the_users_styles_stay(cli, stack):
    path = cli.run("mean", stack, threshold=0).path
    sql(path, "UPDATE layer_styles SET styleQML = '<qgis/>' WHERE f_table_name = 'inner'")
    cli.run("mean", stack, threshold=0.1)
    query = "SELECT styleQML = '<qgis/>', useAsDefault FROM layer_styles WHERE f_table_name='inner'"
    assert sql(path, query) == [(1, 0), (0, 1)]


@pytest.mark.parametrize("journal", ["WAL", "DELETE"])
@pytest.mark.parametrize("closes", [True, False])
def test_an_edit_saved_while_we_write_survives(cli, stack, tmp_path, monkeypatch, journal, closes):
    path = tmp_path / "p.gpkg"
    MINE.to_file(path, layer="roads")
    sql(path, "CREATE TABLE notes (text)")
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:

        def edit():
            editor.execute(f"PRAGMA journal_mode = {journal}").fetchall()
            editor.execute(ROAD)
            if closes:
                editor.close()

        while_writing(monkeypatch, edit)
        with pytest.raises(Refused, match="another program"):
            cli.run("mean", stack, threshold=0, output=path, report=tmp_path / "r.html")
    assert sql(path, "SELECT * FROM notes, pragma_integrity_check") == [("saved", "ok")]
    assert set(contents(tmp_path)) == {"a.tif", "p.gpkg"}


def test_a_file_that_appears_while_we_write_survives(cli, stack, tmp_path, monkeypatch):
    while_writing(monkeypatch, lambda: (tmp_path / "o_contour.dbf").write_text("mine"))
    with pytest.raises(Refused, match=r"o_contour\.dbf was changed"):
        cli.run("mean", stack, threshold=0, output=tmp_path / "o.shp")
    assert set(contents(tmp_path)) == {"a.tif", "o_contour.dbf"}


@pytest.mark.parametrize("deleted", [True, False])
def test_the_journal_of_a_crashed_editor(front, stack, tmp_path, deleted):
    path = tmp_path / "p.gpkg"
    MINE.to_file(path, layer="roads")
    crash = (
        "import os, sqlite3, sys; d = sqlite3.connect(sys.argv[1]); "
        "d.executescript(sys.argv[2]); os._exit(0)"
    )
    script = f"PRAGMA journal_mode = WAL; CREATE TABLE notes (text); {ROAD}"
    subprocess.run([sys.executable, "-c", crash, path, script], check=True)
    if deleted:
        path.unlink()
    front.run("mean", stack, threshold=0, output=path)
    assert set(contents(tmp_path)) == {"a.tif", "p.gpkg"}
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]
    assert len(sql(path, "SELECT * FROM sqlite_master WHERE name = 'notes'")) == (not deleted)


def test_no_sidecar_is_inherited_and_none_of_another_file_goes(cli, stack, tmp_path):
    options = {"output": tmp_path / "o.shp", "rasters": tmp_path / "r.tif"}
    cli.run("mean", stack, threshold=0, **options)
    stale = ["r.tif.aux.xml", "r.tif.ovr", "r.tif.msk", "r.tfw", "o_inner.qix", "o_outer.sbn"]
    kept = ["r.jpg", "r.wld", "r.qml"]
    for name in stale + kept:
        (tmp_path / name).write_text("old")
    cli.run("mean", stack, threshold=0, **options)
    assert {name for name, data in contents(tmp_path).items() if data == b"old"} == set(kept)


@pytest.mark.parametrize("name", ["o_inner.shp", "o_outer.prj", "o_inner.qml", "o_cope_run.json"])
def test_a_sibling_without_a_record_is_refused(cli, stack, tmp_path, name):
    (tmp_path / name).write_text("[]")
    assert_refused(cli, stack, name, output=tmp_path / "o.shp")


@pytest.mark.parametrize("kind", ["shp", "geojson", "fgb"])
def test_only_our_siblings_are_replaced_or_removed(cli, stack, tmp_path, kind):
    output, regions = tmp_path / f"o.{kind}", tmp_path / f"o_regions.{kind}"
    with rasterio.open(stack) as raster:
        MINE.set_geometry([box(*raster.bounds)], crs=raster.crs).to_file(tmp_path / "r.gpkg")
    for threshold in (99, 0):  # the first leaves empty layers
        cli.run("mean", stack, threshold=threshold, output=output, regions=tmp_path / "r.gpkg")
    assert_refused(cli, stack, "also an input", output=output, mask=regions)
    cli.run("mean", stack, threshold=0, output=output)
    assert list(tmp_path.glob("o_regions*")) == []
    MINE.to_file(regions)
    cli.run("mean", stack, threshold=0, output=output)
    assert pyogrio.read_dataframe(regions)["name"].tolist() == ["mine"]
    assert_refused(cli, stack, regions.name, output=output, regions=tmp_path / "r.gpkg")
    MINE.to_file(tmp_path / f"o_contour.{kind}")
    assert_refused(cli, stack, "o_contour", output=output)


def test_the_netcdf_that_stands_in_for_a_geotiff_must_be_ours(front, tmp_path):
    coords = {"lat": [40, 41, 43, 46, 47.5], "lon": np.arange(10.0, 16)}
    data = xarray.DataArray(noisy_ramp(shape=(5, 6)), coords, ("member", "lat", "lon"), name="v")
    data.to_netcdf(tmp_path / "a.nc")
    for threshold in (0, 0.1):
        front.run("mean", tmp_path / "a.nc", threshold=threshold, rasters=tmp_path / "r.tif")
    data.to_netcdf(tmp_path / "r.nc")
    assert_refused(front, tmp_path / "a.nc", r"also replace \S+r\.nc", rasters=tmp_path / "r.tif")


def test_two_names_of_one_file_and_the_source_of_a_vrt_are_refused(cli, stack, tmp_path):
    (tmp_path / "r.html").symlink_to(tmp_path / "r.tif")
    twice = {"report": tmp_path / "r.html", "rasters": tmp_path / "r.tif"}
    assert_refused(cli, stack, "another output", **twice)
    rasterio.shutil.copy(stack, tmp_path / "a.vrt", "VRT")
    assert_refused(cli, tmp_path / "a.vrt", "also an input", rasters=stack)


def hold(monkeypatch, path):
    """As GDAL holds a file on Windows: it can be read and written, but not renamed or deleted."""

    def refusing(call):
        def refuse(*paths, **options):
            if str(path) in map(str, paths):
                raise PermissionError(errno.EACCES, "It is being used by another process")
            return call(*paths, **options)

        return refuse

    for name in ("replace", "rename", "remove", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("name", ["o_outer.dbf", "r.tif", "r.tif.ovr"])
def test_a_file_held_as_on_windows_undoes_all(cli, stack, tmp_path, monkeypatch, name, has_links):
    def no_link(*_):
        raise OSError(errno.EPERM, "This disk has no links")

    options = {"output": tmp_path / "o.shp", "rasters": tmp_path / "r.tif"}
    cli.run("mean", stack, threshold=0.2, **options)
    for sidecar in ("o_inner.qix", "r.tif.ovr"):
        (tmp_path / sidecar).write_text("old")
    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    while_writing(monkeypatch, lambda: hold(monkeypatch, tmp_path / name))
    assert_refused(cli, stack, f"{name}: .* close it", report=tmp_path / "new.html", **options)


def test_what_windows_would_deny_is_refused_before_the_work(cli, stack, tmp_path, monkeypatch):
    def deny(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    path = cli.run("mean", stack, threshold=0).path
    monkeypatch.setattr(pipeline, "analyse", lambda *_, **__: pytest.fail("the work started"))
    hold(monkeypatch, path)
    assert_refused(cli, stack, r"cli\.gpkg cannot be replaced")
    monkeypatch.setattr(os, "mkdir", deny)
    assert_refused(cli, stack, "cannot be written to: Access is denied")


def test_files_are_not_staged_in_a_private_folder(cli, stack, tmp_path, monkeypatch):
    """On Windows, they would keep its permissions."""
    modes = []
    while_writing(monkeypatch, lambda: modes.extend(p.stat().st_mode for p in tmp_path.glob(".c*")))
    cli.run("mean", stack, threshold=0)
    (tmp_path / "plain").mkdir()
    assert modes == [(tmp_path / "plain").stat().st_mode]


def test_a_failure_of_the_format_does_not_blame_the_disk(cli, stack, monkeypatch):
    def fail():
        raise OSError("This geometry does not fit")

    while_writing(monkeypatch, fail)
    assert_refused(cli, stack, "does not fit. Choose another format")
