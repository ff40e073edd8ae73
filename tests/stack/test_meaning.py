"""What the user gives by position, name or label means what they meant."""

import shlex

import geopandas
import numpy as np
import pandas
import pytest
import xarray
from shapely import box

import cope_geo as cg
from support.fields import YEARS, dataset, save, save_tiff
from support.front_ends import Output, Refused

LATE = (YEARS >= 2007).astype(float)
SHUFFLE = np.random.default_rng(1).permutation(12)


def stepped():
    """It rises by 2 from 2007 on."""
    values = 2 * LATE[:, None, None] + np.random.default_rng(0).normal(0, 0.01, (12, 4, 5))
    coords = {
        "time": pandas.date_range("2001", periods=12, freq="YS"),
        "lat": np.arange(40.5, 44),
        "lon": np.arange(10.5, 15),
    }
    return xarray.DataArray(values, coords, name="v")


def scenes(folder, names):
    for name, layer in zip(names, stepped().values):
        (folder / name).parent.mkdir(exist_ok=True)
        save_tiff(folder / f"{name}.tif", layer)
    return [folder / f"{name}.tif" for name in names]


@pytest.mark.parametrize("direction", ["above", "below"])
@pytest.mark.parametrize(
    "model",
    [
        cg.Trend(),
        cg.Change((2001, 2006), (2007, 2012)),
        cg.Difference(range(6), range(6, 12)),
        cg.Difference(range(6), range(6, 12), paired=True),
        cg.Linear({"one": np.ones(12), "late": LATE}, "late"),
    ],
)
def test_a_cell_that_never_changes_neither_rises_nor_falls(model, direction):
    data = stepped()
    data[:, 0, :3] = [0.0, 0.1, 271.35]
    result = cg.cope_sets(data, model, 0, direction=direction)
    assert not result.estimated[0, :3].any()
    assert "0 or" not in result.summary()["sets"][0]["finding"]


def test_a_future_before_the_baseline_runs_with_a_warning(front, tmp_path):
    periods = {"baseline": "2007-2012", "future": "2001-2006"}
    output = front.run("change", save(dataset(), tmp_path / "a.nc"), **periods, threshold=1)
    assert any(all(p in text for p in periods.values()) for text in output.record["warnings"])


def test_positions_count_in_the_data_as_given():
    future_first = stepped().roll(time=6, roll_coords=True)
    model = cg.Difference(before=range(6, 12), after=range(6))
    assert cg.cope_sets(future_first, model, 0).estimate == pytest.approx(2, abs=0.05)
    by_date = cg.cope_sets(cg.open_stack(future_first), model, 0)
    assert by_date.estimate == pytest.approx(-2, abs=0.05)
    assert "sorted by date" in " ".join(by_date.warnings)


@pytest.mark.parametrize("label", ["scene_{letter}", "x/scene_{letter}.tif", "{year}-07-01"])
def test_rows_of_a_design_follow_their_labels(front, tmp_path, label):
    paths = scenes(tmp_path, [f"scene_{letter}" for letter in "abcdefghijkl"])
    rows = [f"{label.format(letter=chr(97 + k), year=YEARS[k])},1,{LATE[k]}\n" for k in SHUFFLE]
    (tmp_path / "d.csv").write_text("id,one,late\n" + "".join(rows))
    options = {"design": tmp_path / "d.csv", "contrast": "late", "dates": "2001-2012"}
    output = front.run("linear", paths, **options, threshold=1.9)
    assert set(output.layer("classes")["class"]) == {"confident_in"}


def test_a_data_frame_is_matched_by_its_index_or_its_years():
    data = stepped()
    frame = pandas.DataFrame({"one": 1, "late": LATE}, data.time.to_index()).iloc[SHUFFLE]
    contrast = pandas.Series({"late": 1, "one": 0})
    assert cg.cope_sets(data, cg.Linear(frame, contrast), 0).estimate == pytest.approx(2, abs=0.05)
    years = {"one": np.ones(12), "year": YEARS[::-1]}
    np.testing.assert_allclose(
        cg.cope_sets(data, cg.Linear(years, {"year": 1}), 0, serial="none").estimate,
        cg.cope_sets(data, cg.Trend("year"), 0, serial="none").estimate,
    )


@pytest.mark.parametrize("misspelt", ["Scene_d", "scene_e", "other"])
def test_a_table_of_dates_that_misnames_a_file_is_refused(front, tmp_path, misspelt):
    names = [f"scene_{letter}" for letter in "abcdefghijkl"]
    rows = [f"{name},{year}\n" for name, year in zip(names, YEARS)][::-1]
    (tmp_path / "d.csv").write_text("id,date\n" + "".join(rows).replace("scene_d", misspelt))
    with pytest.raises(Refused, match=r"not each input once: see scene_d\.tif"):
        front.run("trend", scenes(tmp_path, names), dates=tmp_path / "d.csv", threshold=0)


def test_dates_follow_folders_band_numbers_and_keys(tmp_path):
    paths = scenes(tmp_path, [f"{letter}/v" for letter in "abcdefghijkl"])
    whole = save_tiff(tmp_path / "all.tif", stepped().values)
    for source, dates in (
        (paths, {f"{chr(97 + k)}\\v.tif": YEARS[k] for k in SHUFFLE}),
        (paths, pandas.Series(YEARS, [str(path) for path in paths]).iloc[SHUFFLE]),
        (whole, pandas.DataFrame({"band": SHUFFLE + 1, "date": YEARS[SHUFFLE]})),
    ):
        stack = cg.open_stack(source, dates=dates)
        result = cg.cope_sets(stack, cg.Change((2001, 2006), (2007, 2012)), 0)
        assert result.estimate == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("wrap", [lambda x: x, pandas.Series, list, xarray.DataArray])
def test_given_dates_in_a_zone_keep_their_local_month(wrap):
    months = pandas.date_range("2001", periods=12, freq="MS", tz="Asia/Tokyo")
    assert cg.open_stack(stepped().values, dates=wrap(months)).dates[0] == "2001-01-01"


def test_yearly_layers_are_a_season_only_on_trust():
    result = cg.cope_sets(cg.open_stack(stepped()).seasonal("DJF"), threshold=1)
    assert "taken to be a DJF value already" in " ".join(result.warnings)


def test_bounded_quarters_give_only_their_own_season():
    edges = pandas.date_range("2001", periods=25, freq="QS")
    data = xarray.Dataset(
        {
            "v": (("time", "y", "x"), np.ones((24, 2, 2))),
            "time_bnds": (("time", "nv"), np.column_stack([edges[:-1], edges[1:]])),
        },
        {"time": ("time", edges[:-1], {"bounds": "time_bnds"})},
    )
    assert len(cg.open_stack(data).seasonal("JAS")) == 6
    with pytest.raises(cg.CopeError, match="No year has a complete JJA"):
        cg.open_stack(data).seasonal("JJA")


def test_the_recorded_command_repeats_the_run_exactly(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(dataset(), tmp_path / "-a.nc")
    pandas.DataFrame({"one": 1, "a": LATE, "b": YEARS % 2, "c": YEARS % 3}).to_csv("d.csv")
    geopandas.GeoSeries([box(10, 45, 14, 49)], crs=4326).to_file("(old) r.geojson")
    options = {"design": "d.csv", "contrast": "a \u2212 b/3 + 0.123456789*c"}
    first = cli.run("linear", "./-a.nc", **options, regions="(old) r.geojson", threshold=2)
    assert cli(*shlex.split(first.record["command"])[1:], "-o", "again.gpkg")[0] == 0
    assert Output(tmp_path / "again.gpkg").layer("regions").equals(first.layer("regions"))


def test_a_unicode_minus_is_a_minus(cli, tmp_path):
    path = save(dataset(), tmp_path / "a.nc")
    words = ["--threshold", "\u22121", "\u22122", "--period", "2001\u22122012"]
    assert cli("trend", path, *words, "--nodata", "\u22125", "-o", tmp_path / "o.gpkg")[0] == 0
    assert Output(tmp_path / "o.gpkg").record["settings"]["threshold"] == [-1, -2]
