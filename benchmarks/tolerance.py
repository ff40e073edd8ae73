"""The cost of a tolerance and of 5,000 districts, beside the strict run: tolerance.py FOLDER"""

from __future__ import annotations

import sys
from pathlib import Path

import geopandas
import numpy as np
import shapely
from harness import COMMAND, head, row, run_process
from satellite import CASES
from stacks import PLACE

SIZE, DISTRICTS = 2048, 5000


def make_districts(path: Path) -> None:
    place = PLACE["transform"]
    whole = shapely.box(*(place * (0, SIZE)), *(place * (SIZE, 0)))
    seats = np.random.default_rng(0).uniform(whole.bounds[:2], whole.bounds[2:], (DISTRICTS, 2))
    parts = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seats)))
    geopandas.GeoSeries(shapely.intersection(parts, whole), crs=PLACE["crs"]).to_file(path)


def main(folder: Path) -> None:
    name = f"tiled-{SIZE}.tif"
    (_, make, model, options), districts = CASES[name], folder / "districts.gpkg"
    for path, maker in ((folder / name, make), (districts, make_districts)):
        if not path.exists():
            maker(path)
    words = [*COMMAND, model, folder / name, *(f"--{k}={v}" for k, v in options.items())]
    runs = {"Strict": [], "`--tolerance 0.1`": ["--tolerance=0.1"]}
    runs["5,000 districts"] = [f"--regions={districts}"]
    head("Run", "Seconds", "Times the strict run", "Peak (GiB)")
    strict = 0.0
    for label, more in runs.items():
        (folder / "out.gpkg").unlink(missing_ok=True)
        seconds, peak = run_process([*words, *more, "-o", folder / "out.gpkg"])
        strict = strict or seconds
        row(label, f"{seconds:.1f}", f"{seconds / strict:.2f}", f"{peak:.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
