"""File names, bands and packing, against the examples and numbers in the providers' guides."""

import json

import numpy as np
import pytest

from cope_geo.base.interfaces import Band
from cope_geo.stack.products import PRODUCTS, packing_of, products_of, recognise

SAFE = "S2A_MSIL2A_{0}T100031_N{1}_R122_T33TVL_20230101T160000.SAFE/GRANULE/g/IMG_DATA/R10m/"
JP2 = "T33TVL_{0}T100031_B04_10m.jp2"
HDF = 'HDF4_EOS:EOS_GRID:"MYD13Q1.A2022169.h19v04.061.2022186123456.hdf":MODIS_Grid_16DAY:'
H5 = 'HDF5:"VJ113A1.A2022169.h19v04.002.2023186123456.h5"://HDFEOS/GRIDS/VI/Data_Fields/'
BROWSER = "2022-06-05-00_00_2022-06-05-23_59_Sentinel-2_L2A_B04_(Raw).tiff"
NAMES = {
    "LT05_L2SP_190028_19950715_20200912_02_T1_SR_B3.TIF": "Landsat 5|190028|1995-07-15|red",
    "LC09_L2SR_190028_20220715_20220725_02_T2_SR_B4.TIF": "Landsat 9|190028|2022-07-15|red",
    "a_LE07_L2SP_190028_20020715_20200912_02_T1_SR_B4_clip.tif": "Landsat 7|190028|2002-07-15|nir",
    "LC08_L2SP_190028_20220715_02_T1/nir08.tif": "Landsat 8|190028|2022-07-15|nir",
    (SAFE + JP2).format(20220605, "0400"): "Sentinel-2A|33TVL|2022-06-05|red",
    "T33TVL_20220605T100031_B11_20m.tif": "Sentinel-2|33TVL|2022-06-05|swir1",
    "S2B_38PLR_20170727_0_L2A_B08.tif": "Sentinel-2B|38PLR|2017-07-27|nir",
    "https://example.org/S2B_8VLM_20170727_1_L2A/red.tif?a=b": "Sentinel-2B|8VLM|2017-07-27|red",
    "S2B_T43QDB_20200110T053549_L2A/swir22.tif": "Sentinel-2B|43QDB|2020-01-10|swir2",
    BROWSER: "Sentinel-2||2022-06-05|red",
    "HLS.L30.T33TVL.2020060T100031.v2.0.B05.tif": "HLS L30|33TVL|2020-02-29|nir",
    "HLS.S30.T33TVL.2021060T100031.v2.0.B8A.tif": "HLS S30|33TVL|2021-03-01|nir",
    "MOD13A3.061__1_km_monthly_EVI_doy2022032_aid0001.tif": "Terra MODIS|aid0001|2022-02-01|evi",
    "MOD13Q1.061__250m_16_days_NDVI_20220610T000000_aid0002.tif": (
        "Terra MODIS|aid0002|2022-06-10|ndvi"
    ),
    HDF + '"250m 16 days MIR reflectance"': "Aqua MODIS|h19v04|2022-06-18|swir2",
    H5 + "500_m_16_days_NDVI": "NOAA-20 VIIRS|h19v04|2022-06-18|ndvi",
}


@pytest.mark.parametrize(("name", "expected"), NAMES.items())
def test_a_name_gives_the_sensor_tile_date_and_band(name, expected):
    file = recognise(name)
    roles = [role for role, band in file.product.roles.items() if band == file.band]
    assert "|".join([file.sensor, file.tile, str(file.date), *roles]) == expected


@pytest.mark.parametrize(
    "name",
    [
        "LC08_L1TP_013032_20180131_B4.TIF",
        "LC08_L1TP_013032_20180131_20200902_02_T1_B4.TIF",
        "T33TVL_20220605T100031_B04.jp2",
        "S2A_MSIL1C_20220605T100031_N0400_R122_T33TVL_20220605T160000/B04.tif",
    ],
)
def test_level_1_is_a_scene_but_does_not_get_the_rules_of_level_2(name):
    assert recognise(name).product is None


@pytest.mark.parametrize(
    "name",
    [
        "ndvi_2020.tif",
        "LC08_L2SP_190028_20221345_SR_B4.TIF",
        "since_LC08_L2SP_190028_20130715/ndvi_2020.tif",
    ],
)
def test_other_names_are_no_scenes(name):
    assert recognise(name) is None


@pytest.mark.parametrize("product", PRODUCTS, ids=lambda product: product.name)
def test_each_band_that_an_entry_names_is_one_of_its_own(product):
    own = [*product.bands, *product.flags]
    assert [product.band(band) for band in own] == own
    assert {*product.roles.values(), *product.aliases.values(), product.quality} <= set(own)


@pytest.mark.parametrize(
    ("bands", "hint", "expected"),
    [
        ("SR_B4 SR_B5 QA_PIXEL", "", ["Landsat 8-9", "Landsat 4-7"]),
        ("SR_B4 SR_B5 QA_PIXEL", "LT05_stack.tif", ["Landsat 4-7"]),
        ("SR_B4 SR_B5 SR_B6 QA_PIXEL", "", ["Landsat 8-9"]),
        ("B4 B5 QA_PIXEL", "LC08_L1TP.tif", []),
        ("red nir scl", "", ["Sentinel-2 "]),
        ("B4 B8A Fmask", "", ["HLS S30"]),
        ("_250m_16_days_NDVI _250m_16_days_pixel_reliability", "", ["MODIS veget"]),
        ("red nir", "", []),
    ],
)
def test_band_names_give_every_product_that_they_may_be(bands, hint, expected):
    assert [product.name[:11] for product in products_of(bands.split(), hint)] == expected


def unpacked(path, number, band=None, tags=None, sample=None):
    file = recognise(str(path), tags)
    packing = packing_of(file.product, file.band, band or Band("uint16"), file, sample=sample)
    return round(number * packing.scale + packing.offset, 4), bool(packing.doubt)


NEW, OLD = (SAFE + JP2).format(20220605, "0400"), JP2.format(20180605)


@pytest.mark.parametrize(
    ("path", "number", "how"),
    [
        (NEW, 4000, {}),
        ((SAFE + JP2).format(20180605, "0500"), 4000, {}),
        ((SAFE + JP2).format(20180605, "0208"), 3000, {}),
        (JP2.format(20220125), 4000, {}),
        (OLD, 4000, {"tags": {"PROCESSING_BASELINE": "05.00"}}),
        (NEW, 3000, {"tags": {"BOA_ADD_OFFSET": "0"}}),
        (NEW, 3000, {"tags": {"earthsearch:boa_offset_applied": "True"}}),
        (NEW, 4000, {"band": Band("uint16", scale=1e-4, offset=-0.1)}),
        (NEW, 4000, {"band": Band("uint16", offset=-1000)}),
        (NEW, 0.3, {"band": Band("float32"), "sample": np.array([0, 0.3])}),
        (NEW, 4000, {"band": Band("float32"), "sample": np.array([np.nan, 4000])}),
        ("S2B_T43QDB_20200110T053549_L2A/B04.tif", 4000, {}),
        ("S2B_38PLR_20170727_0_L2A_B08.tif", 3000, {}),
        (BROWSER, 19661, {}),
        ("LC08_L2SP_190028_20220715_SR_B4.TIF", 18182, {}),
        (HDF + '"250m 16 days NDVI"', 3000, {"band": Band("int16", scale=10000)}),
    ],
)
def test_scale_and_offset_are_applied_once(path, number, how):
    assert unpacked(path, number, **how) == (0.3, False)


def test_landsat_temperature_is_in_kelvin():
    kelvin, _ = unpacked("LC08_L2SP_190028_20220715_ST_B10.TIF", 44178)
    assert kelvin == pytest.approx(300, abs=0.01)


def test_an_unknown_baseline_is_doubted_until_the_scenes_own_metadata_is_beside_it(tmp_path):
    xml = "<URI>S2A_MSIL2A_{}T100031</URI><PROCESSING_BASELINE>05.00</PROCESSING_BASELINE>"
    (tmp_path / "MTD_MSIL2A.xml").write_text(xml.format(20190101))
    assert unpacked(tmp_path / OLD, 4000) == (0.4, True)
    (tmp_path / "MTD_MSIL2A.xml").write_text(xml.format(20180605))
    assert unpacked(tmp_path / OLD, 4000) == (0.3, False)


def test_an_earth_search_scene_is_doubted_unless_the_offset_is_said_to_be_gone(tmp_path):
    scene = "S2B_33TVL_20230605_0_L2A"
    path = tmp_path / f"{scene}_B04.tif"
    assert unpacked(path, 3000) == (0.3, True)
    for applied, expected in ((True, (0.3, False)), (False, (0.2, True))):
        item = {"s2:processing_baseline": "05.09", "earthsearch:boa_offset_applied": applied}
        (tmp_path / f"{scene}.json").write_text(json.dumps({"properties": item}))
        assert unpacked(path, 3000) == expected
    assert unpacked(path, 3000, tags={"BOA_ADD_OFFSET": "0"}) == (0.3, False)
    assert unpacked(path, 4000, tags={"BOA_ADD_OFFSET": "-1000"}) == (0.3, False)
