"""Groups, bounds, further dimensions, calendars and bands of NetCDF files."""

import netCDF4
import numpy as np
import pandas
import pytest
import rasterio.shutil
import xarray

import cope_geo as cg
from cope_geo.stack.time.calendars import Calendar
from support.fields import LAT, LON, QUESTION, SITE, YEARS, dataset, north_up, save, save_tiff
from support.front_ends import Refused

NOISE = np.random.default_rng(0).normal(0, 0.01, (1, 4, 5))
DATED = {"dates": "2001-2012"}


def put(group, name, dims, values, **attrs):
    values = np.asarray(values)
    variable = group.createVariable(name, values.dtype, dims)
    variable.setncatts(attrs)
    variable[...] = values


def put_dimensions(group):
    for name, size in dataset().sizes.items():
        group.createDimension(name, size)


def put_axes(group, shift=0, **time):
    days = (YEARS - 2001) * 365.25 + 182
    put(group, "time", ("time",), days, units=f"days since {2001 - shift}-01-01", **time)
    put(group, "lat", ("lat",), LAT - shift, units="degrees_north")
    put(group, "lon", ("lon",), LON + shift, units="degrees_east")


def put_data(group, **attrs):
    put(group, "tas", ("time", "lat", "lon"), dataset().tas.values, **attrs)


def siblings(file):
    for name, shift in (("other", 60), ("run", 0)):
        group = file.createGroup(name)
        put_dimensions(group)
        put_axes(group, shift)
        put_data(group)
    put(file["other"], "crs", (), np.int32(0), crs_wkt=rasterio.CRS.from_epsg(3035).to_wkt())


def shadowing(file):
    for group, shift in ((file, 60), (file.createGroup("run"), 0)):
        put_dimensions(group)
        put_axes(group, shift)
    put_data(file["run"].createGroup("deep"))


def lateral(file):
    put_dimensions(file)
    rival = file.createGroup("a")
    put_dimensions(rival)
    put_axes(rival, 60)
    put_axes(file.createGroup("b/axes"))
    put_data(file.createGroup("run"))


def by_path(file):
    put_dimensions(file)
    days = (YEARS - 2001) * 365.25 + 182
    units = "days since 2001-01-01"
    put(file, "time", ("time",), days + 184, units=units, bounds="cells/edges")
    file.createDimension("nv", 2)
    put(file.createGroup("cells"), "edges", ("time", "nv"), days[:, None] + [-182, 184])
    lon, lat = np.meshgrid(LON, LAT)
    for name, shift in (("a", 30), ("b", 0)):
        group = file.createGroup(name)
        put(group, "glon", ("lat", "lon"), lon + shift, units="degrees_east")
        put(group, "glat", ("lat", "lon"), lat - shift, units="degrees_north")
    put_data(file.createGroup("run"), coordinates="/b/glon ../b/glat")


@pytest.mark.parametrize("build", [siblings, shadowing, lateral, by_path])
def test_coordinates_are_found_by_the_rules_for_groups(front, tmp_path, build):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        build(file)
    variable = "run/tas" if build is siblings else "tas"
    output = front.run("change", tmp_path / "a.nc", variable=variable, **QUESTION)
    SITE.assert_found_in(output)
    assert "rules for groups" not in output.said


def test_a_group_does_not_borrow_the_dates_of_its_sibling(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        siblings(file)
        put_dimensions(file.createGroup("bare"))
        put_data(file["bare"])
    assert not cg.open_stack(tmp_path / "a.nc", variable="/bare/tas").dates
    with pytest.raises(cg.CopeError, match="one of: other/tas, run/tas, bare/tas"):
        cg.open_stack(tmp_path / "a.nc", variable="tas")


def test_a_pattern_must_pick_one_variable():
    data = dataset().rename(tas="F13_ICE").assign(F13_FLAG=lambda d: 0 * d.F13_ICE)
    for wanted in ("F*_ICE", "f17_ice,f13_ice"):
        assert cg.cope_sets(cg.open_stack(data, variable=wanted), threshold=0).estimate.min() > 270
    with pytest.raises(cg.CopeError, match=r"several variables that match 'F\*'"):
        cg.open_stack(data, variable="F*")


def cube(values, dim="time", **coords):
    grid = {"lat": np.arange(4.0), "lon": np.arange(5.0)}
    layers = np.asarray(values, float)[:, None, None] + NOISE
    return xarray.DataArray(layers, grid | coords, (dim, "lat", "lon"), name="v")


@pytest.mark.parametrize(
    ("start", "frequency", "warns"),
    [("2001-02", "MS", True), ("2001", "YS", True), ("2001-01-31", "ME", False)],
)
def test_absent_bounds_are_reported(cli, tmp_path, start, frequency, warns):
    data = cube(np.arange(12) % 2, time=pandas.date_range(start, periods=12, freq=frequency))
    data.time.attrs["bounds"] = "time_bnds"
    record = cli.run("mean", save(data, tmp_path / "a.nc"), threshold=0).record
    assert "'time_bnds'" in " ".join(record["warnings" if warns else "notes"])
    assert ("one step late" in " ".join(record["warnings"])) == warns


@pytest.mark.parametrize(
    ("frequency", "parts", "last"),
    [
        ("D", ("year", "month", "day"), "2004-03-09"),
        ("D", ("year", "day_of_year"), "2004-03-09"),
        ("MS", ("year", "month"), "2005-08"),
        ("6h", ("year", "month", "day", "hour"), "2004-02-23 18:00"),
    ],
)
def test_dates_in_parts(frequency, parts, last):
    dates = pandas.date_range("2004-01" if frequency == "MS" else "2004-02-19", None, 20, frequency)
    data = cube(range(20)).to_dataset().assign({p: ("time", getattr(dates, p)) for p in parts})
    stack = cg.open_stack(data)
    assert (len(stack.dates), stack.dates[-1]) == (20, last)


def test_a_year_that_repeats_asks_for_dates():
    data = cube(range(24), year=("time", np.repeat([2001, 2002], 12)))
    with pytest.raises(cg.CopeError, match=r"dated only by year.*dates="):
        cg.open_stack(data)
    assert len(cg.open_stack(data, dates="2001-01..2002-12").dates) == 24


def along_z(values, **attrs):
    return dataset().drop_vars("time").rename(time="z").assign_coords(z=("z", values, attrs))


def test_layers_along_a_bare_z(front, tmp_path):
    path = save(along_z(np.arange(1, 13), units="unknown"), tmp_path / "a.nc")
    SITE.assert_found_in(front.run("change", path, **DATED, **QUESTION))
    assert "'z' has no units" in " ".join(front.run("mean", path, threshold=281).record["warnings"])


def test_an_uneven_z_is_layers_only_on_request():
    data = along_z(np.arange(12) ** 2)
    with pytest.raises(cg.CopeError, match=r"further dimension 'z'.*dates="):
        cg.open_stack(data)
    assert len(cg.open_stack(data, **DATED).dates) == 12


@pytest.mark.parametrize(
    ("name", "attrs"),
    [("z", {"units": "m"}), ("z", {"positive": "down"}), ("p", {"units": "hPa"}), ("lev", {})],
)
@pytest.mark.parametrize("options", [{}, DATED])
def test_levels_are_never_layers(name, attrs, options):
    with pytest.raises(cg.CopeError, match=rf"as in {name}=1\.$"):
        cg.open_stack(along_z(np.arange(1, 13), **attrs).rename(z=name), **options)


def selected(select, **coords):
    data = cube([0, 1, 2], "k", **coords) + xarray.DataArray(np.linspace(-1, 1, 9), dims="member")
    return round(
        float(cg.cope_sets(cg.open_stack(data, select=select), threshold=1).estimate[0, 0])
    )


@pytest.mark.parametrize(
    ("select", "coords", "position"),
    [
        ({"k": "\u22125"}, {"k": [5, 0, -5]}, 2),
        ({"k": 1}, {"k": [1, 2, 3]}, 0),
        ({"K": "1.0"}, {}, 1),
        ({"k": 0.1}, {"k": np.float32([0, 0.1, 0.2])}, 1),
        ({"k": 123456782}, {"k": [123456781, 123456782, 123456783]}, 1),
        ({"k": "SSP5"}, {"name": ("k", ["ssp1", "ssp2", "ssp5"])}, 2),
        ({"run": 1}, {"run": ("k", [1, 2, 3])}, 0),
        (
            {"k": np.datetime64("2002-01-01", "ns")},
            {"k": pandas.date_range("2001", None, 3, "YS")},
            1,
        ),
    ],
)
def test_a_selection_means_what_was_meant(select, coords, position):
    assert selected(select, **coords) == position


def test_a_number_that_is_both_position_and_label_is_refused():
    with pytest.raises(cg.CopeError, match="run=1 for the label, or run=2 for the position"):
        selected({"k": 1}, run=("k", [1, 2, 3]))


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("THIRTY_DAY_MONTHS", "360_day"),
        ("360d", "360_day"),
        ("365 days", "noleap"),
        ("NO_LEAP", "noleap"),
        ("Proleptic Gregorian", "proleptic_gregorian"),
    ],
)
def test_calendar_spellings(spelling, name):
    assert Calendar.named(spelling).name == name


def test_a_calendar_given_by_its_months():
    attrs = {"units": "days since 0001-01-01", "month_lengths": [30] * 12}
    assert cg.open_stack(dataset(time=((YEARS - 1) * 360, attrs))).dates[0] == "2001-01-01"


def translated(folder):
    rasterio.shutil.copy(save_tiff(folder / "a.tif", north_up()), folder / "a.nc", driver="netCDF")
    return folder / "a.nc"


def test_gdal_bands_are_one_stack(front, tmp_path):
    SITE.assert_found_in(front.run("change", translated(tmp_path), **DATED, **QUESTION))


@pytest.mark.parametrize("key", ["long_name", "DATE"])
def test_each_band_has_its_own_date_and_packing(front, tmp_path, key):
    with netCDF4.Dataset(translated(tmp_path), "a") as file:
        for number, year in enumerate(YEARS, start=1):
            file[f"Band{number}"].setncattr(key, f"{year}-07-01")
        file["Band12"][:] = file["Band12"][:] / 2
        file["Band12"].scale_factor = 2.0
    SITE.assert_found_in(front.run("change", tmp_path / "a.nc", **QUESTION))


def test_bands_of_two_variables_are_kept_apart(cli, tmp_path):
    with netCDF4.Dataset(translated(tmp_path), "a") as file:
        file["Band1"].units, file["Band2"].units = "K", "mm"
    with pytest.raises(Refused, match="different units"):
        cli.run("mean", tmp_path / "a.nc", threshold=0)
    with pytest.raises(Refused, match="--variable"):
        cli.run("mean", tmp_path / "a.nc", threshold=0, variable="NDVI")
    assert len(cg.open_stack(tmp_path / "a.nc", variable="Band2,Band3,Band1?")) == 5
