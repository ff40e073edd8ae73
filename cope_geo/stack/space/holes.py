"""Cells that have no 2-D latitude and longitude, as ocean models leave them over land."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from .crs import wrap

_FILLERS = (0.0, -1.0, -9.0)  # written as both latitude and longitude
_POLAR = 70.0  # degrees, beyond which longitude is too far from linear to extrapolate


def unit_vectors(lon: Array, lat: Array) -> Array:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def lonlat_of(vectors: Array) -> tuple[Array, Array]:
    x, y, z = vectors
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def with_holes(lon: Array, lat: Array) -> tuple[Array, Array]:
    """The coordinates, with NaN for each cell that has no true place."""
    placed = (np.abs(lon) <= 720) & (np.abs(lat) <= 90.001)
    suspect = (lon == lat) & np.isin(lon, _FILLERS)
    placed &= ~suspect
    if suspect.any():
        # A cell may truly lie at 0, 0: then its neighbours point there.
        around = unit_vectors(np.where(placed, lon, np.nan), lat)
        expected, step = _extrapolated(around, *np.nonzero(suspect))
        error = np.linalg.norm(expected - unit_vectors(lon[suspect], lat[suspect]), axis=0)
        is_alone = sum((lon[suspect] == v) * np.sum(lon[suspect] == v) for v in _FILLERS) == 1
        placed[suspect] = np.where(is_alone, ~(error > 2 * step), error < 0.3 * step)
    return np.where(placed, lon, np.nan), np.where(placed, lat, np.nan)


def filled_vectors(lon: Array, lat: Array) -> Array:
    """Unit vectors of all centres. Cells beside a hole need some in it, to have edges."""
    vectors = unit_vectors(lon, lat)
    if not np.isnan(vectors[0]).any():
        return vectors
    for _ in range(2):  # the cells that share a side with a placed one, then a corner
        rows, cols = np.nonzero(np.isnan(vectors[0]))
        vectors[:, rows, cols] = _extrapolated(vectors, rows, cols)[0]
    for lines in (vectors.transpose(2, 0, 1), vectors.transpose(1, 0, 2)):
        for line in lines:
            _bridge(line)
    return vectors


def _extrapolated(vectors: Array, rows: Array, cols: Array) -> tuple[Array, Array]:
    """Where the two cells on each side point, and how far apart those are; NaN if none do."""
    padded = np.pad(vectors, ((0, 0), (2, 2), (2, 2)), constant_values=np.nan)
    total, weights = np.zeros((3, len(rows))), np.zeros(len(rows))
    longest = np.full(len(rows), np.nan)
    for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        near, far = (padded[:, rows + 2 + k * down, cols + 2 + k * across] for k in (1, 2))
        some = np.flatnonzero(~np.isnan(near[0] + far[0]))
        near, far = near[:, some], far[:, some]
        (lon, lat), (far_lon, far_lat) = lonlat_of(near), lonlat_of(far)
        plain = unit_vectors(lon + wrap(lon - far_lon), np.clip(2 * lat - far_lat, -90, 90))
        polar = 2 * np.sum(near * far, axis=0) * near - far
        step = np.linalg.norm(near - far, axis=0)
        weight = 1 / (step**2 + 1e-20)  # a short step errs less
        total[:, some] += weight * np.where(np.abs(lat) < _POLAR, plain, polar)
        weights[some] += weight
        longest[some] = np.fmax(longest[some], step)
    return total / np.where(weights > 0, np.linalg.norm(total, axis=0), np.nan), longest


def _bridge(line: Array) -> None:
    """Fill a (3, n) line in place, straight across its gaps and on past its ends."""
    known, gaps = np.flatnonzero(~np.isnan(line[0])), np.flatnonzero(np.isnan(line[0]))
    if len(known) > 1 and len(gaps):
        after = np.clip(np.searchsorted(known, gaps), 1, len(known) - 1)
        low, high = known[after - 1], known[after]
        between = line[:, low] + (line[:, high] - line[:, low]) * (gaps - low) / (high - low)
        line[:, gaps] = between / np.linalg.norm(between, axis=0)
