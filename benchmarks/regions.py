"""Verdicts for 10,000 regions on the paper's result, against a plain geopandas overlay."""

from __future__ import annotations

import geopandas
import numpy as np
import shapely
from harness import data_folder, head, median_seconds, row

import cope_geo as cg


def main() -> None:
    model = cg.Change((1971, 1999), (2041, 2069))
    result = cg.cope_sets(
        data_folder() / "narccap_summer.nc", model, 2, mask=data_folder() / "narccap_land.tif"
    )
    seeds = shapely.multipoints(
        np.random.default_rng(0).uniform((-125, 26), (-65, 60), (10_000, 2))
    )
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds)) & shapely.box(-125, 26, -65, 60)
    regions = geopandas.GeoDataFrame(geometry=shapely.segmentize(cells, 0.05), crs=4326)
    seconds = median_seconds(
        {
            "ours": lambda: result.by_region(regions),
            "overlay": lambda: regions.overlay(result.classes(), keep_geom_type=True),
        },
        rounds=3,
    )
    head("Work", "Seconds", "Ratio")
    row(
        "`by_region`, 10,000 regions",
        f"{seconds['ours']:.1f}",
        f"{seconds['ours'] / seconds['overlay']:.2f} times `geopandas.overlay` with the classes",
    )


if __name__ == "__main__":
    main()
