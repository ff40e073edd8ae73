"""Units that UDUNITS reads, and plots of text in any script."""

import warnings

import netCDF4
import numpy as np
import pytest
import rasterio
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure

import cope_geo as cg
from support.fields import dataset, save

RARE = "\U00020c53\U00020c78"  # Chinese characters
UNASSIGNED = "\u0378"  # no font has it


def named(**attrs):
    data = dataset()
    data.tas.attrs = attrs
    return data


@pytest.mark.parametrize(
    ("units", "model", "written", "in_si"),
    [
        ("K", cg.Trend(), "K/(10 year)", "0.1 K year-1"),
        ("Celsius", cg.Mean(), "degC", "K @ 273.15"),
        ("degrees F", cg.Trend(per="year"), "degF/year", "degR year-1"),
        ("mm/day", cg.Trend(per="century"), "(mm/day)/(100 year)", "1e-5 m day-1 year-1"),
        ("%", cg.Trend(), "(%)/(10 year)", "0.001 year-1"),
        ("unitless", cg.Mean(), "1", "1"),
        ("", cg.Trend(), "1/(10 year)", "0.1 year-1"),
        ("K", cg.Linear(np.c_[np.ones(12), np.arange(12)], [0, 1]), "K", "K"),
    ],
)
def test_udunits_reads_the_units(units, model, written, in_si):
    variables = cg.cope_sets(named(units=units), model, 0, n_boot=500).to_xarray()
    assert variables["estimate"].units == variables["stderr"].units == written
    assert ("per unit" in variables["estimate"].long_name) == isinstance(model, cg.Linear)
    unit = pytest.importorskip("cf_units").Unit
    assert unit(written).convert(1.0, unit(in_si)) == pytest.approx(1)


def test_units_that_are_not_stated_stay_so():
    assert "units" not in cg.cope_sets(named(), threshold=0).to_xarray()["estimate"].attrs


def test_files_have_the_symbols_and_the_record_has_the_words(front, tmp_path):
    path = save(dataset(), tmp_path / "a.nc")
    for name in ("o.tif", "o.nc"):
        output = front.run("trend", path, threshold=0, rasters=tmp_path / name)
    with rasterio.open(tmp_path / "o.tif") as tiff, netCDF4.Dataset(tmp_path / "o.nc") as file:
        assert tiff.units[0] == file["estimate"].units == "K/(10 year)"
    assert output.record["units"] == "K per decade"


def test_an_installed_font_supplies_what_the_usual_one_lacks(tmp_path, monkeypatch):
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "sign"])
    builder.setupCharacterMap(dict.fromkeys(map(ord, RARE), "sign"))
    builder.setupGlyf({name: TTGlyphPen(None).glyph() for name in (".notdef", "sign")})
    builder.setupHorizontalMetrics(dict.fromkeys((".notdef", "sign"), (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "A Sans", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "a.ttf")
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    font_manager.fontManager.addfont(tmp_path / "a.ttf")
    result = cg.cope_sets(named(long_name=RARE), threshold=281, n_boot=500)
    ax = Figure().add_subplot()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result.plot(ax).figure.savefig(tmp_path / "p.png")
    assert RARE in ax.get_title()
    assert "A Sans" in ax.title.get_fontfamily()


@pytest.mark.filterwarnings("error:Glyph")
def test_without_a_font_there_is_one_warning(cli, tmp_path):
    path = save(named(long_name=f"rain {UNASSIGNED}"), tmp_path / "a.nc")
    words = ("--threshold", 281, "--threshold", 282, "--boot", 500, "--plot", tmp_path / "p.png")
    status, _, error = cli("mean", path, *words)
    assert (status, error.count("Warning: No installed font")) == (0, 1)
    assert all(line.startswith("Warning: ") for line in error.splitlines())
    result = cg.cope_sets(path, threshold=281, n_boot=500)
    with pytest.warns(cg.CopeWarning, match="No installed font") as caught:
        result.plot(Figure().add_subplot()).figure.savefig(tmp_path / "p.pdf")
    assert len(caught) == 1
