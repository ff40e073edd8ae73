import geopandas
import numpy as np
import pandas
import pytest
import rasterio
import shapely
from shapely import Point, box

import cope_geo as cg
from support.checks import CLASSES
from support.fields import QUESTION, SITE, dataset, noisy_ramp, on_lonlat, save, save_tiff
from support.forms import FORMS
from support.front_ends import Refused

SHARES = ["share_in", "share_uin", "share_uout", "share_out", "share_none"]


@pytest.fixture(scope="module")
def result():
    return cg.cope_sets(on_lonlat(noisy_ramp()), threshold=0)


def test_each_verdict_and_the_users_order_index_and_fields(result):
    shapes = [
        box(16.5, 41, 19, 42),
        box(13, 41, 17, 42),
        box(10, 41, 11, 42),
        box(13.7, 41, 13.8, 42),
        box(50, 0, 51, 1),
        None,
        Point(17, 43),
        Point(0, 0),
    ]
    regions = geopandas.GeoDataFrame(
        {"Verdict": "mine", "area_km2": 1}, geometry=shapes, crs=4326, index=list("hgfedcba")
    )
    table = result.by_region(regions)
    assert table["verdict_1"].tolist() == [
        "all_in",
        "partly_in",
        "all_out",
        "undecided",
        "no_data",
        "no_data",
        "all_in",
        "no_data",
    ]
    pandas.testing.assert_frame_equal(table[regions.columns], regions)
    assert table["share_none"].iloc[0] == pytest.approx(0.6)


@pytest.mark.parametrize("crs", [4326, 3035])
def test_shares_add_up_and_agree_with_an_independent_overlay(result, crs):
    seeds = shapely.multipoints(np.random.default_rng(0).uniform((9, 39), (18, 47), (60, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds)) & box(9, 39, 18, 47)
    regions = geopandas.GeoDataFrame(geometry=shapely.segmentize(cells, 0.02), crs=4326).to_crs(crs)
    table = result.by_region(regions)
    np.testing.assert_allclose(table[SHARES].sum(axis=1), 1)
    classes = result.classes().dissolve("class").segmentize(0.01).to_crs(6933)
    flat = regions.to_crs(6933)
    for name, share in zip(CLASSES, SHARES):
        np.testing.assert_allclose(
            table[share], flat.intersection(classes[name]).area / flat.area, atol=2e-5
        )
    np.testing.assert_allclose(table["area_km2"], flat.area / 1e6, rtol=1e-5)


def test_a_patch_of_the_result_is_wholly_in_its_own_class(result):
    table = result.by_region(result.classes()[["class", "geometry"]])
    expected = {"confident_in": "all_in", "confident_out": "all_out"}
    assert table["verdict"].tolist() == [expected.get(name, "undecided") for name in table["class"]]
    assert not table["share_none"].any()


@pytest.mark.parametrize(
    "name",
    [
        "longitudes-across-180",
        "lambert_in_km",
        "polar_stereographic",
        "rotated_pole-across-180",
        "curvilinear-plain",
    ],
)
@pytest.mark.parametrize("given_as", ["local projection", "0 to 360"])
def test_regions_and_masks_are_brought_onto_any_grid(front, tmp_path, name, given_as):
    form = FORMS[name](tmp_path)
    site = getattr(form, "site", SITE)
    km = site.radius * 1000
    bow_tie = shapely.Polygon(np.array([(-1, -1), (1, 1), (1, -1), (-1, 1)]) * km / 5)
    local = f"+proj=laea +lon_0={site.lon} +lat_0={site.lat} +datum=WGS84"
    regions = geopandas.GeoDataFrame(
        geometry=[Point(0, 0).buffer(0.3 * km), bow_tie, Point(0, -km).buffer(0.3 * km)], crs=local
    )
    if given_as == "0 to 360":
        regions = regions.to_crs(4326)
        regions.geometry = regions.geometry.transform(
            lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]])
        )
    regions.to_file(tmp_path / "regions.gpkg")
    inputs = getattr(form, "inputs", form)
    table = front.run("change", inputs, **QUESTION, regions=tmp_path / "regions.gpkg").layer(
        "regions"
    )
    assert table["verdict"].tolist() == ["all_in", "all_in", "partly_in"]
    assert table["area_km2"][0] == pytest.approx(np.pi * (0.3 * site.radius) ** 2, rel=0.01)
    assert not table["share_none"].any()
    masked = front.run("change", inputs, **QUESTION, mask=tmp_path / "regions.gpkg")
    assert masked.classes_at([(site.lon, site.lat), *site.ring(0.6)[:2]]) == [
        "confident_in",
        None,
        None,
    ]


def test_the_whole_world_can_be_a_region_of_a_projected_grid(front, tmp_path):
    geopandas.GeoDataFrame(geometry=[box(-180, -90, 180, 90)], crs=4326).to_file(
        tmp_path / "world.gpkg"
    )
    output = front.run(
        "change", FORMS["lambert_in_km"](tmp_path), **QUESTION, regions=tmp_path / "world.gpkg"
    )
    world = output.layer("regions").iloc[0]
    assert world["area_km2"] == pytest.approx(510_065_622, rel=1e-6)
    assert world["km2_in"] == pytest.approx(output.layer("inner")["area_km2"].sum(), rel=1e-6)


def test_a_raster_mask_in_another_crs_and_resolution(front, tmp_path):
    values = np.ones((300, 200), np.uint8)
    values[:, :100] = 0
    mask = save_tiff(
        tmp_path / "mask.tif", values, rasterio.Affine(5000, 0, 0, 0, -5000, 6e6), "EPSG:32632"
    )
    output = front.run("change", save(dataset(), tmp_path / "a.nc"), **QUESTION, mask=mask)
    assert output.classes_at([(8.7, 47), (9.3, 47), (20, 47)]) == [None, "confident_in", None]


@pytest.mark.parametrize("option", ["mask", "regions"])
@pytest.mark.parametrize(
    ("shape", "crs", "words"),
    [
        (box(100, 0, 101, 1), 4326, "does not overlap"),
        (box(5, 40, 9, 45), None, "has no CRS"),
        (box(5e5, 5e6, 6e5, 6e6), 4326, "do not fit its CRS"),
    ],
)
@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_layer_that_cannot_be_placed_is_refused(front, tmp_path, option, shape, crs, words):
    geopandas.GeoDataFrame(geometry=[shape], crs=crs).to_file(tmp_path / "layer.shp")
    with pytest.raises(Refused, match=words) as refusal:
        front.run(
            "change",
            save(dataset(), tmp_path / "a.nc"),
            **QUESTION,
            **{option: tmp_path / "layer.shp"},
        )
    assert front.spelling(option) in str(refusal.value)


def test_masks_of_every_kind_agree():
    data = on_lonlat(noisy_ramp())
    inside = (data.lat > 42) & (data.lon < 15)
    frame = geopandas.GeoDataFrame(geometry=[box(0, 42, 12, 60), box(11, 42, 15, 60)], crs=4326)
    for mask in (
        inside.values,
        inside,
        inside.T.sortby("lat", ascending=False),
        frame,
        frame.geometry,
    ):
        assert np.array_equal(
            ~np.isnan(cg.cope_sets(data, threshold=0, mask=mask, n_boot=100).estimate), inside
        )
