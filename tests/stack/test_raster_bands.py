"""Which files, bands, variables and dates a GDAL raster gives."""

import json
import re
import subprocess

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray

import cope_geo as cg
from cope_geo.backend.rasters import RasterioFile
from cope_geo.stack.time.text import find_dates
from cope_geo.stack.variable_names import name_in
from support.fields import on_lonlat, save_tiff
from support.front_ends import Refused

YEARS = range(2001, 2009)


def around(mean, count=1, dtype="float32", seed=0):
    return np.random.default_rng(seed).normal(mean, 1, (count, 6, 8)).astype(dtype)


def scenes(folder, pattern, mean=10, years=YEARS, description=None, **profile):
    folder.mkdir(exist_ok=True)
    named = description and [description]
    return [
        save_tiff(folder / pattern.format(y), around(mean, seed=y), descriptions=named, **profile)
        for y in years
    ]


def mean_of(source, **options):
    stack = cg.open_stack(source, **options)
    return float(np.nanmean(cg.cope_sets(stack, threshold=10, n_boot=100).estimate))


def assert_all_near(front, inputs, value, layers=8, **options):
    """Every cell is surely above `value` - 3, and surely not above `value` + 3."""
    for threshold, inner in ((value - 3, True), (value + 3, False)):
        output = front.run("mean", inputs, threshold=threshold, serial="none", **options)
        assert output.record["n"] == layers
        assert len(output.layer("classes").query("area_km2 > 0")) == 1
        assert (output.layer("inner")["area_km2"].sum() > 0) == inner
    return output


def grib(path, messages):
    """GRIB2 from (year, mean in K, product template, its values)."""
    with open(path, "wb") as whole:
        for year, mean, template, values in messages:
            tiff, one = path.with_name("_.tif"), path.with_name("_.grb2")
            rasterio.shutil.copy(
                save_tiff(tiff, around(mean, seed=year)), one, driver="GRIB", DISCIPLINE=0,
                INPUT_UNIT="K", PDS_PDTN=template, PDS_TEMPLATE_ASSEMBLED_VALUES=values,
                IDS=f"CENTER=98 MASTER_TABLE=2 REF_TIME={year}-07-01T00:00:00Z",
            )  # fmt: skip
            whole.write(one.read_bytes())
    for leftover in path.parent.glob("_.*"):
        leftover.unlink()
    return path


def product(parameter=0, level=85000):
    return f"0 {parameter} 0 0 0 0 0 1 0 100 0 {level} 255 0 0"


def test_grib_gives_one_variable_at_one_level_as_stored(front, tmp_path):
    kinds = ((280, product()), (250, product(level=50000)), (270, product(6)))
    path = grib(tmp_path / "a.grb2", [(y, mean, 0, text) for y in YEARS for mean, text in kinds])
    with pytest.raises(Refused, match="holds TMP, DPT"):
        front.run("mean", path, threshold=0, duplicates="first")
    with pytest.raises(Refused, match="level=85000-ISBL"):
        front.run("mean", path, threshold=0, variable="TMP")
    assert "in K" in assert_all_near(front, path, 270, variable="dpt").said
    assert_all_near(front, path, 250, variable="TMP", select="level=50000")


def test_grib_levels_in_separate_files_are_not_mixed(tmp_path):
    for level, mean in ((85000, 280), (50000, 250)):
        grib(tmp_path / f"t{level}", [(y, mean, 0, product(level=level)) for y in YEARS])
    with pytest.raises(cg.CopeError, match="differ in level"):
        cg.open_stack(tmp_path, dates="none")
    stack = cg.open_stack(tmp_path, select={"level": "50000-ISBL"})
    assert (len(stack.dates), stack.units) == (8, "K")


def test_grib_members_are_picked_and_a_monthly_mean_stays_in_its_month(tmp_path):
    members = [(y, 10 * n, 1, f"{product()} 3 {n} 2") for y in YEARS for n in (1, 2)]
    path = grib(tmp_path / "members.grb2", members)
    with pytest.raises(cg.CopeError, match="member=1"):
        cg.open_stack(path)
    assert mean_of(path, select={"member": 1}) == pytest.approx(10, abs=0.3)
    means = [(y, 280, 8, f"{product()} {y} 8 1 0 0 0 1 0 0 2 1 744 1 0") for y in YEARS]
    assert cg.open_stack(grib(tmp_path / "means.grb2", means)).dates[0] == "2001-07-16 12:00"


def test_real_grib_1_is_in_kelvin(cli, data):
    path = data / "cams-egg4-monthly.grib"
    facts = json.loads(cli("info", path, "--variable", "2T", "--json")[1])
    assert (facts["n"], facts["units"]) == (2, "K")
    assert 280 < facts["range"][0] < 310


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("1_2_LC08_044034_20140318_SR_B4", "SR_B4"),
        ("LC08_L2SP_044034_20200101_20200823_02_T1_ST_B10", "ST_B10"),
        ("LC80440342014077LGN00_B4", "B4"),
        ("20170328T083601_20170328T084228_T35RNK_B8A", "B8A"),
        ("S1A_IW_GRDH_1SDV_20150101T051520_20150101T051545_003980_004CB7_ABCD_VV", "VV"),
        ("MOD13A2_005_2001_01_01_NDVI", "NDVI"),
        ("2001_01_01_sur_refl_b01", "sur_refl_b01"),
        ("12_NDVI", "NDVI"),
        ("PM25_2001_mean", "PM25_mean"),
        ("200101_temperature_2m", "temperature_2m"),
        ("rain.2001.01.3", "rain"),
        ("X2000.02.18", ""),
        ("Band 3", ""),
        ("2001-07-15T10:30:00Z", ""),
        ("NDVI (2001)", "NDVI"),
    ],
)
def test_a_name_is_what_is_left_without_the_date_and_the_scene(text, name):
    assert name_in(text) == name


@pytest.mark.parametrize(
    "scene", ["{n}_L{sensor}_044034_{y}0715", "{y}0715T083601_2020010{n}T084228_T35RN{tile}"]
)
def test_scene_ids_do_not_hide_the_variable(front, tmp_path, scene):
    ids = [
        scene.format(n=n + 1, y=y, sensor=("T05", "C08")[n > 3], tile="KL"[n % 2])
        for n, y in enumerate(YEARS)
    ]
    values = np.stack([around(10, 8), around(30, 8)], 1).reshape(16, 6, 8)
    names = [f"{one}_{band}" for one in ids for band in ("B4", "B5")]
    path = save_tiff(tmp_path / "a.tif", values, descriptions=names)
    for options in ({}, {"variable": "B*"}, {"dates": "none"}):
        with pytest.raises(Refused, match=r"hold B4, B5\. Choose"):
            front.run("mean", path, threshold=0, **options)
    assert_all_near(front, path, 30, variable="B5")
    assert cg.open_stack(path, variable="B4").dates[-1].startswith("2008-07-15")


def test_a_variable_is_never_ignored(tmp_path):
    values = around(10, 8)
    named = save_tiff(tmp_path / "evi.tif", values, descriptions=[f"{y}_NDVI" for y in YEARS])
    bare = save_tiff(tmp_path / "a.tif", values)
    for source, cause in (
        (named, "one of: NDVI"),
        (on_lonlat(values), "one of: value"),
        (bare, "names no variable"),
        (values, "names no variable"),
    ):
        with pytest.raises(cg.CopeError, match=cause):
            cg.open_stack(source, variable="EVI")
    assert mean_of(on_lonlat(values), variable="value") == pytest.approx(10, abs=0.3)


def test_undated_variables_and_data_arrays_are_not_mixed(tmp_path):
    names = [f"{name}_{n}" for n in range(5) for name in ("tmin", "tmax")]
    path = save_tiff(tmp_path / "a.tif", around(10, 10), descriptions=names)
    with pytest.raises(cg.CopeError, match="tmin, tmax"):
        cg.open_stack(path)
    assert mean_of(path, variable="tmax") == pytest.approx(around(10, 10)[1::2].mean())
    with pytest.raises(cg.CopeError, match="holds 'pr'"):
        cg.open_stack([on_lonlat(around(10, 4)).rename(name) for name in ("tas", "pr")])


@pytest.mark.parametrize("described", ["no", "truly", "alike"])
def test_a_folder_of_two_variables_gives_the_chosen_one(front, tmp_path, described):
    for name, mean in (("NDVI", 10), ("EVI", 30)):
        description = {"no": None, "truly": name, "alike": "mean"}[described]
        scenes(tmp_path / "in", name + "_{}.tif", mean, description=description)
    with pytest.raises(Refused, match=f"EVI, NDVI.*{re.escape(front.spelling('variable'))}"):
        front.run("mean", tmp_path / "in", threshold=0)
    assert "8 files" in assert_all_near(front, tmp_path / "in", 10, variable="NDVI").said


def test_scenarios_in_file_names_are_one_variable(tmp_path):
    scenes(tmp_path, "tas_historical_{}.tif", years=YEARS[:4])
    scenes(tmp_path, "tas_rcp85_{}.tif", years=YEARS[4:])
    assert len(cg.open_stack(tmp_path).dates) == 8


def test_given_dates_settle_names_that_only_seem_to_be_variables(tmp_path):
    for month in (1, 2):
        scenes(tmp_path, f"m{month}_x_{{}}.tif")
    with pytest.raises(cg.CopeError, match="cover the same dates"):
        cg.open_stack(tmp_path)
    assert cg.open_stack(tmp_path, dates="m%m_x_%Y").dates[:2] == ["2001-01", "2001-02"]


def test_the_advice_joins_a_variable_that_changes_its_name(tmp_path):
    scenes(tmp_path, "ice_{}.tif", years=YEARS[:4], description="F13_ICECON")
    scenes(tmp_path, "ice_{}.tif", years=YEARS[4:], description="F17_ICECON")
    with pytest.raises(cg.CopeError, match="holds 'F17_ICECON'") as refusal:
        cg.open_stack(tmp_path)
    for value in (re.findall("'(.*?)'", str(refusal.value))[-1], "F*_ICECON"):
        assert len(cg.open_stack(tmp_path, variable=value).dates) == 8


@pytest.mark.parametrize("dated", [True, False])
def test_a_fourth_byte_band_of_data_is_kept(front, tmp_path, dated):
    paths = []
    for year in (2001, 2002):
        values = around(50, 4, "uint8", year)
        values[3, :, :4] = 0
        quarters = [f"{year}-{month:02d}-01" for month in (1, 4, 7, 10)] if dated else None
        paths.append(save_tiff(tmp_path / f"{'ab'[year % 2]}.tif", values, descriptions=quarters))
    output = front.run("mean", paths, threshold=10)
    assert output.record["n"] == 8
    assert "no data" not in set(output.layer("classes")["class"])
    assert np.isfinite(cg.cope_sets(paths, threshold=10, n_boot=100).estimate).all()


@pytest.mark.parametrize("count", [4, 6])
def test_a_true_alpha_band_masks_the_others(tmp_path, count):
    values = around(10, count, "uint8")
    values[-1] = 255
    values[-1, :, :2] = 0
    plain, paths = save_tiff(tmp_path / "c.tif", values), [tmp_path / "a.tif", tmp_path / "b.tif"]
    for path in paths:
        command = ["gdal_translate", "-q", f"-colorinterp_{count}", "alpha", plain, path]
        subprocess.run(command, check=True)
    estimate = np.asarray(cg.cope_sets(paths, threshold=10, n_boot=100).estimate)
    assert np.isnan(estimate[:, :2]).all()
    np.testing.assert_allclose(estimate[:, 2:], values[:-1, :, 2:].mean(0), rtol=1e-6)


@pytest.mark.parametrize(
    ("pattern", "parts", "days"),
    [
        ("v2.0.2004.{:02d}.{}", 3, [1, 11, 21]),
        ("v2.0.2004.{:02d}.{}", 6, [1, 6, 11, 16, 21, 26]),
        ("rfe2004_{:02d}-dk{}", 3, [1, 11, 21]),
        ("rfe2004_{:02d}-pt{}", 2, [1, 6]),
        ("ndvi_2004{:02d}_dekad{}", 2, [1, 11]),
        ("2004-{:02d}-D{}", 3, [1, 11, 21]),
        ("2004.{:02d}.{:02d}", 3, [1, 2, 3]),
        ("2004.{:02d}.{}", 9, list(range(1, 10))),
    ],
)
def test_dekads_and_pentads_are_told_from_days(pattern, parts, days):
    names = [pattern.format(month, part + 1) for month in (1, 2) for part in range(parts)]
    dates = [stamp.date[1:3] for stamp in find_dates(names).stamps]
    assert dates == [(month, day) for month in (1, 2) for day in days]


def test_dekads_add_up_to_seasons(tmp_path):
    names = [f"{y}.{month:02d}.{part}" for y in YEARS for month in (1, 2) for part in (1, 2, 3)]
    layers = around(10, len(names))
    for name, values in zip(names, layers):
        save_tiff(tmp_path / f"rain.{name}.tif", values)
    totals = cg.open_stack(tmp_path).seasonal("JF", "sum")
    estimate = cg.cope_sets(totals, threshold=60, n_boot=100).estimate
    np.testing.assert_allclose(estimate, layers.sum(0) / 8, rtol=1e-5)


@pytest.mark.parametrize(("step", "time"), [("days", "{}-7-1"), ("years", "{}-00-00")])
def test_terras_sidecar_gives_dates_and_units(tmp_path, step, time):
    path = save_tiff(tmp_path / "a.tif", around(10, 8), descriptions=["tmean"] * 8)
    content = {"time": [time.format(y) for y in YEARS], "timestep": step, "unit": ["mm"] * 8}
    (tmp_path / "a.tif.aux.json").write_text(json.dumps(content))
    stack = cg.open_stack(path)
    assert ([date[:4] for date in stack.dates], stack.units) == (list(map(str, YEARS)), "mm")


def test_a_folder_of_envi_scenes_is_dated_by_their_headers(front, tmp_path):
    (tmp_path / "in").mkdir()
    for letter, year in zip("hgfedcba", YEARS):
        path = save_tiff(tmp_path / "in" / f"{letter}.dat", around(year, seed=year), driver="ENVI")
        with path.with_suffix(".hdr").open("a") as header:
            header.write(f"acquisition time = {year}-07-15T10:30:00Z\n")
    (tmp_path / "in" / "a.png").write_bytes(b"a quick look")
    output = front.run("trend", tmp_path / "in", threshold=1)
    assert output.record["n"] == 8
    assert output.layer("inner")["area_km2"].sum() > 0


def test_a_vrt_is_dated_by_its_sources(front, tmp_path):
    paths = scenes(tmp_path, "NDVI_{}.tif") + scenes(tmp_path, "EVI_{}.tif", 30)
    for name, sources in (("one", paths[:8]), ("two", paths)):
        command = ["gdalbuildvrt", "-q", "-separate", tmp_path / f"{name}.vrt", *sources]
        subprocess.run(command, check=True)
    assert front.run("trend", tmp_path / "one.vrt", threshold=0).record["n"] == 8
    with pytest.raises(Refused, match="NDVI, EVI"):
        front.run("mean", tmp_path / "two.vrt", threshold=0)
    assert_all_near(front, tmp_path / "two.vrt", 30, variable="EVI")


def test_hdf5_is_found_in_a_folder_and_by_gdals_name(tmp_path):
    data = xarray.Dataset({"rain": on_lonlat(around(10, 8)), "error": on_lonlat(around(30, 8))})
    data.to_netcdf(tmp_path / "a.HDF5", group="Grid")
    assert mean_of(tmp_path, variable="rain") == pytest.approx(10, abs=0.3)
    assert mean_of(f'HDF5:"{tmp_path / "a.HDF5"}"://Grid/rain') == pytest.approx(10, abs=0.3)


def test_a_datum_shift_is_kept(tmp_path):
    crs = "+proj=tmerc +lon_0=33 +ellps=clrk80 +towgs84=-160,-6,-302"
    header = RasterioFile(str(save_tiff(tmp_path / "a.tif", around(0), crs=crs))).header
    assert header.crs.startswith("BOUNDCRS")
    assert pyproj.CRS(header.crs).coordinate_operation.towgs84[:3] == [-160, -6, -302]
