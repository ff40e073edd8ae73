"""Imitations of Landsat Collection 2 Level 2 scenes, stored as the USGS delivers them."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import rasterio

SIZE, MOST_SHIFT = 2048, 60
BANDS = ("SR_B4", "SR_B5", "QA_PIXEL")
FILL, CLEAR, CLOUD = 1, 21824, 22280
LAYOUT = {"tiled": True, "blockxsize": 256, "blockysize": 256, "compress": "deflate"}


def scene_files(folder: Path, number: int) -> list[Path]:
    """The three bands of a scene, which are written if they are not there yet.

    Any first few scenes spread over the same ten years.
    """
    date = np.datetime64("2014-01-05") + 16 * (number * 89 % 229)
    day = str(date).replace("-", "")
    name = f"LC08_L2SP_190028_{day}_20240105_02_T1"
    paths = [folder / name / f"{name}_{band}.TIF" for band in BANDS]
    if not all(path.exists() for path in paths):
        _write(paths, (date - np.datetime64("2019-01-01")).astype(float) / 365.25, number)
    return paths


def _write(paths: list[Path], years: float, seed: int) -> None:
    generator = np.random.default_rng(seed)
    down, across = generator.integers(-MOST_SHIFT, MOST_SHIFT + 1, 2)
    rows, cols = (np.arange(SIZE, dtype=np.float32) + np.float32(by) for by in (down, across))
    slope = 0.01 * np.sin(rows / 200)[:, None] * np.cos(cols / 300)
    ndvi = np.float32(0.5 - 0.2 * np.cos(2 * np.pi * years)) + slope * np.float32(years)
    cloudy = (generator.random((32, 32)) < 0.3).repeat(SIZE // 32, 0).repeat(SIZE // 32, 1)
    # A scene is a slanted strip in its file, with fill on either side.
    inward = np.arange(SIZE) - (SIZE - np.arange(SIZE))[:, None] // 16
    outside = (inward < 0) | (inward > SIZE - SIZE // 16)
    layers = []
    for reflectance in (0.2 * (1 - ndvi), 0.2 * (1 + ndvi)):
        stored = ((np.where(cloudy, np.float32(0.6), reflectance) + 0.2) / 2.75e-5).astype("uint16")
        stored += generator.integers(0, 512, stored.shape, "uint16")
        layers.append(np.where(outside, 0, stored - 256))
    layers.append(np.where(outside, FILL, np.where(cloudy, CLOUD, CLEAR)))
    transform = rasterio.Affine(30, 0, 465015 + 30 * across, 0, -30, 5080215 - 30 * down)
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    for path, layer, nodata in zip(paths, layers, (0, 0, FILL)):
        partial = path.with_suffix(".part")
        with rasterio.open(
            partial, "w", "GTiff", SIZE, SIZE, 1, "EPSG:32633", transform, "uint16", nodata,
            predictor=2, zlevel=1, **LAYOUT,
        ) as file:  # fmt: skip
            file.write(layer.astype("uint16"), 1)
        partial.rename(path)
