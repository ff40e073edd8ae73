"""Ocean grids whose 2-D coordinates are missing over land."""

import netCDF4
import numpy as np
import pytest
import xarray

from cope_geo.stack.space.grid import curvilinear
from support.fields import LAT, LON, QUESTION, SITE, dataset, save

ROW, COL = np.mgrid[: len(LAT), : len(LON)]
SKEWED = LON + 0.05 * ROW, LAT[:, None] + 0.01 * COL
LAND = ((ROW < 6) & (COL < 9)) | ((abs(ROW - 15) < 7) & (abs(COL - 42) < 5))


def ocean(path, filler, land_value=np.nan):
    lon, lat = (np.where(LAND, filler, values) for values in SKEWED)
    coords = {"time": dataset().time, "nav_lon": (("y", "x"), lon), "nav_lat": (("y", "x"), lat)}
    values = np.where(LAND, land_value, SITE.values(*SKEWED))
    return save(xarray.Dataset({"tos": (("time", "y", "x"), values)}, coords), path)


@pytest.mark.parametrize("filler", [np.nan, 0, -1, 1e20])
def test_holes_change_nothing_at_sea(cli, tmp_path, filler):
    whole = xarray.load_dataset(ocean(tmp_path / "a.nc", filler))
    whole.nav_lon[:], whole.nav_lat[:] = SKEWED
    expected = cli.run("change", save(whole, tmp_path / "b.nc"), **QUESTION).layer("classes")
    output = cli.run("change", tmp_path / "a.nc", **QUESTION)
    SITE.assert_found_in(output)
    assert output.layer("classes").area_km2.sum() == pytest.approx(expected.area_km2.sum(), 1e-4)
    assert f"{LAND.sum()} cells" in " ".join(output.record["notes"])


def test_data_with_no_place_is_left_out_with_a_warning(front, tmp_path):
    output = front.run("change", ocean(tmp_path / "a.nc", 0, land_value=5), **QUESTION)
    SITE.assert_found_in(output)
    assert f"with data at {LAND.sum()}" in " ".join(output.record["warnings"])
    assert output.classes_at([(SKEWED[0][15, 42], SKEWED[1][15, 42])]) == [None]


def test_a_true_cell_at_the_origin_is_kept():
    lon, lat = COL - 20.0, ROW - 10.0
    assert curvilinear(lon, lat).unplaced is None
    assert np.array_equal(curvilinear(lon * ~LAND, lat * ~LAND).unplaced, LAND)


def test_files_with_different_holes_share_a_grid():
    first = curvilinear(*(np.where(LAND, np.nan, values) for values in SKEWED))
    assert not isinstance(first.match(curvilinear(*SKEWED)), str)
    assert isinstance(first.match(curvilinear(SKEWED[0] + 1, SKEWED[1])), str)


def test_real_sea_ice(front, data):
    path = next(data.glob("siconc_*.nc"))
    output = front.run("mean", path, threshold=15)
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        sea = file["siconc"][0] <= 100
        places = list(zip((file["lon"][:][sea] + 180) % 360 - 180, file["lat"][:][sea]))
    assert output.classes_at(places) == ["confident_out"] * 9
