"""The products whose rules are known, one entry each."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .product import Packing, Product


def _each(names: str, packing: Packing) -> dict[str, Packing]:
    return dict.fromkeys(names.split(), packing)


def _roles(bands: str) -> dict[str, str]:
    return dict(zip(("blue", "green", "red", "nir", "swir1", "swir2"), bands.split()))


def _stac(names: str, bands: str) -> dict[str, str]:
    """The common names that STAC catalogues give to bands."""
    return dict(zip(names.split(), bands.split()))


# USGS, Landsat 8-9 and Landsat 4-7 Collection 2 Level 2 Science Product Guides (LSDS-1619 and
# LSDS-1618). QA_PIXEL bits: 0 fill, 1 dilated cloud, 2 cirrus (unused before Landsat 8), 3 cloud,
# 4 cloud shadow, 5 snow. Bit 6, "clear", is set under shadow and snow too, so it is not used.
_LANDSAT_REFLECTANCE = Packing(2.75e-5, -0.2, (0,))
_LANDSAT_TEMPERATURE = Packing(0.00341802, 149.0, (0,), "K")
LANDSAT_OLI = Product(
    name="Landsat 8-9 Collection 2 Level 2",
    bands={
        **_each("SR_B1 SR_B2 SR_B3 SR_B4 SR_B5 SR_B6 SR_B7", _LANDSAT_REFLECTANCE),
        "ST_B10": _LANDSAT_TEMPERATURE,
    },
    roles=_roles("SR_B2 SR_B3 SR_B4 SR_B5 SR_B6 SR_B7"),
    aliases=_stac("coastal nir08 swir16 swir22 lwir11", "SR_B1 SR_B5 SR_B6 SR_B7 ST_B10"),
    quality="QA_PIXEL",
    good="(QA_PIXEL & 63) == 0",
    drops="fill, cloud and its edge, cirrus, cloud shadow and snow",
    flags=("QA_PIXEL", "QA_RADSAT", "SR_QA_AEROSOL"),
    marks=("QA_PIXEL", "SR_B2", "SR_B3", "SR_B4", "SR_B5", "SR_B6", "SR_B7", "ST_B10"),
    sensors=r"L[CO]0[89]|landsat[-_ ]?[89]",
)
LANDSAT_TM = Product(
    name="Landsat 4-7 Collection 2 Level 2",
    bands={
        **_each("SR_B1 SR_B2 SR_B3 SR_B4 SR_B5 SR_B7", _LANDSAT_REFLECTANCE),
        "ST_B6": _LANDSAT_TEMPERATURE,
    },
    roles=_roles("SR_B1 SR_B2 SR_B3 SR_B4 SR_B5 SR_B7"),
    aliases=_stac("nir08 swir16 swir22 lwir", "SR_B4 SR_B5 SR_B7 ST_B6"),
    quality="QA_PIXEL",
    good="(QA_PIXEL & 63) == 0",
    drops="fill, cloud and its edge, cloud shadow and snow",
    flags=("QA_PIXEL", "QA_RADSAT", "SR_CLOUD_QA"),
    marks=("QA_PIXEL", "SR_B1", "SR_B2", "SR_B3", "SR_B4", "SR_B5", "SR_B7", "ST_B6"),
    sensors=r"L[TE]0[457]|landsat[-_ ]?[457]",
)

# ESA, Sentinel-2 Products Specification Document (S2-PDGS-TAS-DI-PSD), and SentiWiki, "S2
# Processing". Stored 0 is no data and 65535 is saturated. SCL: 0 no data, 1 defective, 2 cast
# shadow or dark, 3 cloud shadow, 4 vegetation, 5 not vegetated, 6 water, 7 unclassified, 8 and 9
# cloud, 10 thin cirrus, 11 snow or ice.
SENTINEL_2 = Product(
    name="Sentinel-2 Level 2A",
    bands=_each("B01 B02 B03 B04 B05 B06 B07 B08 B8A B09 B11 B12", Packing(1e-4, 0.0, (0, 65535))),
    roles=_roles("B02 B03 B04 B08 B11 B12"),
    aliases=_stac(
        "coastal rededge1 rededge2 rededge3 nir08 nir09 swir16 swir22",
        "B01 B05 B06 B07 B8A B09 B11 B12",
    ),
    quality="SCL",
    good="SCL in (4, 5, 6, 7)",
    drops="fill, defects, cloud, cirrus, shadow and snow",
    flags=("SCL",),
    marks=("SCL",),
    sensors=r"S2[A-D]|sentinel[-_ ]?2",
    baseline_offset=-0.1,
)

# NASA LP DAAC, Harmonized Landsat Sentinel-2 (HLS) Product User Guide, version 2.0. Fmask bits:
# 1 cloud, 2 next to cloud or shadow, 3 cloud shadow, 4 snow or ice; 255 is fill. Of Sentinel-2's
# two near-infrared bands, B8A is the one that is matched to Landsat.
_HLS_REFLECTANCE = Packing(1e-4, 0.0, (-9999,))
HLS_LANDSAT = Product(
    name="HLS L30",
    bands={
        **_each("B01 B02 B03 B04 B05 B06 B07 B09", _HLS_REFLECTANCE),
        **_each("B10 B11", Packing(0.01, 0.0, (-9999,), "degC")),
    },
    roles=_roles("B02 B03 B04 B05 B06 B07"),
    aliases=_stac("coastal nir08 swir16 swir22", "B01 B05 B06 B07"),
    quality="Fmask",
    good="(Fmask & 30) == 0",
    drops="fill, cloud and its edge, cloud shadow and snow",
    flags=("Fmask",),
    marks=("Fmask",),
    sensors=r"(?:HLS)?L30",
)
HLS_SENTINEL = Product(
    name="HLS S30",
    bands=_each("B01 B02 B03 B04 B05 B06 B07 B08 B8A B09 B10 B11 B12", _HLS_REFLECTANCE),
    roles=_roles("B02 B03 B04 B8A B11 B12"),
    aliases=_stac("coastal nir08 swir16 swir22", "B01 B8A B11 B12"),
    quality="Fmask",
    good="(Fmask & 30) == 0",
    drops="fill, cloud and its edge, cloud shadow and snow",
    flags=("Fmask",),
    marks=("Fmask",),
    sensors=r"(?:HLS)?S30",
)

# Didan and others, MODIS Vegetation Index User's Guide (MOD13 Series), Collection 6.1. Pixel
# reliability: -1 fill, 0 good, 1 marginal, 2 snow or ice, 3 cloudy, 4 estimated from other years.
MODIS = Product(
    name="MODIS vegetation indices",
    bands={
        **_each("NDVI EVI", Packing(1e-4, 0.0, (-3000,))),
        **_each(
            "blue_reflectance red_reflectance NIR_reflectance MIR_reflectance",
            Packing(1e-4, 0.0, (-1000,)),
        ),
    },
    roles={
        "ndvi": "NDVI",
        "evi": "EVI",
        "blue": "blue_reflectance",
        "red": "red_reflectance",
        "nir": "NIR_reflectance",
        "swir2": "MIR_reflectance",
    },
    aliases={"SummaryQA": "pixel_reliability", "DetailedQA": "VI_Quality"},  # in Earth Engine
    quality="pixel_reliability",
    good="pixel_reliability in (0, 1)",
    drops="fill, cloud, snow and ice",
    flags=("pixel_reliability", "VI_Quality"),
    marks=("pixel_reliability", "SummaryQA"),
    sensors=r"M[OY]D13\w*|MODIS|250m_16_days",
)

# Didan and others, VIIRS Vegetation Index Product Suite User Guide (VNP13). Pixel reliability:
# 0 excellent, 1 good, 2 acceptable, 3 marginal, 4 pass, 5 questionable, 6 poor, 7 cloud shadow,
# 8 snow or ice, 9 cloud, 10 and 11 estimated; below 0 is fill.
VIIRS = Product(
    name="VIIRS vegetation indices",
    bands={
        **_each("NDVI EVI EVI2", Packing(1e-4, 0.0, (-15000, -13000))),
        **_each(
            "blue_reflectance green_reflectance red_reflectance NIR_reflectance "
            "SWIR1_reflectance SWIR2_reflectance SWIR3_reflectance",
            Packing(1e-4, 0.0, (-1000,)),
        ),
    },
    roles={
        "ndvi": "NDVI",
        "evi": "EVI",
        # Its SWIR1 is at 1.24 micrometres, which Landsat and Sentinel-2 do not see.
        **_roles(
            "blue_reflectance green_reflectance red_reflectance NIR_reflectance "
            "SWIR2_reflectance SWIR3_reflectance"
        ),
    },
    quality="pixel_reliability",
    good="pixel_reliability in (0, 1, 2, 3, 4)",
    drops="fill, cloud, cloud shadow, snow, ice, and poor or estimated values",
    flags=("pixel_reliability", "VI_Quality"),
    marks=("pixel_reliability",),
    sensors=r"V(?:NP|J\d)13\w*|VIIRS|500_m_16_days",
)

PRODUCTS = (LANDSAT_OLI, LANDSAT_TM, SENTINEL_2, HLS_LANDSAT, HLS_SENTINEL, MODIS, VIIRS)


def products_of(bands: Iterable[str], hint: str = "") -> list[Product]:
    """The products that a cube or a file with these bands may be.

    More than one is left where the names do not tell: SR_B4 is red on Landsat 8, and near infrared
    on Landsat 5. `hint` is any text that may name the sensor, such as the file's name.
    """
    names = list(bands)
    text = " ".join([hint, *names])
    if re.search(r"L1(?:TP|GT|GS|C)|_TOA", text):  # the same bands and flags, packed otherwise
        return []
    lower = {name.lower() for name in names}

    def is_marked(product: Product) -> bool:
        return product.quality in map(product.band, names) or any(
            mark.lower() in lower for mark in product.marks
        )

    def is_named(product: Product) -> bool:
        return bool(re.search(rf"(?<![a-z\d])(?:{product.sensors})(?![a-z\d])", text, re.I))

    def known(product: Product) -> int:
        return sum(product.band(name) is not None for name in names)

    marked = list(filter(is_marked, PRODUCTS))
    found = list(filter(is_named, marked)) or marked
    return [product for product in found if known(product) == max(map(known, found))]
