"""Which files a run is to write, checked before the long work starts."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import CopeError, listing, option
from ..stack.space.crs import read_crs
from ..stack.space.grid import Grid
from . import geopackage
from .layers import MAP_LAYERS, REGIONS, RUN
from .rasters import fits_geotiff

DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON", ".fgb": "FlatGeobuf"}
_ENDINGS = {
    "output": tuple(DRIVERS),
    "report": (".html", ".htm"),
    "plot": (".png", ".pdf", ".svg", ".jpg", ".jpeg"),
    "rasters": (".tif", ".tiff", ".nc"),
}


def ending(path: str) -> str:
    return os.path.splitext(path)[1].lower()


@dataclass(frozen=True)
class Request:
    """`to_crs` is as the user wrote it."""

    output: str | None = None
    report: str | None = None
    plot: str | None = None
    rasters: str | None = None
    to_crs: str | None = None
    overwrite: bool = False

    def layer_path(self, layer: str) -> str:
        """Where a layer goes in the formats that hold one layer a file."""
        stem = os.path.splitext(self.output or "")[0]
        return f"{stem}_{layer}" + (".json" if layer == RUN else ending(self.output or ""))

    def raster_path(self, grid: Grid) -> str | None:
        """A grid that GeoTIFF cannot hold goes to NetCDF."""
        if self.rasters and ending(self.rasters) != ".nc" and not fits_geotiff(grid):
            return os.path.splitext(self.rasters)[0] + ".nc"
        return self.rasters

    def check(self, grid: Grid, inputs: Sequence[str]) -> None:
        for name, endings in _ENDINGS.items():
            path = getattr(self, name)
            if path is not None and ending(path) not in endings:
                raise CopeError(f"{option(name)} {path} must end in one of {listing(endings)}.")
        if self.to_crs is not None:
            read_crs(self.to_crs, "to_crs")
        paths = [path for path in (self.report, self.plot, self.raster_path(grid)) if path]
        if self.output:
            is_one_file = ending(self.output) == ".gpkg"
            paths += (
                [self.output]
                if is_one_file
                else [self.layer_path(layer) for layer in (*MAP_LAYERS, REGIONS, RUN)]
            )
        for path in paths:
            check_not_input(path, inputs)
            _check_target(path, overwrite=self.overwrite)
            if ending(path) == ".gpkg" and geopackage.holds_data(path):
                geopackage.check_replaceable(path)


def check_not_input(path: str, inputs: Sequence[str]) -> None:
    """An input may name a layer of its file, as in path|layername=roads."""
    files = (text.partition("|")[0] for text in inputs) if os.path.exists(path) else ()
    if any(os.path.exists(file) and os.path.samefile(path, file) for file in files):
        raise CopeError(
            f"{path} is also an input, and would be lost. Choose another name for the output."
        )


def _check_target(path: str, *, overwrite: bool) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise CopeError(f"The folder of {path} does not exist. Create it, or choose another.")
    if os.path.isdir(path) or not os.access(folder, os.W_OK):
        raise CopeError(
            f"{path} is a folder, or lies in one that cannot be written to. Choose another path."
        )
    if os.path.exists(path) and not overwrite:
        raise CopeError(
            f"{path} exists already. Set {option('overwrite')} to replace it, or choose another "
            "name."
        )
