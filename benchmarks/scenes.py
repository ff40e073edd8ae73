"""The time and memory of runs on scenes: scenes.py FOLDER [--only landsat] [--scenes 40]

"landsat" goes from scenes as delivered to a map. "cube" takes an index that is computed already,
and gives the cost of the robust trend. Files that are in the folder already are used again.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np
import rasterio
from harness import COMMAND, head, measure_process, row, run_process
from landsat import scene_files
from stacks import PLACE, signal

SIZE = 1000
PLAIN_READ = """
import sys, rasterio
for path in sys.argv[1:]:
    with rasterio.open(path) as file:
        file.read()
"""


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


def landsat(folder: Path, count: int) -> None:
    """The targets, for 200 scenes, are 4 times the plain read and 1 GiB."""
    files = [path for number in range(count) for path in scene_files(folder / "landsat", number)]
    for path in files:  # so that both runs find them in the system's cache
        path.read_bytes()
    output = folder / "landsat.gpkg"
    output.unlink(missing_ok=True)
    question = "--index", "ndvi", "--threshold=0", "--below"
    plain = measure_process([sys.executable, "-c", PLAIN_READ, *files])
    run = measure_process([*COMMAND, "trend", *files, *question, "-o", output])
    head(f"{count} Landsat scenes", "Seconds", "Ratio", "CPU seconds", "Ratio", "Peak (GiB)")
    for label, (seconds, cpu, peak) in (("One plain read", plain), ("NDVI to GeoPackage", run)):
        times = seconds, seconds / plain[0], cpu, cpu / plain[1]
        row(label, *(f"{time:.1f}" for time in times), f"{peak:.2f}")


def cube(folder: Path) -> None:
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=["landsat", "cube"])
    parser.add_argument("--scenes", type=int, default=200, choices=range(1, 230), metavar="N")
    given = parser.parse_args()
    if given.only != "cube":
        landsat(given.folder, given.scenes)
    if given.only != "landsat":
        cube(given.folder)
