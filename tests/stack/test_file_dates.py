"""Dates that could be taken wrongly: production stamps, packed numbers, and shuffled files."""

import numpy as np
import pandas
import pytest
import xarray as xr

import cope_geo as cg
from cope_geo.stack.time.text import AmbiguousDates, find_dates
from support.fields import noisy_ramp, save_tiff
from support.front_ends import Refused
from support.reading import said


def files(folder, names):
    """The k-th holds about k."""
    noise = noisy_ramp(len(names), (3, 4), noise=0.01)
    return [save_tiff(folder / name, k + noise[k : k + 1]) for k, name in enumerate(names)]


def test_a_production_stamp_beside_a_year_is_a_question(front, tmp_path):
    folder = tmp_path / "lights"
    folder.mkdir()
    files(folder, [f"VNL_{y}_v2_c{y + 1}02{y - 2000:02}1600.tif" for y in range(2001, 2007)])
    paths = sorted(folder.iterdir())
    with pytest.raises(Refused, match=r"could be 2001 or 2002-02-01 16:00.*_%Y_"):
        front.run("trend", paths, threshold=0)
    assert "VNL" not in front.run("trend", paths, threshold=0, dates="_%Y_").said
    assert [str(date)[:4] for date in cg.open_stack(folder, dates="_%Y_").dates][::5] == [
        "2001",
        "2006",
    ]


def test_only_an_earlier_date_that_disagrees_casts_doubt():
    with pytest.raises(AmbiguousDates):
        find_dates([f"sst_2001{m:02}_p2001{m + 1:02}05.tif" for m in (1, 2, 3)])
    for form in ("a_{0}_{0}0715", "DJF_{1}_{0}0715", "a_{0}0715_v2000"):
        found = find_dates([form.format(year, year + 1) for year in (2001, 2002)])
        assert [str(stamp) for stamp in found.stamps] == ["2001-07-15", "2002-07-15"]


def packed(numbers):
    coords = {"date": ("date", numbers, {"units": "1"}), "lat": [1.0, 2, 3], "lon": [1.0, 2, 3, 4]}
    return xr.DataArray(noisy_ramp(len(numbers), (3, 4)), coords, name="t2m")


@pytest.mark.parametrize("form", ["%Y%m", "%Y%m%d", "%Y%m%d%H"])
def test_whole_numbers_that_are_all_dates_are_read(front, tmp_path, form):
    months = pandas.date_range("2001-01", "2006-12", freq="MS")
    data = packed(months.strftime(form).astype("i8").values)
    assert [str(date)[:7] for date in cg.open_stack(data).dates] == list(months.strftime("%Y-%m"))
    data.to_netcdf(tmp_path / "a.nc")
    assert "whole-year means" in front.run("trend", tmp_path / "a.nc", threshold=0).said


@pytest.mark.parametrize("numbers", [[1, 2, 3], [20010101, 20011301], [175200, 175201, 175202]])
def test_other_numbers_are_not_dates(numbers):
    assert not cg.open_stack(packed(np.array(numbers))).dates


def test_numbered_files_out_of_order_are_warned_of(front, tmp_path):
    paths = files(tmp_path, [f"ndvi_{k}.tif" for k in range(7, 13)])
    shuffled = front.run("trend", sorted(paths), threshold=5, dates="2001-2006").record
    assert "out of order, so ndvi_9.tif is 2006, but ndvi_10.tif is 2001" in str(shuffled)
    table = tmp_path / "dates.csv"
    table.write_text("file,date\n" + "".join(f"ndvi_{k}.tif,{1994 + k}\n" for k in range(7, 13)))
    for given, dates in ((sorted(paths), table), (paths, "2001-2006")):
        output = front.run("trend", given, threshold=5, dates=dates)
        assert "out of order" not in output.said
        assert set(output.layer("classes")["class"]) == {"confident_in"}
    assert "ndvi_7.tif is 2001, ndvi_8.tif is 2002," in output.said


@pytest.mark.parametrize(
    ("names", "dates", "warns"),
    [
        (["a_2", "a_1", "a_3"], "2001-2003", True),
        (["a_2", "a_1", "a_3"], [2002, 2001, 2003], False),
        (["a_2002", "a_2001", "a_2003"], "2001-2003", True),
        (["old_1", "old_2", "new_1"], "2001-2003", False),
        (["31-12-2001", "15-06-2002", "14-01-2003"], "2001-2003", False),
    ],
)
def test_the_doubt_is_about_numbers_that_run_against_the_dates(tmp_path, names, dates, warns):
    stack = cg.open_stack(files(tmp_path, [f"{name}.tif" for name in names]), dates=dates)
    assert ("out of order" in said(stack)) == warns
