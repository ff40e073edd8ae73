"""A CRS keeps its datum shift and its origin, on the way in and on the way out."""

from itertools import cycle

import geopandas
import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import xarray

import cope_geo as cg
from cope_geo.stack.space import crs as crs_
from support.fields import save_tiff

PLAIN = "+proj=tmerc +lon_0=21 +k=0.9999 +x_0=300000 +ellps=intl"
SHIFTED = PLAIN + " +towgs84=-210,95,-330"
FIELD = shapely.box(300_330, 4_199_430, 300_570, 4_199_670)
LON0, LAT0 = "longitude_of_projection_origin", "latitude_of_projection_origin"
MERIDIAN, PARALLEL = "longitude_of_central_meridian", "standard_parallel"
SCALE, POLAR = "scale_factor_at_projection_origin", "straight_vertical_longitude_from_pole"
HEIGHT = "perspective_point_height"
# ruff: noqa: E501
MAPPINGS = [
    ("albers_conical_equal_area", {PARALLEL: [30, 50], MERIDIAN: 9, LAT0: 35}, "aea +lat_1=30 +lat_2=50 +lat_0=35"),
    ("albers_conical_equal_area", {PARALLEL: 50, MERIDIAN: 9, LAT0: 35}, "aea +lat_1=50 +lat_2=50 +lat_0=35"),
    ("azimuthal_equidistant", {LON0: 9, LAT0: 35}, "aeqd +lat_0=35"),
    ("geostationary", {LON0: 9, HEIGHT: 3.5e7, "sweep_angle_axis": "x"}, "geos +h=3.5e7 +sweep=x"),
    ("geostationary", {LON0: 9, HEIGHT: 3.5e7, "fixed_angle_axis": "x"}, "geos +h=3.5e7 +sweep=y"),
    ("lambert_azimuthal_equal_area", {LON0: 9, LAT0: 35}, "laea +lat_0=35"),
    ("lambert_conformal_conic", {PARALLEL: [30, 50], MERIDIAN: 9, LAT0: 35}, "lcc +lat_1=30 +lat_2=50 +lat_0=35"),
    ("lambert_conformal_conic", {PARALLEL: 50, MERIDIAN: 9, LAT0: 35}, "lcc +lat_1=50 +lat_0=35"),
    ("lambert_conformal_conic", {PARALLEL: 50, LON0: 9}, "lcc +lat_1=50 +lat_0=50"),
    ("lambert_conformal_conic", {LAT0: 50, MERIDIAN: 9, SCALE: 0.99}, "lcc +lat_1=50 +lat_0=50 +k_0=0.99"),
    ("lambert_cylindrical_equal_area", {PARALLEL: 30, MERIDIAN: 9}, "cea +lat_ts=30"),
    ("lambert_cylindrical_equal_area", {SCALE: 0.8, MERIDIAN: 9}, "cea +k_0=0.8"),
    ("mercator", {PARALLEL: 30, LON0: 9}, "merc +lat_ts=30"),
    ("mercator", {PARALLEL: 30, SCALE: 1, MERIDIAN: 9}, "merc +lat_ts=30"),
    ("mercator", {SCALE: 0.9, LON0: 9}, "merc +k_0=0.9"),
    ("oblique_mercator", {LON0: 9, LAT0: 35, SCALE: 0.9, "azimuth_of_central_line": 40}, "omerc +lonc=9 +lat_0=35 +k=0.9 +alpha=40"),
    ("orthographic", {LON0: 9, LAT0: 35}, "ortho +lat_0=35"),
    ("polar_stereographic", {POLAR: 9, LAT0: 90, PARALLEL: 70}, "stere +lat_0=90 +lat_ts=70"),
    ("polar_stereographic", {POLAR: 9, LAT0: -90, PARALLEL: 70}, "stere +lat_0=-90 +lat_ts=-70"),
    ("polar_stereographic", {LON0: 9, LAT0: -90, SCALE: 0.9}, "stere +lat_0=-90 +k_0=0.9"),
    ("sinusoidal", {LON0: 9}, "sinu"),
    ("sinusoidal", {MERIDIAN: 9}, "sinu"),
    ("stereographic", {LON0: 9, LAT0: 35, SCALE: 0.9}, "stere +lat_0=35 +k_0=0.9"),
    ("transverse_mercator", {MERIDIAN: 9, LAT0: 35, "scale_factor_at_central_meridian": 0.9}, "tmerc +lat_0=35 +k=0.9"),
    ("transverse_mercator", {LON0: 9, LAT0: 35, SCALE: 0.9}, "tmerc +lat_0=35 +k=0.9"),
    ("vertical_perspective", {LON0: 9, LAT0: 35, HEIGHT: 3e6}, "nsper +lat_0=35 +h=3e6"),
]  # fmt: skip
FIGURES = {
    "+R=6370000": {"semi_major_axis": 6370000.0},
    "+R=6371000": {"semi_major_axis": 6371000.0, "inverse_flattening": 0.0},
    "+ellps=intl +towgs84=-210,95,-330,1,2,3,4": {
        "semi_major_axis": 6378388.0,
        "inverse_flattening": 297.0,
        "towgs84": [-210.0, 95, -330, 1, 2, 3, 4],
    },
}


def mapped(attrs, step=1e5, names=("projection_x_coordinate", "projection_y_coordinate")):
    values = np.random.default_rng(0).normal(size=(12, 4, 5))
    axes = {
        dim: (dim, step * np.arange(size), {"standard_name": name})
        for dim, size, name in zip("xy", (5, 4), names)
    }
    variable = (("member", "y", "x"), values, {"grid_mapping": "crs"})
    return xarray.Dataset({"v": variable, "crs": ((), 0, attrs)}, axes)


def on_earth(crs, x=3e5, y=2e5):
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)


@pytest.mark.parametrize(("mapping", "figure"), list(zip(MAPPINGS, cycle(FIGURES))))
def test_each_cf_mapping_lies_where_its_proj_string_does(mapping, figure):
    name, attrs, proj = mapping
    offsets = {"false_easting": 5e4, "false_northing": -7e4}
    crs = cg.open_stack(mapped({"grid_mapping_name": name} | attrs | offsets | FIGURES[figure])).crs
    true = f"+proj={proj} +lon_0=9 +x_0=5e4 +y_0=-7e4 {figure}"
    assert on_earth(crs) == pytest.approx(on_earth(true), abs=1e-7)


@pytest.mark.parametrize(
    ("attrs", "names", "proj"),
    [
        ({"grid_mapping_name": "latitude_longitude"}, ("longitude", "latitude"), "+proj=longlat"),
        (
            {
                "grid_mapping_name": "rotated_latitude_longitude",
                "grid_north_pole_latitude": 40,
                "grid_north_pole_longitude": -170,
            },
            ("grid_longitude", "grid_latitude"),
            "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10",
        ),
    ],
)
def test_towgs84_holds_for_degrees_too(attrs, names, proj):
    figure = next(text for text in FIGURES if "towgs84" in text)
    crs = cg.open_stack(mapped(attrs | FIGURES[figure], 1, names)).crs
    unrotated = on_earth(f"{proj} +datum=WGS84", 3, 2)
    true = on_earth(f"+proj=longlat {figure}", *unrotated)
    assert on_earth(crs, 3, 2) == pytest.approx(true, abs=1e-7)


def test_a_missing_origin_is_named():
    data = mapped({"grid_mapping_name": "lambert_azimuthal_equal_area", LON0: 9})
    assert any(LAT0 in text for text in cg.cope_sets(data, threshold=0, n_boot=500).warnings)


@pytest.mark.parametrize(
    ("crs", "has_parameters"),
    [
        (SHIFTED, True),
        ("EPSG:3031", True),
        ("EPSG:2263", True),  # in feet
        ("EPSG:3395", True),
        ("+proj=lcc +lat_1=50 +lat_0=50 +datum=WGS84", True),
        ("+proj=lcc +lat_1=50 +lat_0=50 +k_0=0.99 +datum=WGS84", False),
        ("EPSG:27572", False),  # in grads
    ],
)
def test_written_cf_parameters_are_right_or_absent(crs, has_parameters):
    result = cg.cope_sets(cg.open_stack(mapped({}), crs=crs), threshold=0, n_boot=500)
    written = result.to_xarray()
    attrs = written["spatial_ref"].attrs
    assert on_earth(attrs.pop("crs_wkt")) == pytest.approx(on_earth(crs), abs=1e-9)
    assert ("grid_mapping_name" in attrs) == has_parameters
    if has_parameters:
        metres = pyproj.CRS(crs).axis_info[0].unit_conversion_factor
        del attrs["spatial_ref"]
        attrs |= {key: attrs[key] * metres for key in ("false_easting", "false_northing")}
        read = on_earth(pyproj.CRS.from_cf(attrs), 3e5 * metres, 2e5 * metres)
        assert read == pytest.approx(on_earth(crs), abs=1e-7)
        assert LAT0 in attrs or attrs["grid_mapping_name"] == "mercator"


@pytest.fixture
def shifted(tmp_path):
    values = np.random.default_rng(0).normal(0, 0.1, (10, 30, 30)).astype("f4")
    values[:, 10:20, 10:20] += 10
    cells = rasterio.Affine(30, 0, 300_000, 0, -30, 4_200_000)
    return save_tiff(tmp_path / "a.tif", values, cells, SHIFTED)


@pytest.mark.parametrize("to_crs", [None, "EPSG:4326", PLAIN + " +towgs84=90,0,300"])
def test_regions_masks_and_outputs_follow_the_datum_shift(front, shifted, tmp_path, to_crs):
    field = geopandas.GeoSeries([FIELD], crs=SHIFTED).to_crs(4326)
    field.to_file(tmp_path / "field.gpkg")
    options = {"regions": tmp_path / "field.gpkg"} | ({"to_crs": to_crs} if to_crs else {})
    output = front.run("mean", shifted, threshold=5, **options)
    regions = output.layer("regions")
    assert list(regions["verdict"]) == ["all_in"]
    assert regions.to_crs(4326).total_bounds == pytest.approx(field.total_bounds, abs=1e-6)
    assert output.layer("inner").to_crs(4326).contains(field[0]).all()
    masked = front.run("mean", shifted, threshold=5, mask=tmp_path / "field.gpkg")
    assert set(masked.layer("classes")["class"]) == {"confident_in"}


def test_rasters_keep_the_datum_shift(front, shifted, tmp_path):
    for name in ("o.tif", "o.nc"):
        front.run("mean", shifted, threshold=5, rasters=tmp_path / name)
    with rasterio.open(tmp_path / "o.tif") as tiff, netCDF4.Dataset(tmp_path / "o.nc") as file:
        for wkt in (tiff.crs.to_wkt(), file["spatial_ref"].crs_wkt):
            assert on_earth(wkt) == pytest.approx(on_earth(SHIFTED), abs=1e-8)
        assert list(file["spatial_ref"].towgs84[:3]) == [-210, 95, -330]


def test_a_shapefile_keeps_the_datum_shift(front, shifted, tmp_path):
    front.run("mean", shifted, threshold=5, output=tmp_path / "o.shp")
    crs = geopandas.read_file(tmp_path / "o_inner.shp").crs
    assert on_earth(crs) == pytest.approx(on_earth(SHIFTED), abs=1e-8)


def test_python_keeps_the_shift_of_a_crs_object(shifted, tmp_path):
    target = pyproj.CRS(PLAIN + " +towgs84=90,0,300")
    cg.cope_sets(shifted, threshold=5, n_boot=500).to_file(tmp_path / "o.gpkg", to_crs=target)
    inner = geopandas.read_file(tmp_path / "o.gpkg", layer="inner")
    assert inner.crs.is_bound
    assert inner.to_crs(SHIFTED).contains(FIELD).all()


def test_which_shifts_are_the_same():
    def same(*pair):
        return crs_.same(*(pyproj.CRS(one).to_wkt() for one in pair))

    british = pyproj.CRS(27700).to_wkt("WKT1_GDAL")
    tied = british.replace('"7001"]]', '"7001"]],TOWGS84[446,-125,542,0.15,0.247,0.842,-20]')
    assert pyproj.CRS(tied).is_bound
    assert same(tied, british)
    assert same(SHIFTED, SHIFTED + ",0,0,0,0")
    assert same("+proj=utm +zone=32 +ellps=GRS80 +towgs84=0,0,0", "+proj=utm +zone=32 +ellps=GRS80")
    assert not same(SHIFTED, PLAIN + " +towgs84=90,0,300")
    assert not same("+proj=utm +zone=32 +ellps=intl +towgs84=300,0,0", 23032)
    assert "-210" in crs_.describe(pyproj.CRS(SHIFTED).to_wkt())
