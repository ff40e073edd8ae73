"""Large stacks, file to GeoPackage, against one plain read: satellite.py FOLDER [CASE...]

FOLDER keeps the generated stacks (about 8 GB) between runs.
"""

from __future__ import annotations

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import rasterio
from harness import COMMAND, head, row, run_process

YEARS = [*range(1971, 2000), *range(2041, 2070)]
CHANGE = {"baseline": "1971-1999", "future": "2041-2069", "threshold": 2}
PLACE = {
    "crs": "EPSG:32633",
    "transform": rasterio.Affine(30, 0, 4e5, 0, -30, 5.4e6),
    "dtype": "float32",
    "compress": "deflate",
}
ROUNDS = 3
RHO, CLOUD, PATCH = 0.3, 0.3, 24  # of the cloudy stack; a cloud is about PATCH cells across


def signal(size: int, rows: slice) -> np.ndarray:
    """Waves about the threshold. Noise of 1 at each cell leaves a third of the map undecided."""
    x, y = np.arange(size) / size, np.arange(size)[rows, None] / size
    return (2 + 3.4 * (np.sin(9 * x) + np.cos(7 * y))).astype(np.float32)


def bands(size: int, cloudy: bool) -> Iterator[tuple[slice, np.ndarray]]:
    generator = np.random.default_rng(0)
    skies = generator.standard_normal((len(YEARS), size // PATCH + 2, size // PATCH + 2))
    for top in range(0, size, 256):
        rows = slice(top, min(top + 256, size))
        values = generator.standard_normal((len(YEARS), rows.stop - top, size), np.float32)
        if cloudy:
            for year in range(1, len(YEARS)):
                values[year] = RHO * values[year - 1] + (1 - RHO**2) ** 0.5 * values[year]
            down, across = (
                blend(np.r_[rows], skies.shape[1]),
                blend(np.arange(size), skies.shape[2]),
            )
            for layer, sky in zip(values, skies):
                layer[down @ sky @ across.T > statistics.NormalDist().inv_cdf(1 - CLOUD)] = np.nan
        values += 290
        values[29:] += signal(size, rows)
        yield rows, values


def blend(cells: np.ndarray, knots: int) -> np.ndarray:
    """Weights that make a smooth field of unit variance from a normal value at each knot."""
    weights = np.maximum(1 - np.abs(cells[:, None] / PATCH - np.arange(knots)), 0)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def make_tiff(path: Path, size: int, *, cloudy: bool = False, **layout: Any) -> None:
    with rasterio.open(
        path, "w", "GTiff", size, size, len(YEARS), bigtiff="yes", num_threads=2, **PLACE, **layout
    ) as file:
        file.descriptions = list(map(str, YEARS))
        for rows, values in bands(size, cloudy):
            file.write(values, window=((rows.start, rows.stop), (0, size)))


def make_files(path: Path, size: int = 512) -> None:
    path.mkdir()
    generator, mean = np.random.default_rng(0), 2 + (signal(size, slice(None)) - 2) / 8
    for number in range(1000):
        with rasterio.open(
            path / f"member_{number:04d}.tif", "w", "GTiff", size, size, 1, **PLACE
        ) as file:
            file.write(mean + generator.standard_normal((size, size), np.float32), 1)


def make_daily(path: Path, size: int = 200) -> None:
    generator, mean = np.random.default_rng(0), 2 + (signal(size, slice(None)) - 2) / 14
    with netCDF4.Dataset(path, "w") as file:
        axes = {
            "time": (np.arange(30 * 365), "days since 1991-01-01"),
            "lat": (np.arange(size) / 10, "degrees_north"),
            "lon": (np.arange(size) / 10, "degrees_east"),
        }
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = units
        file["time"].calendar = "noleap"
        tas = file.createVariable(
            "tas", "f4", tuple(axes), zlib=True, complevel=1, chunksizes=(1, size, size)
        )
        for year in range(30):
            tas[365 * year : 365 * (year + 1)] = mean + 3 * generator.standard_normal(
                (365, size, size), np.float32
            )


def plain_read(path: Path, **config: int) -> float:
    """Seconds to read every block once, in the file's own order, in this process."""
    start = time.perf_counter()
    if path.suffix == ".nc":
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            for step in range(len(file["time"])):
                file["tas"][step]
        return time.perf_counter() - start
    for name in sorted(path.iterdir()) if path.is_dir() else [path]:
        with rasterio.Env(**config), rasterio.open(name) as raster:
            for window in (
                [None] if path.is_dir() else (window for _, window in raster.block_windows())
            ):
                raster.read(window=window)
    return time.perf_counter() - start


Case = tuple[str, Callable[[Path], None], str, dict[str, Any]]
CASES: dict[str, Case] = {
    "tiled-2048.tif": (
        "Tiled GeoTIFF, 2048² x 58",
        partial(make_tiff, size=2048, tiled=True),
        "change",
        CHANGE,
    ),
    "tiled-1300.tif": (
        "Tiled GeoTIFF, 1300² x 58",
        partial(make_tiff, size=1300, tiled=True),
        "change",
        CHANGE,
    ),
    "tiled-4096.tif": (
        "Tiled GeoTIFF, 4096² x 58",
        partial(make_tiff, size=4096, tiled=True),
        "change",
        CHANGE,
    ),
    "striped-2048.tif": (
        "Striped GeoTIFF, 2048² x 58",
        partial(make_tiff, size=2048),
        "change",
        CHANGE,
    ),
    "files": ("1,000 GeoTIFFs of 512²", make_files, "mean", {"threshold": 2}),
    "daily.nc": (
        "Daily NetCDF, 200² x 10,950, `--season annual`",
        make_daily,
        "mean",
        {"threshold": 2, "season": "annual"},
    ),
}


def in_qgis(folder: Path, path: Path) -> tuple[float, float] | None:
    """The same run through qgis_process, with its start-up and its classes sink."""
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    if not program:
        return None
    subprocess.run(
        [
            sys.executable,
            Path(__file__).parents[1] / "qgis_plugin/package.py",
            folder / "plugin.zip",
        ],
        check=True,
    )
    with zipfile.ZipFile(folder / "plugin.zip") as archive:
        archive.extractall(folder / "profiles/default/python/plugins")
    environment = {
        "PATH": os.defpath,
        "HOME": str(folder),
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
    }
    subprocess.run(
        [program, "plugins", "enable", "cope_geo_qgis"], env=environment, capture_output=True
    )
    values = CHANGE | {
        "input": path,
        "serial": 1,
        "replicates": 1000,
        "output": "TEMPORARY_OUTPUT",
        "geopackage": folder / "out.gpkg",
    }
    (folder / "out.gpkg").unlink(missing_ok=True)
    return run_process(
        [
            program,
            "run",
            "cope:change",
            "--",
            *(f"{key.upper()}={value}" for key, value in values.items()),
        ],
        environment,
    )


def main(folder: Path, names: list[str]) -> None:
    folder.mkdir(exist_ok=True)
    seconds = {}
    head(
        "Stack",
        "Undecided",
        "Plain read (s)",
        "Run (s)",
        "Run / read",
        "Run / tuned read",
        "Peak (GiB)",
    )
    for name in names or CASES:
        (label, make, model, options), path = CASES[name], folder / name
        if not path.exists():
            make(path)
        words = [
            *COMMAND,
            model,
            path,
            *(f"--{key}={value}" for key, value in options.items()),
            "--serial=none",
            "--boot=1000",
        ]
        cells = json.loads(
            subprocess.run([*map(str, words), "--json"], capture_output=True, check=True).stdout
        )["sets"][0]["cells"]
        rounds = []
        for _ in range(ROUNDS):
            (folder / "out.gpkg").unlink(missing_ok=True)
            # GDAL's default cache keeps blocks that a single pass never needs again.
            measured = (
                plain_read(path),
                plain_read(path, GDAL_CACHEMAX=2**26),
                *run_process([*words, "-o", folder / "out.gpkg"]),
            )
            rounds.append(
                (*measured, *((name == "tiled-2048.tif" and in_qgis(folder, path)) or ()))
            )
        read, tuned, seconds[name], peak, *qgis = map(statistics.median, zip(*rounds))
        undecided = f"{(cells['outer'] - cells['inner']) / cells['valid']:.0%}"
        row(
            label,
            undecided,
            f"{read:.1f}",
            f"{seconds[name]:.1f}",
            f"{seconds[name] / read:.1f}",
            f"{seconds[name] / tuned:.1f}",
            f"{peak:.2f}",
        )
        if qgis:
            row(
                "The same through `qgis_process`",
                "",
                "",
                f"{qgis[0]:.1f}",
                f"{qgis[0] / seconds[name]:.2f} times the command",
                "",
                f"{qgis[1]:.2f}",
            )
    if {"tiled-1300.tif", "tiled-4096.tif"} <= set(seconds):
        print(
            f"\n4096² takes {seconds['tiled-4096.tif'] / seconds['tiled-1300.tif']:.1f} times as "
            "long as 1300²."
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
