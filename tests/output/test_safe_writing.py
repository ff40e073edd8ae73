import resource
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import geopandas
import pyogrio
import pytest
from shapely import box

from cope_geo import pipeline
from support.fields import QUESTION, YEARS, dataset, noisy_ramp, north_up, save, save_tiff
from support.front_ends import Refused

AREA = geopandas.GeoDataFrame({"name": ["mine"]}, geometry=[box(10, 45, 14, 49)], crs=4326)

# Dies without any chance to clean up, once the first layers of the new output are on disk.
KILLED = """
import os, signal, sys
from cope_geo.backend import vectors
from cope_geo.cli.main import main
write_layer = vectors.write_layer
def dying(path, driver, name, *rest):
    if name.endswith("outer"):
        os.kill(os.getpid(), signal.SIGKILL)
    write_layer(path, driver, name, *rest)
vectors.write_layer = dying
main(sys.argv[1:])
"""


def visible(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_an_existing_output_is_refused_before_the_work(cli, tmp_path, monkeypatch):
    (tmp_path / "r.html").write_text("mine")
    monkeypatch.setattr(pipeline, "analyse", lambda *_, **__: pytest.fail("the work started"))
    status, _, error = cli(
        "mean", save(dataset(), tmp_path / "a.nc"), "--threshold=1", "--report", tmp_path / "r.html"
    )
    assert (status, "--overwrite" in error, (tmp_path / "r.html").read_text()) == (2, True, "mine")


def test_overwriting_replaces_only_our_layers(front, tmp_path):
    path, package = save(dataset(), tmp_path / "a.nc"), tmp_path / "out.gpkg"
    AREA.to_file(package, layer="roads")
    AREA.to_file(tmp_path / "regions.gpkg")
    front.run("change", path, **QUESTION, output=package, regions=tmp_path / "regions.gpkg")
    output = front.run("change", path, **(QUESTION | {"threshold": 3}), output=package)
    assert set(pyogrio.list_layers(package)[:, 0]) == {
        "roads",
        "classes",
        "inner",
        "estimated",
        "outer",
        "contour",
        "cope_run",
        "layer_styles",
    }
    assert (
        output.layer("roads")["name"].tolist(),
        output.layer("inner")["threshold"].tolist(),
    ) == (["mine"], [3])
    assert len(pyogrio.read_dataframe(package, layer="layer_styles")) == 5
    assert len(geopandas.read_file(package, layer="inner", bbox=(11, 46, 13, 48))) == 1
    with closing(sqlite3.connect(package)) as database:
        assert database.execute("PRAGMA foreign_key_check").fetchall() == []


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp"])
def test_a_run_killed_while_it_writes_leaves_the_old_output_whole(cli, tmp_path, name):
    path = save(dataset(), tmp_path / "a.nc")
    cli.run("mean", path, threshold=281, output=tmp_path / name)
    before = visible(tmp_path)
    process = subprocess.run(
        [
            sys.executable,
            "-c",
            KILLED,
            "mean",
            path,
            "--threshold=280.5",
            "-o",
            tmp_path / name,
            "--overwrite",
        ]
    )
    assert process.returncode == -signal.SIGKILL
    assert visible(tmp_path) == before


@pytest.mark.parametrize(
    "words",
    [
        ["-o", "out.gpkg"],
        ["-o", "out.shp"],
        ["-o", "out.geojson"],
        ["-o", "out.fgb"],
        ["--rasters", "out.tif"],
        ["--rasters", "out.nc"],
        ["--report", "out.html"],
    ],
)
def test_a_full_disk_is_one_message_and_leaves_nothing(tmp_path, words):
    save_tiff(tmp_path / "a.tif", noisy_ramp(shape=(60, 60)))
    process = subprocess.run(
        [sys.executable, "-B", "-m", "cope_geo", "mean", "a.tif", "--threshold=0", *words],
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8_000, 8_000)),
        capture_output=True,
        text=True,
    )
    assert (
        process.returncode,
        "Make room" in process.stderr,
        "Traceback" in process.stderr,
    ) == (2, True, False)
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]


@pytest.mark.parametrize("hold", ["BEGIN IMMEDIATE", "PRAGMA journal_mode = WAL"])
def test_a_geopackage_open_elsewhere_is_refused(front, tmp_path, hold):
    AREA.to_file(tmp_path / "out.gpkg")
    with closing(sqlite3.connect(tmp_path / "out.gpkg", isolation_level=None)) as database:
        database.execute(hold)
        database.execute("SELECT * FROM gpkg_contents").fetchall()
        with pytest.raises(Refused, match="locked"):
            front.run(
                "change",
                save(dataset(), tmp_path / "a.nc"),
                **QUESTION,
                output=tmp_path / "out.gpkg",
            )


def test_an_output_that_is_an_input_is_refused(front, tmp_path):
    path = save_tiff(tmp_path / "a.tif", north_up(), descriptions=YEARS)
    AREA.to_file(tmp_path / "mask.gpkg")
    (tmp_path / "link.tif").symlink_to(path)
    for options in (
        {"rasters": tmp_path / "link.tif"},
        {"mask": tmp_path / "mask.gpkg", "output": tmp_path / "mask.gpkg"},
    ):
        with pytest.raises(Refused, match="also an input"):
            front.run("change", path, **QUESTION, **options)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("out.kml", "must end in"),
        ("none/out.gpkg", "does not exist"),
        ("text.gpkg", "not a GeoPackage"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused(cli, tmp_path, name, words):
    (tmp_path / "text.gpkg").write_text("notes " * 100)
    with pytest.raises(Refused, match=words):
        cli.run("change", save(dataset(), tmp_path / "a.nc"), **QUESTION, output=tmp_path / name)
