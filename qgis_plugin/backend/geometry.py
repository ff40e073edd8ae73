"""Geometry through QGIS."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from qgis.core import QgsGeometry

from cope_geo.base.arrays import Array


def _parse(shape: bytes) -> Any:
    geometry = QgsGeometry()
    geometry.fromWkb(shape)
    return geometry


def repair(shapes: Sequence[bytes]) -> list[bytes]:
    parsed = map(_parse, shapes)
    return [
        shape if geometry.isGeosValid() else bytes(geometry.makeValid().asWkb())
        for shape, geometry in zip(shapes, parsed)
    ]


def intersect(first: Sequence[bytes], second: Sequence[bytes], pairs: Array) -> list[bytes | None]:
    common: list[bytes | None] = []
    for index, group in groupby(pairs.tolist(), lambda pair: pair[0]):
        ours = _parse(first[index])
        engine = QgsGeometry.createGeometryEngine(ours.constGet())
        engine.prepareGeometry()
        for _, other in group:
            theirs = _parse(second[other])
            if engine.contains(theirs.constGet()):
                common.append(second[other])
            else:
                cut = (
                    engine.intersection(theirs.constGet())
                    if engine.intersects(theirs.constGet())
                    else None
                )
                common.append(None if cut is None else bytes(cut.asWkb()))
    return common


def unite(shapes: Sequence[bytes]) -> bytes:
    return bytes(QgsGeometry.unaryUnion([_parse(shape) for shape in shapes]).asWkb())


def subtract(first: bytes, second: bytes) -> bytes:
    return bytes(_parse(first).difference(_parse(second)).asWkb())
