"""Well-known binary, in which geometry passes between the core and a backend."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import CopeError
from .shapes import Shapes

POINT, LINE, POLYGON = 1, 2, 3
ANY = 4  # the kind of the parts of a geometry collection
_MULTI = 3  # added to a kind
_HEAD, _COUNT = struct.Struct("<BII").pack, struct.Struct("<I").pack


class Encoded(Sequence[bytes]):
    """The parts of several `Shapes` in turn, each encoded only when it is read."""

    def __init__(self, many: Sequence[Shapes], kind: int) -> None:
        self._many, self._kind = many, kind

    def __len__(self) -> int:
        return sum(map(len, self._many))

    def __iter__(self) -> Iterator[bytes]:
        return chain.from_iterable(_each(shapes, self._kind) for shapes in self._many)

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]

    @cached_property
    def _all(self) -> list[bytes]:
        return list(self)

    def bounds(self) -> Array:
        return np.concatenate([shapes.bounds() for shapes in self._many])


def encode(shapes: Shapes, kind: int = POLYGON) -> list[bytes]:
    """One geometry for each part."""
    return list(_each(shapes, kind))


def _each(shapes: Shapes, kind: int) -> Iterator[bytes]:
    data = np.ascontiguousarray(shapes.xy, "<f8").reshape(-1).view(np.uint8).data
    at, parts = (shapes.rings * 16).tolist(), shapes.parts.tolist()
    if kind == POINT:
        yield from (struct.pack("<BI", 1, POINT) + data[a:b] for a, b in zip(at, at[1:]))
    elif kind == LINE:
        yield from (_HEAD(1, LINE, (b - a) // 16) + data[a:b] for a, b in zip(at, at[1:]))
    else:
        for first, last in zip(parts, parts[1:]):
            pieces: list[bytes | memoryview] = [_HEAD(1, POLYGON, last - first)]
            for ring in range(first, last):
                pieces += (_COUNT((at[ring + 1] - at[ring]) // 16), data[at[ring] : at[ring + 1]])
            yield b"".join(pieces)


def collect(geometries: Sequence[bytes], kind: int) -> bytes:
    """Join geometries of one kind as a multi-geometry."""
    return _HEAD(1, kind + _MULTI, len(geometries)) + b"".join(geometries)


def encode_features(
    polygons: Shapes, lines: Shapes, points: Shapes, count: int
) -> list[bytes | None]:
    """One geometry for each of `count` owners, of all its parts."""
    kinds: list[list[bytes]] = [[] for _ in range(count)]
    for shapes, kind in ((polygons, POLYGON), (lines, LINE), (points, POINT)):
        owned: dict[int, list[bytes]] = {}
        for owner, part in zip(shapes.owner.tolist(), encode(shapes, kind)):
            owned.setdefault(owner, []).append(part)
        for owner, parts in owned.items():
            kinds[owner].append(_as_one(parts, kind))
    return [_as_one(parts, ANY) if parts else None for parts in kinds]


def _as_one(parts: list[bytes], kind: int) -> bytes:
    return parts[0] if len(parts) == 1 else collect(parts, kind)


def decode(geometries: Iterable[bytes | None], kind: int = POLYGON) -> Shapes:
    """The parts of one kind, owned by their geometry's position. Other kinds are left out."""
    parts: list[list[Array]] = []
    owner: list[int] = []
    for index, geometry in enumerate(geometries):
        if geometry:
            _read(geometry, 0, kind, parts)
            owner += [index] * (len(parts) - len(owner))
    return Shapes.build(parts, owner)


def _read(data: bytes, at: int, wanted: int, parts: list[list[Array]]) -> int:
    order = "<" if data[at] else ">"
    (kind,) = struct.unpack_from(order + "I", data, at + 1)
    if not POINT <= kind <= 7:
        raise CopeError("The layer has curved or 3-D geometry. Convert it to plain 2-D geometry.")
    if kind == POINT:
        point = np.frombuffer(data, order + "f8", 2, at + 5).reshape(1, 2)
        if wanted == POINT and not np.isnan(point).any():
            parts.append([point])
        return at + 21
    at += 5
    count = 1
    if kind != LINE:
        (count,) = struct.unpack_from(order + "I", data, at)
        at += 4
    rings = []
    for _ in range(count):
        if kind > POLYGON:
            at = _read(data, at, wanted, parts)
            continue
        (length,) = struct.unpack_from(order + "I", data, at)
        if length:
            rings.append(np.frombuffer(data, order + "f8", 2 * length, at + 4).reshape(-1, 2))
        at += 4 + 16 * length
    if kind == wanted and rings:
        parts.append(rings)
    return at


def as_one_type(geometries: Sequence[bytes | None]) -> tuple[list[bytes | None], str]:
    """Geometries as a layer of one type can hold them, and that type's name."""
    kinds = [
        struct.unpack_from("<I" if data[0] else ">I", data, 1)[0] if data else 0
        for data in geometries
    ]
    present = set(kinds) - {0}
    for kind, name in ((POINT, "Point"), (LINE, "LineString"), (POLYGON, "Polygon")):
        if present == {kind}:
            return list(geometries), name
        if present <= {kind, kind + _MULTI}:
            return [
                collect([data], kind) if data and own == kind else data
                for data, own in zip(geometries, kinds)
            ], "Multi" + name
    return list(geometries), "Unknown"
