"""The user's own polygons and points, brought onto the data or into the output's CRS."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..backend import Backend
from ..errors import CopeError, option
from ..features import Features
from ..stack.space import crs as crs_
from ..stack.space.grid import Grid
from . import wkb
from .antimeridian import clipped, fold, repaired, split_polygons
from .area import areas_km2
from .place import project_shapes
from .shapes import Shapes

_STEP_DEGREES = 0.1
_STEP_METRES = 10_000


@dataclass(frozen=True)
class Foreign:
    """In the grid's output CRS. `beyond_km2` is each feature's area too far off to bring along."""

    polygons: Shapes
    points: Shapes
    beyond_km2: Array


def bring(features: Features, grid: Grid, backend: Backend, name: str) -> Foreign:
    """`name` is the option that the features came through."""
    source, target = features.crs, grid.output_crs
    polygons, points = _read(features, backend, name)
    beyond = np.zeros(len(features.geometry or ()))
    if (source is None) != (target is None):
        raise CopeError(
            f"{option(name)} has no CRS. Assign it one; a shapefile needs its .prj."
            if source is None
            else f"The data has no CRS, so {option(name)} cannot be placed on it. Give "
            f"{option('crs')}."
        )
    if source is None or target is None:
        return Foreign(polygons, points, beyond)
    points = _moved_points(points, source, target)
    if crs_.same(source, target) and not crs_.is_lonlat(target):
        return Foreign(_densified(polygons, source), points, beyond)
    lonlat = crs_.lonlat_of(target)
    polygons = _to_lonlat(
        polygons, source, lonlat, crs_.central_meridian(target) - 180, backend, name
    )
    if crs_.is_lonlat(target):
        return Foreign(polygons, points, beyond)
    # A projection garbles what lies far outside its area, so only the near parts go through it.
    near = Shapes.join(
        [clipped(polygons, window, backend) for window in _surroundings(grid, lonlat, target)]
    )
    for shapes, sign in ((polygons, 1), (near, -1)):
        beyond += sign * np.bincount(shapes.owner, areas_km2(shapes, lonlat), len(beyond))
    return Foreign(
        project_shapes(near.densified(_STEP_DEGREES), lonlat, target, backend), points, beyond
    )


def reproject(features: Features, target: str | None, backend: Backend, name: str) -> Features:
    """The features in `target`, or as they are if that CRS cannot show them all."""
    source = features.crs
    polygons, points = _read(features, backend, name)
    if source is None or target is None:
        return features
    past_180 = crs_.is_lonlat(target) and any(
        np.any(np.abs(s.xy[:, 0]) > 180.001) for s in (polygons, points)
    )
    if crs_.same(source, target) and not past_180:
        return features
    lonlat = crs_.lonlat_of(target)
    polygons = _to_lonlat(
        polygons, source, lonlat, crs_.central_meridian(target) - 180, backend, name
    )
    points = _moved_points(points, source, target)
    try:
        polygons = (
            polygons if lonlat == target else project_shapes(polygons, lonlat, target, backend)
        )
    except CopeError:
        return features
    if not np.isfinite(points.xy).all():
        return features
    geometry: list[bytes | None] = [None] * len(features.geometry or ())
    for shapes, kind in ((points, wkb.POINT), (polygons, wkb.POLYGON)):
        owned: dict[int, list[bytes]] = {}
        for owner, part in zip(shapes.owner.tolist(), wkb.encode(shapes, kind)):
            owned.setdefault(owner, []).append(part)
        for owner, parts in owned.items():
            geometry[owner] = parts[0] if len(parts) == 1 else wkb.collect(parts, kind)
    return replace(features, geometry=geometry, crs=target)


def _read(features: Features, backend: Backend, name: str) -> tuple[Shapes, Shapes]:
    geometry = features.geometry or ()
    polygons, points = wkb.decode(geometry), wkb.decode(geometry, wkb.POINT)
    lines = set(wkb.decode(geometry, wkb.LINE).owner.tolist()) - set(polygons.owner.tolist())
    if lines or not (len(polygons) or len(points)):
        problem = (
            "has lines, which have no area. Buffer them first"
            if lines
            else "has no polygons or points. Check the layer"
        )
        raise CopeError(f"{option(name)} {problem}.")
    # Rings of under four vertices enclose nothing, and geometry libraries refuse them.
    enough = np.diff(polygons.rings) >= 4
    owner_part = np.repeat(np.arange(len(polygons)), np.diff(polygons.parts))
    enough &= enough[polygons.parts[:-1]][owner_part]
    parts, counts = np.unique(owner_part[enough], return_counts=True)
    polygons = repaired(
        polygons.regroup(np.flatnonzero(enough), counts, polygons.owner[parts]), backend
    )
    return _without_overlap(polygons, backend), points


def _without_overlap(polygons: Shapes, backend: Backend) -> Shapes:
    """Unite the parts of each feature, so that ground under two of them counts once."""
    several = np.flatnonzero(np.bincount(polygons.owner) > 1)
    single = polygons.take(np.flatnonzero(~np.isin(polygons.owner, several)))
    geometries = wkb.encode(polygons) if len(several) else []
    united = wkb.decode(
        backend.unite([geometries[i] for i in np.flatnonzero(polygons.owner == owner)])
        for owner in several
    )
    return Shapes.join([single, replace(united, owner=several[united.owner]).oriented()])


def _moved_points(points: Shapes, source: str, target: str) -> Shapes:
    x, y = crs_.transform(source, target, points.xy[:, 0], points.xy[:, 1])
    return points.moved(crs_.wrap(x) if crs_.is_lonlat(target) else x, y)


def _densified(polygons: Shapes, crs: str) -> Shapes:
    metres = crs_.parse(crs).axis_info[0].unit_conversion_factor
    return polygons.densified(
        _STEP_DEGREES if crs_.parse(crs).is_geographic else _STEP_METRES / metres
    )


def _to_lonlat(
    polygons: Shapes, source: str, lonlat: str, west: float, backend: Backend, name: str
) -> Shapes:
    x = polygons.xy[:, 0]
    if not crs_.is_lonlat(source):
        polygons = _densified(polygons, source)
    lon, lat = crs_.transform(source, lonlat, polygons.xy[:, 0], polygons.xy[:, 1])
    if not (np.all(np.abs(lon) <= 720) and np.all(np.abs(lat) <= 90.001)):
        raise CopeError(
            f"The coordinates of {option(name)} do not fit its CRS, {crs_.describe(source)}. "
            "Assign the true CRS."
        )
    if not crs_.is_lonlat(source):
        return split_polygons(polygons.moved(lon, lat), west, backend)
    if not crs_.same(source, lonlat):
        polygons = repaired(polygons.moved(x + crs_.wrap(lon - x), lat), backend)
    return fold(polygons, west, backend)


def _surroundings(grid: Grid, lonlat: str, target: str) -> list[tuple[float, float, float, float]]:
    """Windows of longitude and latitude that hold the grid with a margin."""
    west = crs_.central_meridian(target) - 180
    lon, lat = grid.sample(lonlat)
    known = np.isfinite(lon)
    margin = 0.05 * np.ptp(lat[known]) + 0.01
    south, north = max(lat[known].min() - margin, -90), min(lat[known].max() + margin, 90)
    lon = np.sort(crs_.wrap(lon[known], west))
    gaps = np.diff(lon, append=lon[0] + 360)
    widest = int(gaps.argmax())
    margin = 0.05 * (360 - gaps[widest]) + 0.01
    if gaps[widest] < 4 * margin or not known.all():
        return [(west, south, west + 360, north)]
    if widest == len(lon) - 1:
        return [(lon[0] - margin, south, lon[-1] + margin, north)]
    return [
        (west, south, lon[widest] + margin, north),
        (lon[widest + 1] - margin, south, west + 360, north),
    ]
