"""Keep very small and very large numbers in a shapefile."""

from __future__ import annotations

import math
import os
import struct

from ..base.features import Features

_HEAD = struct.Struct("<4xIHH20x")  # records, and the bytes of the header and of a record
_FIELD = struct.Struct("<11xc4xB15x")  # type and width
# GDAL's 24 places, of which 15 are decimals, hold nine digits of the numbers between these.
_SMALLEST, _LARGEST = 1e-6, 1e22


def keep_digits(shapefile: str, features: Features) -> None:
    """Rewrite the reals that GDAL has rounded away or cut off, with an exponent."""
    lost = [
        (at, row, value)
        for at, column in enumerate(features.columns)
        if column.kind in ("float", "float32")
        for row, value in enumerate(column.as_list())
        if value and math.isfinite(value) and not _SMALLEST <= abs(value) < _LARGEST
    ]
    if not lost:
        return
    stem = os.path.splitext(shapefile)[0]
    with open(stem + ".dbf" if os.path.exists(stem + ".dbf") else stem + ".DBF", "rb+") as file:
        count, start, length = _HEAD.unpack(file.read(_HEAD.size))
        fields = [_FIELD.unpack(file.read(_FIELD.size)) for _ in features.columns]
        for at, row, value in lost:
            kind, width = fields[at]
            if kind in b"NF" and row < count:
                # A record starts with the byte that marks it as deleted.
                file.seek(start + row * length + 1 + sum(size for _, size in fields[:at]))
                file.write(_spelled(float(value), width).rjust(width).encode())


def _spelled(value: float, width: int) -> str:
    spellings = (repr(value), *(f"{value:.{digits}e}" for digits in range(15, -1, -1)))
    return next(text for text in spellings if len(text) <= width)
