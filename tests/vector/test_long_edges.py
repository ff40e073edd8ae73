"""Edges that span over 180° of longitude: across the antimeridian, or round the world."""

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, MultiLineString, MultiPolygon, Polygon, box

import cope_geo as cg
from cope_geo.backend.toolkit import Toolkit
from cope_geo.base.features import Features
from cope_geo.stack.space.crs import WGS84
from cope_geo.vector.long_edges import settle_long_edges
from support.fields import GEOD, noisy_ramp, on_lonlat, save

ISLANDS = Polygon([(176, -19), (-177, -19), (-177, -15), (176, -15)])
SPLIT = box(176, -19, 180, -15) | box(-180, -19, -177, -15)
WORLD = box(-180, -90, 180, 90)
COAST = [(lon, -70 + lon % 7) for lon in range(-180, 181, 20)]


def settled(shape):
    features = settle_long_edges(Features([shape.wkb], WGS84), Toolkit(), "regions")
    return shapely.from_wkb(features.geometry[0]), " ".join(features.notes.warnings)


def globe():
    return on_lonlat(noisy_ramp(shape=(18, 72)) + 10, west=-180, south=-45, step=5)


@pytest.mark.parametrize(
    ("drawn", "meant"),
    [
        (ISLANDS, SPLIT),
        (ISLANDS.reverse(), SPLIT),
        (box(350, 40, 10, 50), box(-10, 40, 10, 50)),
        (box(160, -5, -150, 5), box(160, -5, 180, 5) | box(-180, -5, -150, 5)),
        (box(175, 0, -180, 5), box(175, 0, 180, 5)),
        (
            Polygon(zip([176, 180, -180, -177, -177, -180, 180, 176], [-19] * 4 + [-15] * 4)),
            SPLIT,
        ),
        (
            Polygon(ISLANDS.exterior, [box(-179, -18, -178, -17).exterior]),
            SPLIT - box(-179, -18, -178, -17),
        ),
        (Polygon(WORLD.exterior, [ISLANDS.exterior]), WORLD - SPLIT),
        (MultiPolygon([ISLANDS, box(0, 0, 1, 1)]), SPLIT | box(0, 0, 1, 1)),
        (Polygon([(lon, 80) for lon in (-135, -45, 45, 135)]), box(-180, 80, 180, 90)),
        (Polygon([(lon + 0.1, -70) for lon in range(350, -1, -10)]), box(-180, -90, 180, -70)),
        (
            LineString([(178, 0), (-178, 4)]),
            MultiLineString([[(178, 0), (180, 2)], [(-180, 2), (-178, 4)]]),
        ),
    ],
)
def test_a_shape_across_the_antimeridian_goes_the_short_way(drawn, meant):
    found, said = settled(drawn)
    assert found.is_valid
    assert found.equals(meant)
    assert "short way" in said


@pytest.mark.parametrize(
    ("drawn", "in_doubt"),
    [
        (WORLD, False),
        (box(0, -90, 360, 90), False),
        (box(-180, 10, 180, 11), False),
        (box(-180, 66, 180, 90), False),
        (box(-181, -5, 181, 5), False),
        (box(-90, -5, 90, 5), False),
        (box(176, -19, 183, -15), False),
        (Polygon([*COAST, (180, -90), (-180, -90)]), False),
        (Polygon([*COAST, (180, -30), (-180, -30)]), False),
        (LineString([(-180, 5), (180, 5)]), False),
        (box(-179.9, 40, 179.9, 50), True),
        (box(-170, -60, 170, 70), True),
        (box(0, -30, 358.75, 30), True),
        (box(-180, -60, 60, 60), True),
        (box(100, -10, 290, 10), True),
        (Polygon([(-100, 10), (100, 10), (0, 50)]), True),
    ],
)
def test_a_shape_round_the_world_stays_as_drawn(drawn, in_doubt):
    found, said = settled(drawn)
    assert found.equals_exact(drawn, 0)
    assert "long way" in said if in_doubt else not said
    assert "short way" not in said


@given(st.integers(0, 2**32), st.floats(-8, 8), st.floats(-60, 60), st.sampled_from([-180, 0]))
def test_wrapping_its_longitudes_does_not_change_a_district(seed, off, lat, west):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, rng.integers(4, 30), endpoint=False) + rng.random()
    outline = (west + off + 1j * lat) + rng.uniform(5, 15, len(angles)) * np.exp(1j * angles)
    district = Polygon(zip(outline.real, outline.imag))
    found, _ = settled(Polygon(zip((outline.real - west) % 360 + west, outline.imag)))
    laps = [shapely.affinity.translate(found, 360 * lap) for lap in (-1, 0, 1)]
    assert found.area == pytest.approx(district.area)
    assert sum((district & lap).area for lap in laps) == pytest.approx(district.area)


def test_the_advice_gives_the_other_way():
    for drawn, area in ((ISLANDS.segmentize(179), 353 * 4), (box(179, -60, 181, 60), 2 * 120)):
        found, said = settled(drawn)
        assert (found.area, said) == (pytest.approx(area), "")


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3832"])
def test_a_region_is_measured_and_written_where_it_lies(front, tmp_path, crs):
    geopandas.GeoSeries([ISLANDS], crs=4326).to_file(tmp_path / "r.gpkg")
    path = save(globe().sel(lat=slice(-30, 0)), tmp_path / "a.nc")
    output = front.run("mean", path, threshold=0, regions=tmp_path / "r.gpkg", to_crs=crs)
    regions = output.layer("regions")
    true = abs(GEOD.geometry_area_perimeter(box(176, -19, 183, -15).segmentize(0.01))[0]) / 1e6
    assert regions["area_km2"][0] == pytest.approx(true, rel=1e-4)
    assert regions["avg"][0] == pytest.approx((4 * 12 + 3 * 8) / 7, abs=0.5)
    meant = geopandas.GeoSeries([SPLIT], crs=4326).to_crs(crs)[0]
    assert regions.geometry[0].area == pytest.approx(meant.area)
    assert (regions.geometry[0].buffer(0) & meant.buffer(0)).area == pytest.approx(meant.area)
    assert "antimeridian" in output.said


def test_a_mask_keeps_the_cells_across_the_antimeridian(front, tmp_path):
    geopandas.GeoSeries([ISLANDS], crs=4326).to_file(tmp_path / "m.gpkg")
    path = save(globe(), tmp_path / "a.nc")
    output = front.run("mean", path, threshold=0, mask=tmp_path / "m.gpkg")
    found = output.classes_at([(177.5, -17.5), (-177.5, -17.5), (2.5, -17.5)])
    assert found == ["confident_in", "confident_in", None]
    assert "antimeridian" in output.said


def test_python_warns_and_goes_the_short_way():
    islands = geopandas.GeoSeries([ISLANDS], crs=4326)
    with pytest.warns(cg.CopeWarning, match="antimeridian"):
        result = cg.cope_sets(globe(), threshold=0, mask=islands, n_boot=500)
    with pytest.warns(cg.CopeWarning, match="regions.*antimeridian"):
        row = result.by_region(islands).iloc[0]
    assert (row["share_in"], row["area_km2"]) == pytest.approx((1, 3.3e5), rel=0.01)
