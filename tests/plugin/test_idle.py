"""A CRS that QGIS first builds on a pooled thread dies with that thread, for all of QGIS."""

import numpy as np
import pyproj
import pytest

from cope_geo.job import samples
from support.fields import noisy_ramp, save_tiff
from support.qgis_host import Qgis

pytestmark = [pytest.mark.qgis, pytest.mark.usefixtures("qgis")]
COUNTRIES = samples.sample_path(samples.COUNTRIES)


def in_mercator(crs):
    return pytest.approx(pyproj.Transformer.from_crs(crs, 3857, always_xy=True).transform(1, 1))


def after_idling(folder, algorithm, parameters):
    """In a QGIS of its own, which has met no CRS yet."""
    with Qgis(folder) as fresh:
        return fresh.call("reproject_after_idling", algorithm, parameters, COUNTRIES)


def test_qgis_still_reprojects_after_the_sample(tmp_path):
    found = after_idling(tmp_path, "sample", {"OUTPUT": "TEMPORARY_OUTPUT"})
    assert {"Sample countries", "Classes", "later"} <= set(found)
    assert found == dict.fromkeys(found, in_mercator(4326))


@pytest.mark.parametrize("crs", ["EPSG:32633", "+proj=laea +lat_0=41 +lon_0=7 +datum=WGS84"])
def test_qgis_still_reprojects_a_temporary_output(tmp_path, crs):
    path = save_tiff(tmp_path / "a.tif", noisy_ramp().astype(np.float32), crs=crs)
    run = {"INPUT": [path], "THRESHOLD": "0", "OUTPUT": "TEMPORARY_OUTPUT"}
    found = after_idling(tmp_path, "mean", run)
    assert found == {"Classes": in_mercator(crs), "later": in_mercator(4326)}
