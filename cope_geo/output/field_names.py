"""The names of the fields in a shapefile, FlatGeobuf or GeoJSON, read without a backend."""

from __future__ import annotations

import json
import mmap
import os
import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from ..base.text import ending

_PROPERTIES = re.compile(rb'"properties"\s*:\s*(?=\{)')
_COLUMNS, _NAME = 7, 0  # their places in FlatGeobuf's tables Header and Column


def field_lists(path: str) -> Iterator[tuple[str, ...]]:
    """One list, or in GeoJSON each that some feature has. None for any other file."""
    kind = ending(path)
    read = {".shp": _of_dbf, ".fgb": _of_flatgeobuf, ".geojson": _of_geojson}.get(kind)
    if read is None:
        return
    table = os.path.splitext(path)[0] + ".dbf" if kind == ".shp" else path
    with (
        suppress(OSError, ValueError, struct.error),
        open(table, "rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        yield from read(data)


def _text(raw: bytes) -> str:
    return raw.decode("utf-8", "replace")


def _of_dbf(data: mmap.mmap) -> Iterator[tuple[str, ...]]:
    (size,) = struct.unpack_from("<H", data, 8)
    yield tuple(_text(data[at : at + 11].partition(b"\0")[0]) for at in range(32, size - 32, 32))


def _of_flatgeobuf(data: mmap.mmap) -> Iterator[tuple[str, ...]]:
    def number(at: int, form: str = "<I") -> int:
        return int(struct.unpack_from(form, data, at)[0])

    def items(table: int, place: int) -> tuple[int, int]:
        """Where a table's vector or string starts, and its length."""
        index, slot = table - number(table, "<i"), 4 + 2 * place
        offset = number(index + slot, "<H") if slot < number(index, "<H") else 0
        if not offset:
            return 0, 0
        at = table + offset + number(table + offset)
        return at + 4, number(at)

    first, count = items(12 + number(12), _COLUMNS)
    names = (items(at + number(at), _NAME) for at in range(first, first + 4 * count, 4))
    yield tuple(_text(data[at : at + size]) for at, size in names)


def _of_geojson(data: mmap.mmap) -> Iterator[tuple[str, ...]]:
    """Feature by feature, since the file may be too large to parse whole."""
    seen, decoder = set(), json.JSONDecoder()
    starts = [match.end() for match in _PROPERTIES.finditer(data)]
    for start, end in zip(starts, [*starts[1:], len(data)]):
        with suppress(ValueError):
            names = tuple(decoder.raw_decode(_text(data[start:end]))[0])
            if names not in seen:
                seen.add(names)
                yield names
