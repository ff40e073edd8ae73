"""Calendars against cftime, seasons against xarray, and the parsers under fuzzing."""

import contextlib

import cftime
import numpy as np
import pandas
import pytest
import rioxarray
import xarray
from hypothesis import given
from hypothesis import strategies as st

import cope_geo as cg
from cope_geo.stack.time.calendars import Calendar
from cope_geo.stack.time.given import given_dates
from cope_geo.stack.time.periods import Period
from cope_geo.stack.time.seasons import Season
from cope_geo.stack.time.text import find_dates
from cope_geo.stack.time.units import decode
from support.fields import YEARS, north_up, save_tiff

CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


def built_from(*pieces):
    """Text made of the parser's own vocabulary reaches deeper than random text."""
    return st.lists(
        st.sampled_from(pieces) | st.integers(0, 2600).map(str) | st.text(max_size=2), max_size=10
    ).map("".join)


DATE_TEXT = built_from(
    "2001",
    "1999",
    "01",
    "12",
    "31",
    "366",
    "-",
    ".",
    "_",
    "/",
    " ",
    ":",
    "T",
    "A",
    "doy",
    "Jan",
    "..",
    ",",
    "%Y",
    "%j",
    "%m",
    "%B",
    "%",
    "*",
    "²",
    "٣",
)


@given(
    st.sampled_from(CALENDARS),
    st.sampled_from(["days", "hours", "minutes"]),
    st.sampled_from(["1850-01-01", "1582-10-01 12:00:00", "2000-02-28T06:30:00+02:00"]),
    st.integers(-400_000, 900_000),
)
def test_dates_equal_cftimes(calendar, unit, origin, number):
    units = f"{unit} since {origin}"
    expected = cftime.num2date(number, units, calendar)
    date = decode(np.array([number]), units, Calendar.named(calendar))[0].date
    assert date == (
        expected.year,
        expected.month,
        expected.day,
        expected.hour * 3600 + expected.minute * 60,
    )


def test_months_step_by_the_calendar():
    stamps = decode(np.array([0, 1, 13, 0.5]), "months since 1999-01-31", Calendar())
    assert [str(stamp) for stamp in stamps] == [
        "1999-01-31",
        "1999-02-28",
        "2000-02-29",
        "1999-02-14",
    ]


@given(
    built_from(
        "days",
        "months",
        "years",
        " since ",
        "day as %Y%m%d",
        "1850-01-01",
        "-",
        " ",
        "T",
        ":",
        "Z",
        "+",
    ),
    st.floats(),
    st.floats(),
    st.sampled_from(CALENDARS),
)
def test_any_time_units_give_dates_or_a_cope_error(units, number, width, calendar):
    for text in (units, "days since " + units, "months since 2000-" + units, "year"):
        with contextlib.suppress(cg.CopeError):
            (stamp,) = decode(
                np.array([number]),
                text,
                Calendar.named(calendar),
                np.array([[number, number + width]]),
            )
            assert 1 <= stamp.date.month <= 12


@given(st.lists(DATE_TEXT, min_size=1, max_size=3), DATE_TEXT)
def test_any_names_and_options_give_dates_or_a_cope_error(names, spec):
    with contextlib.suppress(cg.CopeError):
        found = find_dates(names)
        assert found is None or len(found.stamps) == len(names)
    with contextlib.suppress(cg.CopeError):
        assert len(given_dates(spec, names, names)[0]) == len(names)
    with contextlib.suppress(cg.CopeError):
        assert Period.read(str(Period.read(spec, "period")), "period")
    with contextlib.suppress(cg.CopeError):
        assert Season.read(str(Season.read(spec))) == Season.read(spec)


@pytest.mark.parametrize(
    ("names", "dates"),
    [
        (
            [
                "LC08_L2SP_044034_20200101_20200823_02_T1",
                "LC08_L2SP_044034_20200117_20200822_02_T1",
            ],
            ["2020-01-01", "2020-01-17"],
        ),
        (["pr_20040101-20040131", "pr_20040201-20040229"], ["2004-01-01", "2004-02-01"]),
        (["a_13.02.2004", "a_01.03.2004"], ["2004-02-13", "2004-03-01"]),
        (["era5_2004010100", "era5_2004010106"], ["2004-01-01", "2004-01-01 06:00"]),
        (["v2021_2004_1", "v2021_2004_12"], ["2004-01", "2004-12"]),
        (["t_2004-02-30", "t_2004-03-30"], ["2004-02-30", "2004-03-30"]),
        (["member_001", "member_002"], None),
        (["run_2050_a", "run_2050_b"], None),
    ],
)
def test_one_pattern_dates_the_whole_set(names, dates):
    found = find_dates(names)
    assert (found and [str(stamp) for stamp in found.stamps]) == dates


@pytest.mark.parametrize("names", [["01-02-2004", "01-03-2004"], ["a_1971_2001", "a_1972_2002"]])
def test_two_readings_are_a_question(names):
    with pytest.raises(cg.CopeError, match="could be"):
        find_dates(names)


def series(frequency, start="2000-01-01", end="2008-12-31", calendar="standard"):
    time = xarray.date_range(start, end, freq=frequency, calendar=calendar)
    return xarray.DataArray(
        np.random.default_rng(0).normal(size=(len(time), 2, 3)), {"time": time}, ("time", "y", "x")
    )


@pytest.mark.parametrize("aggregate", ["mean", "sum", "min", "max"])
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_winters_of_daily_data_equal_xarrays(aggregate, calendar):
    data = series("D", end="2008-12-30", calendar=calendar)
    winters = getattr(data.resample(time="QS-DEC"), aggregate)()[4:-1:4]
    stack = cg.open_stack(data).seasonal("DJF", aggregate)
    assert stack.dates == [str(year) for year in range(2001, 2009)]
    np.testing.assert_allclose(
        cg.cope_sets(stack, threshold=0, serial="none").estimate, winters.mean("time")
    )


def test_months_weigh_by_their_days():
    data = series("MS")
    days = data.time.dt.days_in_month
    yearly = (data * days).groupby("time.year").sum() / days.groupby("time.year").sum()
    result = cg.cope_sets(cg.open_stack(data).seasonal("annual"), threshold=0, serial="none")
    np.testing.assert_allclose(result.estimate, yearly.mean("year"))


def test_a_season_that_lacks_a_day_or_a_cell_that_lacks_a_month_is_left_out():
    data = series("D", start="2000-06-02")
    data.loc["2003-07", 0, 0] = np.nan
    stack = cg.open_stack(data).seasonal([6, 7, 8])
    result = cg.cope_sets(stack, threshold=0, serial="none")
    summers = data[data.time.dt.season == "JJA"].groupby("time.year").mean()[1:]
    assert stack.dates[0] == "2001"
    assert result.estimate[0, 0] == pytest.approx(summers.drop_sel(year=2003)[:, 0, 0].mean())


def test_quarterly_means_give_their_season():
    assert len(cg.open_stack(series("QS-DEC")).seasonal("JJA")) == 9


def test_an_annual_cycle_is_averaged_out_or_warned_of():
    assert cg.cope_sets(series("MS"), cg.Trend(), 0).summary()["n"] == 9
    short = cg.cope_sets(series("MS", end="2001-12-31"), cg.Trend("year"), 0)
    assert short.summary()["n"] == 24
    assert "too few complete years" in " ".join(short.warnings)


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("djf", (12, 1, 2)),
        ("1,2,12", (12, 1, 2)),
        ("Nov-Feb", (11, 12, 1, 2)),
        ("JJAS", (6, 7, 8, 9)),
        ("jul", (7,)),
    ],
)
def test_seasons_are_read_in_their_own_order(text, months):
    assert Season.read(text).months == months


def test_times_in_a_zone_keep_their_local_date():
    time = pandas.date_range("2001", periods=5, freq="YS", tz="Europe/Paris")
    data = xarray.DataArray(np.zeros((5, 2, 2)), {"time": time}, ("time", "y", "x"))
    assert cg.open_stack(data).dates == [f"{year}-01-01" for year in range(2001, 2006)]


def test_bands_opened_by_rioxarray_keep_their_dates(tmp_path):
    path = save_tiff(tmp_path / "a.tif", north_up(), descriptions=YEARS)
    with rioxarray.open_rasterio(path) as data:
        stack = cg.open_stack(data.isel(band=slice(2, None)))
        assert stack.dates == [str(year) for year in YEARS[2:]]
        assert "the value averages" in cg.cope_sets(stack, threshold=281).to_html()
