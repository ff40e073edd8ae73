"""A CRS that QGIS first builds on a pooled thread dies with that thread, for all of QGIS."""

import pyproj
import pytest

from cope_geo import samples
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
