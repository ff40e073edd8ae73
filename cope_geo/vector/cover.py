"""The share of each cell that each of the user's features covers."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, spans
from ..base.interfaces import Backend
from ..stack.space import crs as crs_
from ..stack.space.grid import Grid
from . import wkb
from .antimeridian import clipped, split_polygons
from .area import areas_km2
from .inside import meeting
from .lines import cut_at_mesh, middles
from .shapes import Shapes
from .touch import drawn_cells, grid_axes, touches
from .user_shapes import UserShapes, surroundings, to_lonlat

_SLIVER = 1e-9  # of a feature: rounding along a shared edge


def cover(features: UserShapes, grid: Grid, backend: Backend) -> tuple[Array, ...]:
    """Runs of cells, sorted by row: the feature, the row, the first and last + 1 column, the share.

    A feature with no polygon covers the whole of each cell that it touches.
    """
    polygons = features.polygons
    found = [_touched(features, grid, backend)]
    if len(polygons) and (grid.lonlat is not None or _nears_own_poles(grid)):
        found += _on_drawn_cells(polygons, grid, backend)
    elif len(polygons):
        found += [_scanned(one, grid) for one in _along_axes(polygons, grid, backend)]
    owner, row, start, stop, share = map(np.concatenate, zip(*found))
    size = np.bincount(owner, share * (stop - start))
    kept = np.flatnonzero(share > _SLIVER * np.minimum(size[owner], 1))
    kept = kept[np.argsort(row[kept], kind="stable")]
    return owner[kept], row[kept], start[kept], stop[kept], share[kept]


def _nears_own_poles(grid: Grid) -> bool:
    """A polygon round a rotated grid's pole would turn inside out in its coordinates."""
    if grid.crs is None or grid.output_crs is None or grid.crs == grid.output_crs:
        return False
    lon, lat = crs_.transform(grid.crs, grid.output_crs, np.zeros(2), np.array([-90.0, 90.0]))
    windows = surroundings(grid, grid.output_crs, grid.output_crs)
    return bool(len(meeting(np.array(windows), np.column_stack([lon, lat, lon, lat]))))


def _single(owner: Array, cells: Array, share: Array, grid: Grid) -> tuple[Array, ...]:
    row, col = np.divmod(cells, grid.shape[1])
    return owner, row, col, col + 1, share


def _touched(features: UserShapes, grid: Grid, backend: Backend) -> tuple[Array, ...]:
    lines, points = (
        one.take(np.flatnonzero(~np.isin(one.owner, features.polygons.owner)))
        for one in (features.lines, features.points)
    )
    owner, cells = np.unique(touches(lines, points, grid, backend), axis=1)
    return _single(owner, cells, np.ones(len(cells)), grid)


def _along_axes(polygons: Shapes, grid: Grid, backend: Backend) -> list[Shapes]:
    """In the grid's own coordinates: once for each turn of the globe that the grid reaches into."""
    turns = [0.0]
    if grid.crs and grid.output_crs and crs_.is_angular(grid.crs):
        if grid.crs != grid.output_crs:
            windows = surroundings(grid, grid.output_crs, grid.output_crs)
            polygons = Shapes.join([clipped(polygons, window, backend) for window in windows])
            polygons = to_lonlat(
                polygons.densified(0.1), grid.output_crs, grid.crs, -180, backend, "regions"
            )
        x = grid.sample(grid.crs, 2)[0]
        turns = list(360.0 * np.arange((x.min() + 180) // 360, (x.max() + 180) // 360 + 1))
    x, y = polygons.xy.T
    return [polygons.moved(*grid_axes(grid.affine, x + turn, y)) for turn in turns]


def _scanned(polygons: Shapes, grid: Grid) -> tuple[Array, ...]:
    """Each piece of an edge covers the rest of its cell, and the cells after it in its row."""
    (height, width), ends = grid.shape, (grid.x.edges, grid.y.edges)
    pieces = cut_at_mesh(polygons.oriented(), *ends)
    pieces = pieces.moved(*map(_position, pieces.xy.T, ends))
    rise = pieces.xy[::2, 1] - pieces.xy[1::2, 1]
    rise *= np.prod([np.sign(edges[-1] - edges[0]) for edges in ends])
    (x, y), owner, rise = middles(pieces)[rise != 0].T, pieces.owner[rise != 0], rise[rise != 0]
    place = (owner * height + np.minimum(y.astype(int), height - 1)) * (width + 1) + x.astype(int)
    place, which = np.unique(place, return_inverse=True)
    after = np.cumsum(np.bincount(which, rise))  # back to 0 at the end of each row
    own = after - np.bincount(which, rise * (x % 1))
    line, col = np.divmod(place, width + 1)
    following = np.where(np.roll(line, -1) == line, np.maximum(np.roll(col, -1), col + 1), col + 1)
    start, stop = np.append(col, col + 1), np.minimum(np.append(col + 1, following), width)
    kept = stop > start
    owner, row = np.divmod(np.tile(line, 2)[kept], height)
    return owner, row, start[kept], stop[kept], np.append(own, after)[kept]


def _position(values: Array, edges: Array) -> Array:
    """In cells from the first edge, held within the axis."""
    order = slice(None, None, 1 if edges[-1] > edges[0] else -1)
    return np.interp(values, edges[order], np.arange(len(edges))[order])


def _on_drawn_cells(polygons: Shapes, grid: Grid, backend: Backend) -> list[tuple[Array, ...]]:
    geometries, boxes, found = wkb.encode(polygons), polygons.bounds(), []
    for batch in spans(grid.shape[0] * grid.shape[1], 2**16):
        cells = split_polygons(drawn_cells(grid, np.arange(batch.start, batch.stop)), -180, backend)
        pairs = meeting(boxes, cells.bounds())
        common = wkb.decode(backend.intersect(geometries, wkb.encode(cells), pairs))
        whole = np.bincount(cells.owner - batch.start, areas_km2(cells, grid.output_crs))
        owner, cell = polygons.owner[pairs[common.owner, 0]], cells.owner[pairs[common.owner, 1]]
        share = areas_km2(common, grid.output_crs) / whole[cell - batch.start]
        found.append(_single(owner, cell, share, grid))
    return found
