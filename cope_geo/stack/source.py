"""One input file or array, understood: its grid, its dates, and how to read a window of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ..base.arrays import Array, Window
from ..base.errors import CopeError
from .space.grid import Grid
from .time.calendars import Calendar, Stamp
from .values.decoder import NoData
from .values.findings import Findings


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about an input. `dated` is False when its own dates are not wanted."""

    variable: str | None = None
    select: Mapping[str, Any] = field(default_factory=dict)
    crs: str | None = None
    nodata: NoData | None = None
    own_nodata: bool = True
    dated: bool = True
    alone: bool = True


class Reader(Protocol):
    def read(self, steps: Sequence[int], window: Window, findings: Findings) -> Array:
        """Decoded (steps, rows, cols) values, in the file's own rows and columns."""


@dataclass(frozen=True)
class Source:
    """`chunks` is the (steps, rows, cols) that the file must decode at once.

    `rows` and `cols` give the file's row and column for each of the stack's; -1 is a gap.
    `dims` names the y and x dimensions, and `transposed` says that x comes first in the file.
    Only a GDAL raster has `descriptions`, and only GRIB a `level`.
    """

    name: str
    reader: Reader
    count: int
    grid: Grid
    rows: Array
    cols: Array
    chunks: tuple[int, int, int]
    stamps: Sequence[Stamp] | None = None
    calendar: Calendar = field(default_factory=Calendar)
    why_undated: str = ""
    descriptions: Sequence[str] = ()
    variable: str = ""
    long_name: str = ""
    standard_name: str = ""
    units: str = ""
    dims: tuple[str, str] = ("y", "x")
    transposed: bool = False
    on_disk: bool = True
    level: str = ""

    def file_window(self, window: Window) -> Window | None:
        """The part of the file that holds a window of the stack."""
        rows, cols = (index[index >= 0] for index in (self.rows[window[0]], self.cols[window[1]]))
        if not (len(rows) and len(cols)):
            return None
        return slice(int(rows.min()), int(rows.max()) + 1), slice(
            int(cols.min()), int(cols.max()) + 1
        )

    def read(self, steps: Sequence[int], window: Window, findings: Findings) -> Array:
        indices = self.rows[window[0]], self.cols[window[1]]
        stored = self.file_window(window)
        if stored is None:
            return np.full((len(steps), len(indices[0]), len(indices[1])), np.nan, np.float32)
        try:
            values = self.reader.read(steps, stored, findings)
        except OSError as error:
            raise damaged(self.name, error) from error
        for axis, (index, span) in enumerate(zip(indices, stored), start=1):
            if not np.array_equal(index, np.arange(span.start, span.stop)):
                values = values.take(np.maximum(index - span.start, 0), axis=axis)
                np.moveaxis(values, axis, 0)[index < 0] = np.nan
        return values


def damaged(name: str, error: Exception) -> CopeError:
    reason = " ".join(str(getattr(error, "strerror", None) or error).split()).rstrip(".")
    return CopeError(
        f"{name} cannot be read: it is truncated, damaged or not a raster ({reason}). Download or "
        "write it again."
    )
