"""Get the layers of a tile, whatever the layout of the files.

Tiles are read straight from files whose blocks are small. Other layouts would be decoded again for
every tile, so they are read once in their own order, into memory or a scratch file.
"""

from __future__ import annotations

import math
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Window, shape_of, windows
from ..base.errors import CopeError
from ..base.monitor import Monitor
from ..stack.layers import BATCH_VALUES, read_layers, stream_layers
from ..stack.stack import LayerStack
from ..stack.values.findings import Findings
from .tiling import aligned_shape

TILE_VALUES = 2**22
IN_MEMORY_VALUES = 2**25
_LARGEST_TILE_VALUES = 5 * 2**22
_LEAST_READ_CELLS = 2**15  # from one file of many: with fewer, opening it costs more than reading


@dataclass(frozen=True)
class Reading:
    """`read(window, findings, check)` gives (layers, rows, cols). Tiles are best whole `block`s."""

    read: Callable[[Window, Findings, Callable[[], None]], Array]
    block: tuple[int, int]


def file_block(stack: LayerStack) -> tuple[int, int]:
    used = {step.source for layer in stack.layers for step in layer.steps}
    chunks = [stack.sources[source].chunks for source in used]
    return max(chunk[1] for chunk in chunks), max(chunk[2] for chunk in chunks)


@contextmanager
def reading_of(stack: LayerStack, findings: Findings, monitor: Monitor) -> Iterator[Reading]:
    n, (height, width) = len(stack.layers), stack.grid.shape
    block = file_block(stack)
    if n * height * width <= IN_MEMORY_VALUES and len(staging_windows(stack)) == 1:
        whole = read_layers(
            stack.sources,
            stack.layers,
            (slice(0, height), slice(0, width)),
            findings,
            monitor.check,
        )
        yield Reading(lambda window, *_: whole[:, window[0], window[1]], (1, 1))
        return
    many_files = len(stack.sources) > 8 and TILE_VALUES // n < _LEAST_READ_CELLS
    if n * block[0] * block[1] <= _LARGEST_TILE_VALUES and not many_files and not stack.season:
        yield Reading(
            lambda *arguments: read_layers(stack.sources, stack.layers, *arguments), block
        )
        return
    with _Scratch(n, (height, width)) as scratch:
        parts = staging_windows(stack)
        for number, window in enumerate(parts):
            for first, values in stream_layers(
                stack.sources, stack.layers, window, findings, monitor.check
            ):
                for position, layer in enumerate(values, start=first):
                    scratch.write(position, window, layer)
                monitor.progress("Reading", (number + (first + len(values)) / n) / len(parts))
        yield Reading(lambda window, *_: scratch.read(window), (1, width))


def staging_windows(stack: LayerStack) -> list[Window]:
    """Windows as large as one batch allows, in whole blocks of the files."""
    block = file_block(stack)
    shape = stack.grid.shape
    cells = BATCH_VALUES // max(source.chunks[0] for source in stack.sources)
    band = math.ceil(shape[1] / block[1]) * block[1]
    return windows(
        shape,
        aligned_shape(shape, (block[0], band if block[0] * band <= cells else block[1]), cells),
    )


class _Scratch:
    """Layers in a temporary file that has no name, so that nothing is left if we are killed."""

    def __init__(self, n: int, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._types: list[np.dtype[np.floating]] = [np.dtype(np.float32)] * n
        self._lock = threading.Lock()
        self._file = tempfile.TemporaryFile(prefix="cope-geo-")  # noqa: SIM115

    def __enter__(self) -> _Scratch:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _seek(self, position: int, row: int, col: int) -> None:
        # Each layer has room for float64. The part that float32 leaves unwritten is a hole.
        cell = row * self._shape[1] + col
        self._file.seek(
            position * math.prod(self._shape) * 8 + cell * self._types[position].itemsize
        )

    def write(self, position: int, window: Window, layer: Array) -> None:
        if window[0].start == window[1].start == 0:
            self._types[position] = layer.dtype
        layer = np.ascontiguousarray(layer, self._types[position])
        lines = [layer] if layer.shape[1] == self._shape[1] else list(layer)
        try:
            for row, line in enumerate(lines, start=window[0].start):
                self._seek(position, row, window[1].start)
                self._file.write(line.data)
            self._file.flush()
        except OSError as error:
            raise CopeError(
                f"The scratch file in {tempfile.gettempdir()} cannot be written: "
                f"{error.strerror}. Free some space, or point TMPDIR at a larger disk."
            ) from error

    def read(self, window: Window) -> Array:
        rows = shape_of(window)[0], self._shape[1]
        out = np.empty((len(self._types), *rows), np.result_type(*set(self._types)))
        with self._lock:
            for position, dtype in enumerate(self._types):
                self._seek(position, window[0].start, 0)
                out[position] = np.frombuffer(
                    self._file.read(math.prod(rows) * dtype.itemsize), dtype
                ).reshape(rows)
        return out[:, :, window[1]]
