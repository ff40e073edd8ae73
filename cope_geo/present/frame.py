"""How a map of the result is framed: its extent, its shape and its graticule."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..stack.space import crs as crs_
from ..vector.outlines import CLASSES, Outlines
from ..vector.shapes import Shapes

_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)


@dataclass(frozen=True)
class Frame:
    """A map across the antimeridian is drawn whole: its longitudes then run past 180."""

    crs: str | None
    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, outlines: Outlines) -> Frame:
        return cls.holding([outlines.shapes(name) for name in CLASSES], outlines.crs)

    @classmethod
    def holding(cls, patches: Iterable[Shapes], crs: str | None) -> Frame:
        bounds = np.vstack([shapes.bounds() for shapes in patches])
        if crs and crs_.is_lonlat(crs):
            bounds = bounds[np.argsort(bounds[:, 0])]
            reach = np.maximum.accumulate(bounds[:, 2])
            gaps = np.append(bounds[1:, 0], bounds[0, 0] + 360 + 30) - reach
            if gaps.max() > 30 + 1e-6:
                bounds[: (int(gaps.argmax()) + 1) % len(gaps), 0::2] += 360
        low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
        margin = 0.02 * (high - low)
        return cls(crs, *(low - margin).tolist(), *(high + margin).tolist())

    @property
    def is_lonlat(self) -> bool:
        return self.crs is not None and crs_.is_lonlat(self.crs)

    @property
    def stretch(self) -> float:
        """How much taller than wide one unit is drawn."""
        return (
            1 / max(math.cos(math.radians((self.south + self.north) / 2)), 0.3)
            if self.is_lonlat
            else 1.0
        )

    def shown(self, shapes: Shapes) -> Shapes:
        if not self.is_lonlat or not len(shapes):
            return shapes
        turned = shapes.bounds()[:, 2] < self.west
        lengths = np.diff(shapes.rings[shapes.parts])
        return shapes.moved(shapes.xy[:, 0] + 360 * np.repeat(turned, lengths), shapes.xy[:, 1])

    def on_page(self, shapes: Shapes, page: Array) -> Shapes:
        """On a map of that width and height, with y running down."""
        shapes = self.shown(shapes)
        x, y = shapes.xy.T
        return shapes.moved(*self.to_page(x, y, page).T)

    def to_page(self, x: Array, y: Array, page: Array) -> Array:
        across = (x - self.west) / (self.east - self.west)
        return np.column_stack([across, (self.north - y) / (self.north - self.south)]) * page

    def graticule(self) -> Iterator[tuple[str, bool, Array, Array]]:
        """Each line's label, whether it is a meridian, and its points. NaN breaks a line."""
        if self.crs is None:
            return
        lonlat = crs_.lonlat_of(self.crs)
        x, y = np.meshgrid(
            np.linspace(self.west, self.east, 41), np.linspace(self.south, self.north, 41)
        )
        lon, lat = crs_.transform(self.crs, lonlat, x.ravel(), y.ravel())
        lon, lat = lon[np.isfinite(lon)], np.clip(lat[np.isfinite(lon)], -90, 90)
        if not self.is_lonlat and np.ptp(lon % 360) < np.ptp(lon) - 1:
            lon = lon % 360
        for is_meridian, own, other in ((True, lon, lat), (False, lat, lon)):
            step = next((step for step in _STEPS if np.ptp(own) / step <= 7), _STEPS[-1])
            slack = 0.05 * np.ptp(other)
            along = np.linspace(other.min() - slack, other.max() + slack, 181)
            for value in (
                np.arange(math.ceil(own.min() / step), math.floor(own.max() / step) + 1) * step
            ):
                fixed = np.full_like(along, value)
                line = (fixed, np.clip(along, -90, 90)) if is_meridian else (along, fixed)
                x, y = crs_.transform(lonlat, self.crs, *line)
                with np.errstate(invalid="ignore"):
                    jumps = ~(
                        np.hypot(np.diff(x, append=x[-1]), np.diff(y, append=y[-1]))
                        < (self.east - self.west + self.north - self.south) / 4
                    )
                yield (
                    degrees(value, is_meridian),
                    is_meridian,
                    np.where(jumps, np.nan, x),
                    np.where(jumps, np.nan, y),
                )


def degrees(value: float, is_longitude: bool) -> str:
    value = round(crs_.wrap(value) if is_longitude else value, 6)
    side = "" if value in (0, -180) else ("WE" if is_longitude else "SN")[int(value > 0)]
    return f"{abs(value):g}°{side}"
