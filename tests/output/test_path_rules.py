"""Where a path could mean something else: a pattern, a home folder, a list or a bucket."""

import os
import re
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import cope_geo as cg
from cope_geo.backend.toolkit import Toolkit
from cope_geo.base.features import Column, Features
from cope_geo.stack.paths import expand
from support.fields import noisy_ramp, on_lonlat, save_tiff
from support.front_ends import Plugin, Refused
from support.web import serving

PLACE = rasterio.Affine(0.25, 0, 10, 0, -0.25, 41)
VALUES = noisy_ramp(8, (4, 6), noise=0.2)
ASKED = {"threshold": 0, "n_boot": 100}
SIDES = {"west": (10.1, 40.5), "east": (11.4, 40.5)}


@pytest.fixture
def stack(tmp_path):
    return save_tiff(tmp_path / "stack.tif", VALUES, PLACE)


def save_places(path, name="West", **options):
    frame = geopandas.GeoDataFrame({"name": [name]}, geometry=[shapely.box(10, 40, 10.5, 41)])
    frame.set_crs(4326).to_file(path, **options)
    return path


def assert_is_ramp(output):
    assert output.classes_at(SIDES.values()) == ["confident_out", "confident_in"]


def test_a_folder_that_exists_is_no_part_of_a_pattern(tmp_path):
    for folder in ("what?", "whats", "[ab]", "a"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "1.tif").touch()
    for pattern, found in [("what?/*.tif", "what?"), ("[ab]/[12].tif", "[ab]"), ("*s/*", "whats")]:
        assert expand(str(tmp_path / pattern)) == [str(tmp_path / found / "1.tif")]


def test_two_dots_after_a_link_lead_where_the_system_says(front, tmp_path):
    (tmp_path / "real/deep").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "real/deep")
    for folder, sign, name in ((tmp_path / "real", 1, "Right"), (tmp_path, -1, "Wrong")):
        save_tiff(folder / "a.tif", sign * VALUES, PLACE)
        save_places(folder / "r.gpkg", name)
    start = tmp_path / "link/.."
    output = front.run("mean", [start / "a.tif"], regions=start / "r.gpkg", **ASKED)
    assert_is_ramp(output)
    assert list(output.layer("regions")["name"]) == ["Right"]


def test_an_input_in_the_home_folder_is_not_overwritten(cli, stack, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    mask = save_tiff(tmp_path / "mask.tif", np.ones((4, 6), "uint8"), PLACE)
    with pytest.raises(Refused, match="is also an input"):
        cli.run("mean", stack, mask="~/mask.tif", rasters=mask, **ASKED)


def test_a_layer_is_chosen_in_a_file_of_any_name(front, stack, tmp_path):
    for layer in ("one", "two"):
        save_places(tmp_path / "r.gpkg", layer, layer=layer)
    path = (tmp_path / "r.gpkg").rename(tmp_path / "a|b;c!d.gpkg")
    with pytest.raises(Refused, match="has the map layers") as refusal:
        front.run("mean", [stack], regions=path, **ASKED)
    advised = re.search("as in '(.+)'", str(refusal.value))[1]
    assert list(front.run("mean", [stack], regions=advised, **ASKED).layer("regions")["name"]) == [
        "one"
    ]


@pytest.mark.qgis
def test_a_list_of_paths_is_split_only_between_them(plugin, tmp_path):
    (tmp_path / "a;b").mkdir()
    paths = [save_tiff(tmp_path / f"a;b/x;{k}.tif", VALUES[k], PLACE) for k in range(8)]
    for text in (";".join(map(str, paths)), str(tmp_path / "a;b/*.tif")):
        assert_is_ramp(plugin.run("mean", text, **ASKED))


@pytest.mark.parametrize("ending", [".gpkg", ".shp"])
def test_python_needs_no_right_to_make_links(stack, tmp_path, monkeypatch, ending):
    def denied(*_):
        raise OSError("A required privilege is not held by the client")

    (tmp_path / "in").mkdir()
    save_places(tmp_path / f"in/r{ending}")
    folder = (tmp_path / "in").rename(tmp_path / "in!")
    monkeypatch.setattr(os, "symlink", denied)
    result = cg.cope_sets(stack, **ASKED)
    result.to_file(folder / f"o{ending}", regions=folder / f"r{ending}")
    folder.rename(tmp_path / "in")
    written = {".gpkg": ("o.gpkg", "regions"), ".shp": ("o_regions.shp", None)}[ending]
    found = geopandas.read_file(tmp_path / "in" / written[0], layer=written[1])
    assert list(found["name"]) == ["West"]


def test_an_awkward_temporary_folder_is_named_as_the_cause(cli, stack, tmp_path, monkeypatch):
    (tmp_path / "t!").mkdir()
    regions = save_places(tmp_path / "r.gpkg").rename(tmp_path / "r!.gpkg")
    monkeypatch.setenv("TMPDIR", str(tmp_path / "t!"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    with pytest.raises(Refused, match="Set the environment variable TMPDIR"):
        cli.run("mean", stack, regions=regions, **ASKED)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", None)
    assert len(cli.run("mean", stack, regions=regions, **ASKED).layer("regions")) == 1


@pytest.mark.parametrize(
    ("address", "url"),
    [
        ("s3://maps/x/a b.tif", "https://maps.s3.amazonaws.com/x/a b.tif"),
        ("s3://key:hush@maps/x/a b.tif?sig=hush", "https://maps.s3.amazonaws.com/x/a b.tif"),
        ("gs://x/a b.tif", "https://storage.googleapis.com/x/a b.tif"),
        ("az://x/a b.tif", "https://ACCOUNT.blob.core.windows.net/x/a b.tif"),
        (
            "abfs://x@me.dfs.core.windows.net/a b.tif",
            "https://me.blob.core.windows.net/x/a b.tif",
        ),
    ],
)
def test_a_raster_in_a_bucket_is_read_by_the_advised_url(
    front, tmp_path, monkeypatch, address, url
):
    with pytest.raises(Refused, match=re.escape(f" {url} ")) as refusal:
        front.run("mean", [address], **ASKED)
    assert "hush" not in str(refusal.value)
    with serving(tmp_path / "web", monkeypatch) as server:
        (server.folder / "x").mkdir()
        save_tiff(server.folder / "x/a b.tif", VALUES, PLACE)
        assert_is_ramp(front.run("mean", [re.sub("https://[^/]+", server.url, url)], **ASKED))


def test_a_mask_in_a_bucket_is_read_by_the_advised_url(front, stack, tmp_path, monkeypatch):
    key = "mask_raster" if isinstance(front, Plugin) else "mask"
    with pytest.raises(Refused, match=re.escape("https://maps.s3.amazonaws.com/m.tif")):
        front.run("mean", [stack], **{key: "s3://maps/m.tif"}, **ASKED)
    with serving(tmp_path / "web", monkeypatch) as server:
        save_tiff(server.folder / "m.tif", (VALUES[0] > -1).astype("uint8"), PLACE)
        output = front.run("mean", [stack], **{key: f"{server.url}/m.tif"}, **ASKED)
    assert output.classes_at(SIDES.values()) == [None, "confident_in"]


def test_other_files_in_a_bucket_are_to_be_downloaded(front, stack, tmp_path):
    with pytest.raises(Refused, match="Download it, and give its path"):
        front.run("mean", ["gs://maps/a.nc"], **ASKED)
    for key, name in (("regions", "r.gpkg"), ("mask", "r.gpkg"), ("dates", "d.csv")):
        with pytest.raises(Refused, match="Download it, and give its path"):
            front.run("mean", [stack], **{key: f"s3://maps/{name}"}, **ASKED)
    with pytest.raises(Refused, match="Download it, and give its path"):
        front.run("linear", [stack], design="s3://maps/d.csv", contrast="a", **ASKED)
    with pytest.raises(Refused, match="outputs go to files on this computer"):
        front.run("mean", [stack], output="s3://maps/o.gpkg", **ASKED)
    output = front.run("mean", [stack], regions=save_places(tmp_path / "r.gpkg"), **ASKED)
    assert len(output.layer("regions")) == 1


def test_a_bucket_is_known_after_pathlib_has_dropped_a_slash():
    with pytest.raises(cg.CopeError, match=re.escape("https://maps.s3.amazonaws.com/a.tif")):
        cg.cope_sets(Path("s3://maps/a.tif"), **ASKED)


@pytest.mark.qgis
def test_a_gdal_without_zarr_says_so(plugin, qgis, tmp_path):
    data = on_lonlat(VALUES).rename(member="time")
    data.to_zarr(tmp_path / "a.zarr", zarr_format=2, consolidated=False)
    switch = "import __main__, osgeo.gdal as g; results = None; {}"
    hide = "__main__.zarr = g.GetDriverByName('Zarr'); __main__.zarr.Deregister()"
    qgis.call("run_script", switch.format(hide), tmp_path)
    try:
        with pytest.raises(Refused, match=r"cannot read Zarr\. Save the data as GeoTIFF or NetCDF"):
            plugin.run("mean", [tmp_path / "a.zarr"], **ASKED)
    finally:
        qgis.call("run_script", switch.format("__main__.zarr.Register()"), tmp_path)
    data.to_netcdf(tmp_path / "a.nc")
    assert_is_ramp(plugin.run("mean", [tmp_path / "a.nc"], **ASKED))


def test_tiny_thresholds_stay_apart_in_a_shapefile(front, tmp_path):
    tiny, thresholds = save_tiff(tmp_path / "a.tif", VALUES * 1e-16, PLACE), [1e-17, 1.27378e-16]
    if isinstance(front, Plugin):
        typed = " ".join(map(str, thresholds))
        front.run("mean", [tiny], threshold=typed, classes=tmp_path / "o_classes.shp")
    else:
        front.run("mean", [tiny], threshold=thresholds, output=tmp_path / "o.shp")
    assert sorted(set(geopandas.read_file(tmp_path / "o_classes.shp").threshold)) == thresholds


@settings(max_examples=25)
@given(st.lists(st.none() | st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_a_shapefile_keeps_nine_digits_of_any_real(tmp_path, values):
    folder = Path(tempfile.mkdtemp(dir=tmp_path))
    columns = [Column("name", "text", ["é"] * len(values)), Column("value", "float", values)]
    shape = shapely.MultiPolygon([shapely.box(0, 0, 1, 1)]).wkb
    features = Features([shape] * len(values), None, columns)
    Toolkit().write_layer(str(folder / "a.shp"), "ESRI Shapefile", "a", features, {})
    found = geopandas.read_file(folder / "a.shp")
    np.testing.assert_allclose(found.value, np.array(values, float), rtol=1e-9)
    assert set(found["name"]) == {"é"}
