"""How long a classic NetCDF file must be. Its library reads a truncated one as zeros."""

from __future__ import annotations

import math
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def expected_size(file: BinaryIO) -> int:
    """Walk the header of a CDF-1, 2 or 5 file. Raises EOFError or LookupError if it is broken."""
    version = file.read(4)[3]
    width = 8 if version == 5 else 4

    def number(size: int = width) -> int:
        data = file.read(size)
        if len(data) < size:
            raise EOFError
        return int.from_bytes(data, "big")

    def skip(size: int) -> None:
        if size > 2**40:
            raise EOFError
        file.seek(size + -size % 4, 1)

    def entries() -> range:
        number(4)
        return range(number())

    def skip_attributes() -> None:
        for _ in entries():
            skip(number())
            size = _TYPE_BYTES[number(4)]
            skip(size * number())

    records = number()
    records = 0 if records == 256**width - 1 else records  # a stream, whose length is open
    dims = []
    for _ in entries():
        skip(number())
        dims.append(number())
    skip_attributes()
    end, in_records = 0, []
    for _ in entries():
        skip(number())
        shape = [dims[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_BYTES[number(4)] * math.prod(length for length in shape if length)
        number()
        begin = number(4 if version == 1 else 8)
        if 0 in shape:
            in_records.append((begin, size))
        else:
            end = max(end, begin + size)
    stride = sum(size + (-size % 4 if len(in_records) > 1 else 0) for _, size in in_records)
    return max(
        [end, *(begin + (records - 1) * stride + size for begin, size in in_records if records)]
    )
