"""Small imitations of satellite products as they are downloaded, with a known NDVI trend.

Each writer takes a folder, and returns a `Download`. NDVI falls by 0.1 a decade in the western half
and does not change in the eastern. A fifth of each scene is under cloud, shadow or snow, which only
its quality band gives away, and one corner is fill. The codes are written out here, apart from the
package's own tables.
"""

import datetime
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio

SIZE = 12
YEARS = range(2013, 2025)
TRUE_SLOPE = np.where(np.arange(SIZE) < SIZE // 2, -0.1, 0.0) * np.ones((SIZE, 1))  # a decade


@dataclass
class Download:
    """`reflectance` is by role, as (scene, row, column), with NaN where it should be masked."""

    folder: Path
    dates: list
    reflectance: dict

    @property
    def ndvi(self):
        red, nir = self.reflectance["red"], self.reflectance["nir"]
        return (nir - red) / (nir + red)


def write(path, values, dtype, *, cell=30, nodata=None, tags=None, scale=None, offset=0.0):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    is_jp2 = path.suffix == ".jp2"
    with rasterio.open(
        path, "w", "JP2OpenJPEG" if is_jp2 else "GTiff", *values.shape[::-1], 1, "EPSG:32633",
        rasterio.Affine(cell, 0, 465000, 0, -cell, 5080200), dtype, nodata,
        **({"quality": 100, "reversible": True} if is_jp2 else {}),
    ) as file:  # fmt: skip
        file.write(values.astype(dtype), 1)
        file.update_tags(**tags or {})
        if scale:
            file.scales, file.offsets = [scale], [offset]


class _Scenes:
    """Each scene's date, reflectance and state: 0 clear, 1 cloud, 2 shadow, 3 snow or 4 fill."""

    def __init__(self, folder, years):
        self.folder, self.dates, self._kept = Path(folder), [], {}
        self._years, self._rng = years, np.random.default_rng(24)

    def __iter__(self):
        shape = (SIZE, SIZE)
        for year in self._years:
            ndvi = 0.6 + TRUE_SLOPE * (year - 2018) / 10 + self._rng.normal(0, 0.005, shape)
            nir = self._rng.uniform(0.28, 0.32, shape)
            red = nir * (1 - ndvi) / (1 + ndvi)
            ground = {"blue": 0.6 * red, "green": 1.2 * red, "red": red, "nir": nir}
            ground |= {"swir1": 2.2 * red, "swir2": 1.4 * red}
            coarse = self._rng.choice(4, (SIZE // 2, SIZE // 2), p=[0.8, 0.1, 0.05, 0.05])
            coarse[0, 0] = 4 if year % 4 == 0 else coarse[0, 0]
            self.state = coarse.repeat(2, 0).repeat(2, 1)
            self.seen = {
                role: np.choose(self.state, [value, 0.45, 0.02, 0.8, 0.0])
                for role, value in ground.items()
            }
            self.dates.append(datetime.date(year, 7, 12))
            yield self.dates[-1]

    def stored(self, role, scale, offset, fill, *, coarse=False):
        step = 2 if coarse else 1
        numbers = np.round((self.seen[role][::step, ::step] - offset) / scale)
        values = (numbers * scale + offset).repeat(step, 0).repeat(step, 1)
        self._kept.setdefault(role, []).append(np.where(self.state == 0, values, np.nan))
        return np.where(self.state[::step, ::step] == 4, fill, numbers)

    def flags(self, *codes):
        return np.choose(self.state, codes)

    def download(self):
        kept = {role: np.array(values) for role, values in self._kept.items()}
        return Download(self.folder, self.dates, kept)


def _bands(names, roles):
    known = dict(zip(("blue", "green", "red", "nir", "swir1", "swir2"), names.split()))
    return [(role, known[role]) for role in roles]


def landsat(folder, *, years=YEARS, roles=("red", "nir"), subfolders=True, oli_from=2017):
    """Collection 2 Level 2: Landsat 7 before `oli_from`, then 8, and 9 from 2022."""
    scenes = _Scenes(folder, years)
    for date in scenes:
        is_oli = date.year >= oli_from
        sensor = "LE07" if not is_oli else "LC09" if date.year >= 2022 else "LC08"
        scene = f"{sensor}_L2SP_190028_{date:%Y%m%d}_{date:%Y}0725_02_T1"
        start = scenes.folder / (scene if subfolders else "") / scene
        for role, band in _bands("2 3 4 5 6 7" if is_oli else "1 2 3 4 5 7", roles):
            numbers = scenes.stored(role, 2.75e-5, -0.2, 0)
            write(f"{start}_SR_B{band}.TIF", numbers, "uint16", nodata=0)
        codes = (21824, 22280, 23888, 30048, 1) if is_oli else (5440, 5896, 7504, 13664, 1)
        write(f"{start}_QA_PIXEL.TIF", scenes.flags(*codes), "uint16", nodata=1)
        write(f"{start}_QA_RADSAT.TIF", scenes.flags(0, 0, 0, 0, 0), "uint16")
        Path(f"{start}_MTL.txt").write_text("GROUP = LANDSAT_METADATA_FILE\n")
        Path(f"{start}_thumb_small.jpeg").write_bytes(b"\xff\xd8\xff\xe0")
    return scenes.download()


def sentinel2_safe(folder, *, years=YEARS, roles=("red", "nir"), reprocessed=(2018,)):
    """Unpacked .SAFE products. Those from 2022, and the `reprocessed` years, hold the offset."""
    scenes = _Scenes(folder, years)
    for date in scenes:
        baseline = "05.00" if date.year in reprocessed else "04.00" if date.year > 2021 else "02.14"
        time = f"{date:%Y%m%d}T100031"
        product = f"S2A_MSIL2A_{time}_N{baseline.replace('.', '')}_R122_T33TVL_{time}.SAFE"
        granule = scenes.folder / product / "GRANULE" / f"L2A_T33TVL_A036318_{time}"
        files = {("SCL", 20): scenes.flags(4, 9, 3, 11, 0)[::2, ::2]}
        for role, band in _bands("B02 B03 B04 B08 B11 B12", roles):
            coarse, offset = role.startswith("swir"), -0.1 * (baseline >= "04")
            numbers = scenes.stored(role, 1e-4, offset, 0, coarse=coarse)
            files[band, 20 if coarse else 10] = numbers
        files["SCL", 60], files["TCI", 10] = files["SCL", 20][::3, ::3], scenes.state
        if "red" in roles:
            files["B04", 20] = files["B04", 10][::2, ::2]
        for (band, cell), numbers in files.items():
            path = granule / "IMG_DATA" / f"R{cell}m" / f"T33TVL_{time}_{band}_{cell}m.jp2"
            write(path, numbers, "uint16" if band[0] == "B" else "uint8", cell=cell)
        write(granule / "QI_DATA" / "MSK_CLDPRB_20m.jp2", files["SCL", 20], "uint8", cell=20)
        (scenes.folder / product / "MTD_MSIL2A.xml").write_text(
            f"<Product_Info><PRODUCT_URI>{product}</PRODUCT_URI>"
            f"<PROCESSING_BASELINE>{baseline}</PROCESSING_BASELINE></Product_Info>"
        )
    return scenes.download()


def sentinel2_cogs(folder, *, years=YEARS, roles=("red", "nir"), items=True):
    """Earth Search's files, a folder a scene. The offset is taken off, as each STAC item says."""
    scenes = _Scenes(folder, years)
    for date in scenes:
        scene = f"S2B_33TVL_{date:%Y%m%d}_0_L2A"
        here = scenes.folder / scene
        for role, band in _bands("B02 B03 B04 B08 B11 B12", roles):
            coarse = role.startswith("swir")
            numbers = scenes.stored(role, 1e-4, 0, 0, coarse=coarse)
            write(here / f"{band}.tif", numbers, "uint16", cell=20 if coarse else 10, nodata=0)
        write(here / "SCL.tif", scenes.flags(4, 8, 3, 11, 0)[::2, ::2], "uint8", cell=20, nodata=0)
        properties = {
            "s2:processing_baseline": "04.00" if date.year > 2021 else "02.14",
            "earthsearch:boa_offset_applied": date.year > 2021,
        }
        if items:
            (here / f"{scene}.json").write_text(json.dumps({"id": scene, "properties": properties}))
    return scenes.download()


def hls(folder, *, years=YEARS, roles=("red", "nir")):
    """L30 and S30 in turn, in one folder, with the scale in each file's header."""
    scenes = _Scenes(folder, years)
    for date in scenes:
        kind = "S30" if date.year % 2 else "L30"
        start = scenes.folder / f"HLS.{kind}.T33TVL.{date:%Y%j}T100031.v2.0"
        names = "B02 B03 B04 B8A B11 B12" if kind == "S30" else "B02 B03 B04 B05 B06 B07"
        for role, band in _bands(names, roles):
            numbers = scenes.stored(role, 1e-4, 0, -9999)
            write(f"{start}.{band}.tif", numbers, "int16", nodata=-9999, scale=1e-4)
        write(f"{start}.Fmask.tif", scenes.flags(64, 66, 72, 80, 255), "uint8", nodata=255)
    return scenes.download()


def _appeears(folder, years, product, fill, codes):
    scenes = _Scenes(folder, years)
    for date in scenes:
        red, nir = (scenes.stored(role, 1e-7, 0, 1) for role in ("red", "nir"))
        ndvi = np.where(scenes.state == 4, fill, np.round(1e4 * (nir - red) / (nir + red)))
        name = str(scenes.folder / f"{product}_16_days_BAND_doy{date:%Y%j}_aid0001.tif")
        write(name.replace("_BAND_", "_NDVI_"), ndvi, "int16", cell=250, nodata=fill)
        flags = scenes.flags(*codes)
        write(name.replace("_BAND_", "_pixel_reliability_"), flags, "int8", cell=250)
    return scenes.download()


def modis(folder, *, years=YEARS):
    """MOD13Q1 from AppEEARS. Its NDVI is stored to four decimals."""
    return _appeears(folder, years, "MOD13Q1.061__250m", -3000, (0, 3, 3, 2, -1))


def viirs(folder, *, years=YEARS):
    """VNP13A1 from AppEEARS. Its NDVI is stored to four decimals."""
    return _appeears(folder, years, "VNP13A1.002__500_m", -15000, (2, 9, 7, 8, -1))


WRITERS = (landsat, sentinel2_safe, sentinel2_cogs, hls, modis, viirs)
