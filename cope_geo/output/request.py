"""Which files a run is to write, checked before the long work starts."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass

from ..base.errors import CopeError, listing, option
from ..base.text import ending
from ..stack.space.crs import read_crs
from ..stack.space.grid import Grid
from . import geopackage
from .layers import MAP_LAYERS, REGIONS, RUN
from .ownership import is_our_file, is_our_netcdf, recorded_layers
from .rasters import fits_geotiff
from .sidecars import parts
from .targets import check_apart, check_not_input, check_target

DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON", ".fgb": "FlatGeobuf"}
_ENDINGS = {
    "output": tuple(DRIVERS),
    "report": (".html", ".htm"),
    "plot": (".png", ".pdf", ".svg", ".jpg", ".jpeg"),
    "rasters": (".tif", ".tiff", ".nc"),
}


def layer_names(*, has_regions: bool) -> list[str]:
    return [*MAP_LAYERS, *([REGIONS] if has_regions else [])]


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

    def style_path(self, layer: str) -> str:
        return os.path.splitext(self.layer_path(layer))[0] + ".qml"

    def raster_path(self, grid: Grid) -> str | None:
        """A grid that GeoTIFF cannot hold goes to NetCDF."""
        if self.rasters and ending(self.rasters) != ".nc" and not fits_geotiff(grid):
            return os.path.splitext(self.rasters)[0] + ".nc"
        return self.rasters

    def files(self, grid: Grid, *, has_regions: bool) -> list[tuple[str, str]]:
        """Every file to be written, each after the option that asks for it."""
        named = {"report": self.report, "plot": self.plot, "rasters": self.raster_path(grid)}
        vectors = [self.output]
        if self._has_siblings:
            vectors = [self.layer_path(RUN)]
            for layer in layer_names(has_regions=has_regions):
                vectors += [*parts(self.layer_path(layer)), self.style_path(layer)]
        pairs = [*(("output", path) for path in vectors), *named.items()]
        return [(name, path) for name, path in pairs if path]

    @property
    def _has_siblings(self) -> bool:
        return bool(self.output) and ending(self.output or "") != ".gpkg"

    def earlier_siblings(self) -> list[str]:
        """The files that an earlier run wrote for this output, in its format."""
        layers = recorded_layers(self.layer_path(RUN)) if self._has_siblings else set()
        found = [self.layer_path(RUN)] if layers else []
        for layer in sorted(layers - {RUN}):
            for path in (self.layer_path(layer), self.style_path(layer)):
                found += parts(path) if is_our_file(path, layer) else []
        return found

    def check(self, grid: Grid, inputs: Sequence[str], *, has_regions: bool = False) -> None:
        for name, endings in _ENDINGS.items():
            path = getattr(self, name)
            if path is not None and ending(path) not in endings:
                raise CopeError(f"{option(name)} {path} must end in one of {listing(endings)}.")
        if self.to_crs is not None:
            read_crs(self.to_crs, "to_crs")
        files, earlier = self.files(grid, has_regions=has_regions), self.earlier_siblings()
        check_not_input([*(path for _, path in files), *earlier], inputs)
        check_apart(files)
        for name, path in files:
            # The user's leave to overwrite covers the files that they named, and ours.
            if path == getattr(self, name) or not os.path.lexists(path):
                continue
            if not (is_our_netcdf(path) if name == "rasters" else path in earlier):
                raise CopeError(
                    f"{option(name)} {getattr(self, name)} would also replace {path}, which "
                    "no earlier run is known to have written as it is now. Move that file, or "
                    "choose another name."
                )
        for _, path in files:
            check_target(path, overwrite=self.overwrite)
        if self.output and not self._has_siblings:
            geopackage.check_updatable(self.output, [*layer_names(has_regions=has_regions), RUN])
