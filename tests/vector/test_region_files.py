"""Regions and masks as people save them, and their fields on the way back."""

import datetime
import json
import sqlite3
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pandas
import pyogrio
import pytest
import rasterio
from shapely import LineString, Point, box, force_3d
from shapely.geometry import mapping

import cope_geo as cg
from support.front_ends import Refused

BOXES = [box(0.5, 51, 2, 53), box(6, 51, 7.5, 53)]
VERDICTS = ["all_out", "all_in"]
NAMES = ["Besançon", "Ærø – syd"]
BIG = 2**59 + 1
STAMP = datetime.datetime(
    2021, 5, 6, 7, 8, 9, tzinfo=datetime.timezone(datetime.timedelta(hours=2))
)


@pytest.fixture
def stack(tmp_path):
    """Below zero west of 4 E, and above it to the east."""
    values = np.linspace(-1, 1, 8) + np.random.default_rng(3).normal(0, 0.05, (10, 6, 8))
    transform = rasterio.Affine(1, 0, 0, 0, -1, 56)
    path = tmp_path / "stack.tif"
    with rasterio.open(path, "w", "GTiff", 8, 6, 10, "EPSG:4326", transform, "float32") as file:
        file.write(values.astype("float32"))
    return path


@pytest.fixture
def run(front, stack):
    return lambda **options: front.run("mean", stack, **({"threshold": 0} | options))


def frame(geometry=BOXES, **fields):
    return geopandas.GeoDataFrame(fields or {"name": NAMES}, geometry=geometry, crs=4326)


def query(path, sql):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


def geojson(path, encoding="utf-8", shapes=BOXES, ids=None):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": mapping(shape)}
        | ({"id": ids[at]} if ids else {})
        for at, (name, shape) in enumerate(zip(NAMES, shapes))
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    path.write_text(text, encoding)
    return path


@pytest.fixture
def typed(tmp_path):
    path = tmp_path / "typed.gpkg"
    frame(
        fid=[5, 90],
        small=pandas.array([3, None], "Int32"),
        größe=pandas.array([BIG, None], "Int64"),
        wet=pandas.array([True, None], "boolean"),
        seen=[STAMP, None],
    ).to_file(path, layer="t", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "ALTER TABLE t ADD day DATE; ALTER TABLE t ADD photo BLOB;"
            "UPDATE t SET day = '1999-12-31', photo = x'00ff' WHERE fid = 5"
        )
    return path


def assert_same_fields(written, typed, zoned=True):
    names = "fid, small, größe, wet, day, photo"
    assert query(written, f"SELECT {names} FROM regions") == query(typed, f"SELECT {names} FROM t")
    types = "SELECT name, type, pk FROM pragma_table_info('{}') WHERE name != 'geom'"
    assert query(written, types.format("regions"))[:7] == query(typed, types.format("t"))
    assert query(written, "PRAGMA integrity_check") == [("ok",)]
    if zoned:
        assert query(written, "SELECT datetime(seen) FROM regions")[0] == ("2021-05-06 05:08:09",)


def test_types_nulls_and_ids_come_back(run, typed):
    assert_same_fields(run(regions=typed).path, typed)


def test_ids_that_repeat_become_a_field(run, typed):
    written = run(regions=typed, threshold=[0, 0.1]).path
    assert query(written, "SELECT fid FROM regions") == [(5,), (90,)] * 2


@pytest.mark.parametrize("ending", ["shp", "geojson", "fgb"])
def test_other_formats_hold_what_they_can(run, typed, tmp_path, ending):
    run(regions=typed, output=tmp_path / f"o.{ending}")
    path = tmp_path / f"o_regions.{ending}"
    first = pyogrio.read_dataframe(path, max_features=1).iloc[0]
    assert first[["fid", "small", "größe", "wet", "photo"]].tolist() == [5, 3, BIG, 1, "00FF"]
    assert pandas.Timestamp(first["seen"]) == STAMP
    assert str(first["day"]).startswith("1999-12-31")
    assert pyogrio.read_dataframe(path).iloc[1][["small", "größe", "day"]].isna().all()


def test_by_region_keeps_types(stack, typed):
    table = cg.cope_sets(stack, threshold=0, n_boot=200).by_region(typed)
    assert table["größe"].tolist() == [BIG, pandas.NA]
    assert table[["small", "wet"]].dtypes.tolist() == ["Int32", "boolean"]
    assert table[["fid", "day", "photo", "seen"]].iloc[0].tolist() == [
        5,
        datetime.date(1999, 12, 31),
        b"\0\xff",
        STAMP,
    ]


@pytest.mark.qgis
@pytest.mark.parametrize("option", ["", "|subset=fid > 0"], ids=["file", "layer"])
def test_a_sink_keeps_types_and_ids(plugin, stack, typed, tmp_path, option):
    sink = tmp_path / "regions.gpkg"
    regions = f"{typed}|layername=t{option}"
    plugin.run("mean", stack, threshold=0, regions=regions, verdicts=sink)
    assert_same_fields(sink, typed, zoned=not option)  # QGIS 3.22 reads no time zones
    sink = tmp_path / "twice.gpkg"
    plugin.run("mean", stack, threshold=[0, 0.1], regions=regions, verdicts=sink)
    assert query(sink, "SELECT fid FROM twice") == [(5,), (90,)] * 2


def test_geojson_ids_and_heights(run, tmp_path):
    path = geojson(tmp_path / "z.geojson", shapes=force_3d(BOXES, 7), ids=[8, 2])
    written = run(regions=path).layer("regions")
    assert written[["fid", "verdict"]].values.tolist() == [[8, "all_out"], [2, "all_in"]]


def test_names_that_a_shapefile_would_merge_stay_apart(run, tmp_path):
    fields = {"population_2010": [1, 2], "population_2020": [3, 4], "population": [5, 6]}
    frame(**fields, code=[2**62 + 1, 0]).to_file(tmp_path / "r.gpkg")
    run(regions=tmp_path / "r.gpkg", output=tmp_path / "o.shp")
    first = geopandas.read_file(tmp_path / "o_regions.shp").iloc[0]
    assert first[["populati_1", "populati_2", "population"]].tolist() == [1, 3, 5]
    assert first["code"] == str(2**62 + 1)


@pytest.mark.parametrize(
    ("names", "encoding", "cpg", "warns"),
    [
        (NAMES, "utf-8", None, False),
        (NAMES, "utf-8", "1252", False),
        (NAMES, "cp1252", "UTF-8", True),
        (["Омск", "Тверь"], "cp1251", "ANSI 1251", False),
    ],
)
def test_a_shapefile_is_read_in_its_real_encoding(run, tmp_path, names, encoding, cpg, warns):
    frame(name=names).to_file(tmp_path / "r.shp", encoding=encoding)
    (tmp_path / "r.cpg").unlink()
    if cpg:
        (tmp_path / "r.CPG").write_text(cpg)
    output = run(regions=tmp_path / "r.shp")
    assert output.layer("regions")["name"].tolist() == names
    assert ("Windows-1252" in output.said) == warns


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_geojson_in_another_encoding(run, tmp_path, encoding):
    path = geojson(tmp_path / "R.GEOJSON", encoding)
    assert run(regions=path, mask=path).layer("regions")["name"].tolist() == NAMES


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,lon,lat,zip\n,degrees_east,degrees_north,\n{},1.5,52,01\n{},6.5,52,02\n", "utf-8"),
        (
            "Sites\r\n\r\nname;Latitude;Longitude;zip\r\n{};52;1,500;01\r\n{};52;6,5;02\r\n",
            "cp1252",
        ),
        ("name\tX\tY\tzip\n{}\t1.5\t52\t01\n{}\t6.5\t52\t02\n\nSource: us\n", "utf-16"),
        ('name,WKT,zip\n{},POINT Z (1.5 52 9),01\n{},"MULTIPOINT (6.5 52, 7 52)",02', "utf-8-sig"),
    ],
)
def test_a_table_of_points(run, tmp_path, text, encoding):
    (tmp_path / "P.CSV").write_bytes(text.format(*NAMES).encode(encoding))
    written = run(regions=tmp_path / "P.CSV").layer("regions")
    assert written[["name", "zip", "verdict"]].T.values.tolist() == [NAMES, ["01", "02"], VERDICTS]


def test_projected_points_need_a_crs(run, tmp_path):
    (tmp_path / "p.csv").write_text("x,y\n400000,5760000\n740000,5760000\n")
    with pytest.raises(Refused, match=r"has no CRS.*\.prj"):
        run(regions=tmp_path / "p.csv")
    (tmp_path / "p.prj").write_text("EPSG:32631")
    assert run(regions=tmp_path / "p.csv").layer("regions")["verdict"].tolist() == VERDICTS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2\n", "lon and lat"),
        ("lon,lat\n1,52\nsix,52\n", "line 3, column 'lon'"),
        ("lon,lat\n1,5,52,5\n", "more cells"),
        ("name,lon,lat\na,1,52\nTotal,1,52\n", "is a total"),
        ("lon,lat\n52,100\n", "no latitude"),
        ("wkt\nPOINT (1)\n", "not WKT"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(run, tmp_path, text, words):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(Refused, match=words):
        run(regions=tmp_path / "p.csv")


@pytest.mark.parametrize(("inner", "outer"), [("r.shp", "r.ZIP"), ("r.kml", "r.kmz")])
def test_archives_serve_as_regions_and_as_mask(run, tmp_path, inner, outer):
    (tmp_path / "in").mkdir()
    frame().to_file(tmp_path / "in" / inner, driver="KML" if "kml" in inner else None)
    with zipfile.ZipFile(tmp_path / outer, "w") as archive:
        for part in (tmp_path / "in").iterdir():
            archive.write(part, f"some folder/{part.name.upper()}")
            archive.writestr(f"__MACOSX/some folder/._{part.name}", "x")
    output = run(regions=tmp_path / outer, mask=tmp_path / outer)
    written = output.layer("regions").rename(columns=str.lower)
    assert written[["name", "verdict"]].T.values.tolist() == [NAMES, VERDICTS]
    assert output.classes_at([(4, 55)]) == [None]


def test_an_archive_of_several_layers_names_a_choice_that_works(run, tmp_path):
    with zipfile.ZipFile(tmp_path / "r.zip", "w") as archive:
        for name, shapes in (("a", BOXES), ("b", BOXES[::-1])):
            archive.write(geojson(tmp_path / "r.geojson", shapes=shapes), f"{name}.geojson")
    with pytest.raises(Refused, match=r"layername=a\.geojson"):
        run(regions=tmp_path / "r.zip")
    written = run(regions=f"{tmp_path}/r.zip|layername=b.geojson").layer("regions")
    assert written["verdict"].tolist() == VERDICTS[::-1]


def test_a_shapefile_cannot_hold_mixed_geometry(run, tmp_path):
    frame([BOXES[0], Point(7, 52)]).to_file(tmp_path / "r.gpkg")
    with pytest.raises(Refused, match="mixes points and polygons"):
        run(regions=tmp_path / "r.gpkg", output=tmp_path / "o.shp")
    assert not list(tmp_path.glob("o_*"))


@pytest.mark.qgis
def test_a_selection_of_a_layer_with_heights(qgis, stack, tmp_path):
    path = geojson(tmp_path / "z.geojson", shapes=force_3d(BOXES, 7))
    parameters = {"INPUT": [stack], "THRESHOLD": 0, "REGIONS_OUTPUT": "memory:"}
    answer = qgis.call("run_on_selection", "mean", parameters, "REGIONS", path, "name LIKE 'B%'")
    (row,) = answer["results"]["REGIONS_OUTPUT"]["rows"]
    assert (row["name"], row["verdict"]) == (NAMES[0], "all_out")


def test_a_feature_that_gdal_would_skip_is_not_lost_silently(cli, stack, tmp_path):
    path = geojson(tmp_path / "r.geojson")
    path.write_text(path.read_text("utf-8").replace('"Feature"', '"Place"', 1), "utf-8")
    with pytest.raises(Refused, match="only 1 can be read"):
        cli.run("mean", stack, threshold=0, regions=path)


@pytest.mark.parametrize("ending", ["shp", "geojson"])
def test_a_row_with_no_place_keeps_its_position(run, tmp_path, ending):
    (tmp_path / "p.csv").write_text("name,lon,lat\na,,\nb,7,52\n")
    run(regions=tmp_path / "p.csv", output=tmp_path / f"o.{ending}")
    written = geopandas.read_file(tmp_path / f"o_regions.{ending}")
    assert written["verdict"].tolist() == ["no_data", "all_in"]


@pytest.mark.parametrize(
    ("regions", "name", "words"),
    [
        (frame(name=["é" * 200, "b"]), "o.shp", "cut short"),
        (frame([BOXES[0], None]), "o.fgb", "no geometry"),
    ],
)
def test_what_a_format_may_lose_is_said_for_that_output_alone(
    stack, tmp_path, regions, name, words
):
    result = cg.cope_sets(stack, threshold=0, n_boot=500)
    with pytest.warns(cg.CopeWarning, match=words):
        result.to_file(tmp_path / name, regions=regions)
    assert words in (tmp_path / "o_cope_run.json").read_text("utf-8")
    assert words not in " ".join(result.warnings)


def test_lines_are_written_back(run, tmp_path):
    lines = [LineString(shape.exterior) for shape in BOXES]
    frame(lines).to_file(tmp_path / "r.gpkg")
    run(regions=tmp_path / "r.gpkg", output=tmp_path / "o.shp")
    written = geopandas.read_file(tmp_path / "o_regions.shp")
    assert written["verdict"].tolist() == VERDICTS
    assert written.geom_equals(frame(lines)).all()
