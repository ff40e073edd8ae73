"""The memory of a run on cloudy scenes, and the cost of the robust trend: scenes.py FOLDER"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import rasterio
from harness import COMMAND, head, row, run_process
from stacks import PLACE, signal

SIZE = 1000


def make(path: Path, dates: np.ndarray, cloud: float) -> None:
    generator = np.random.default_rng(0)
    years = (dates.astype("datetime64[D]") - np.datetime64("2011-01-01")).astype(float) / 365.25
    slope = (signal(SIZE, slice(None)) - 2) / 2000
    layout = {"tiled": True, "interleave": "band", "bigtiff": "yes", "zlevel": 1}
    with rasterio.open(path, "w", "GTiff", SIZE, SIZE, len(dates), **PLACE, **layout) as file:
        file.descriptions = list(map(str, dates))
        for band, time in enumerate(years.astype(np.float32), start=1):
            layer = 0.04 * generator.standard_normal((SIZE, SIZE), np.float32)
            layer += 0.5 + 0.25 * np.cos(2 * np.pi * time) * (cloud > 0) + slope * time
            hidden = (generator.random((20, 20)) < cloud).repeat(50, axis=0).repeat(50, axis=1)
            file.write(np.where(hidden, np.nan, layer), band)


def main(folder: Path) -> None:
    scenes, yearly = folder / "scenes.tif", folder / "yearly.tif"
    if not scenes.exists():
        make(scenes, np.datetime64("2001-01-05") + 16 * np.arange(460), 0.3)
        make(yearly, np.arange("1991", "2031", dtype="datetime64[Y]"), 0)
    head("Run, file to GeoPackage", "Seconds", "Peak (GiB)")
    for label, words in (
        ("1,000² x 460 scenes, 30% cloud", [scenes]),
        ("1,000² x 40 years", [yearly]),
        ("The same, `--robust`", [yearly, "--robust"]),
    ):
        (folder / "out.gpkg").unlink(missing_ok=True)
        seconds, peak = run_process(
            [*COMMAND, "trend", *words, "--threshold=0", "-o", folder / "out.gpkg"]
        )
        row(label, f"{seconds:.1f}", f"{peak:.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
