"""CRSs that have no WKT1, and the advice on a missing package."""

import json
import re

import geopandas
import numpy as np
import pyproj
import pytest
import shapely

from support.fields import save_tiff
from support.front_ends import Output
from support.qgis_host import Qgis

pytestmark = pytest.mark.qgis
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +datum=WGS84"
# Each CRS as QGIS takes it, and as PROJ does.
WITHOUT_WKT1 = {"EPSG:4979": "EPSG:4979", "EPSG:8857": "EPSG:8857", f"PROJ:{ROTATED}": ROTATED}
EXTENT = shapely.box(2, 49, 7, 53)


@pytest.fixture
def tens(tmp_path):
    values = np.random.default_rng(0).normal(10, 1, (12, 8, 10)).astype("f4")
    return save_tiff(tmp_path / "a.tif", values)


def assert_covers_the_extent(path, crs):
    ours = geopandas.read_file(path, layer="classes").to_crs(4326).total_bounds
    true = geopandas.GeoSeries([EXTENT.segmentize(0.25)], crs=crs).to_crs(4326).total_bounds
    assert ours == pytest.approx(true, abs=1e-3 * (true[2] - true[0]))


def test_regions_with_heights(front, tens, tmp_path):
    polygon = shapely.force_3d(shapely.box(3, 50, 5, 52), 7)
    feature = {"type": "Feature", "properties": {}, "geometry": polygon.__geo_interface__}
    path = tmp_path / "z.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    output = front.run("mean", tens, threshold=5, regions=path, mask=path)
    assert list(output.layer("regions")["verdict"]) == ["all_in"]


@pytest.mark.parametrize("given", WITHOUT_WKT1)
@pytest.mark.parametrize("how", ["layer", "parameter"])
def test_as_the_crs_of_the_data(qgis, tens, tmp_path, given, how):
    run = {"THRESHOLD": 5, "GEOPACKAGE": tmp_path / "o.gpkg"}
    if how == "layer":
        answer = qgis.call("run_on_layer", "mean", run, "Raster", tens, {"crs": given})
    else:
        answer = qgis.call("run", "mean", run | {"INPUT": [tens], "CRS": given})
    assert answer["results"]["OUTPUT"]["crs"] == (given if "EPSG" in given else "EPSG:4326")
    assert_covers_the_extent(tmp_path / "o.gpkg", WITHOUT_WKT1[given])


@pytest.mark.parametrize("given", WITHOUT_WKT1)
def test_as_the_crs_of_the_output(qgis, tens, tmp_path, given):
    files = {"GEOPACKAGE": tmp_path / "o.gpkg", "OUTPUT": tmp_path / "classes.gpkg"}
    answer = qgis.call("run", "mean", {"INPUT": [tens], "THRESHOLD": 5, "TO_CRS": given} | files)
    assert "error" not in answer
    written = Output(tmp_path / "o.gpkg").layer("classes")
    place = pyproj.Transformer.from_crs(4326, WITHOUT_WKT1[given], always_xy=True).transform(4, 51)
    assert written.contains(shapely.Point(place)).all()
    for path in files.values():
        assert_covers_the_extent(path, 4326)


def test_a_sink_keeps_a_datum_shift(qgis, tmp_path):
    crs = "+proj=longlat +ellps=intl +towgs84=-2100,950,-3300"
    values = np.random.default_rng(0).normal(10, 1, (12, 8, 10)).astype("f4")
    run = {"INPUT": [save_tiff(tmp_path / "a.tif", values, crs=crs)], "THRESHOLD": 5}
    qgis.call("run", "mean", run | {"OUTPUT": tmp_path / "classes.gpkg"})
    assert_covers_the_extent(tmp_path / "classes.gpkg", crs)


@pytest.mark.usefixtures("qgis")
def test_the_advice_on_pyproj_keeps_the_numpy_of_qgis(tmp_path):
    with Qgis(tmp_path, also_absent=["pyproj"]) as bare:
        error = bare.call("run", "sample", {})["error"]
        version = bare.call("run_script", "import numpy; results = numpy.__version__", tmp_path)
    assert re.findall(r"pip install (.*?)'", error) == [f"--user pyproj numpy=={version}"]
