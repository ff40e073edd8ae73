"""Decoded values in temporary files. These have no name, so nothing is left if we are killed."""

from __future__ import annotations

import math
import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..base.arrays import Array, Window, shape_of
from ..base.errors import CopeError

_HELD_BYTES = 2**28  # less than tracing takes later, so the peak stays as it is


class KeptTiles:
    """Each tile as the first pass read it, for the later ones. Without room, they read again.

    The first tiles stay in memory. Each thread has a file of its own, so that none waits to write.
    """

    def __init__(self, read: Callable[..., Array], values: int) -> None:
        self._read = read
        self._has_room = shutil.disk_usage(tempfile.gettempdir()).free > 16 * values
        self._held: dict[tuple[int, int], Array] = {}
        self._held_bytes = 0
        self._places: dict[tuple[int, int], tuple[Any, int, tuple[int, ...], Any]] = {}
        self._files: dict[int, Any] = {}
        self._lock = threading.Lock()

    def close(self) -> None:
        self._held.clear()
        for file in self._files.values():
            with suppress(OSError):  # what a full disk kept in the buffer
                file.close()

    def read(self, window: Window, *more: Any) -> Array:
        key = window[0].start, window[1].start
        if key in self._held:
            return self._held[key]
        if key in self._places and self._has_room:
            file, offset, shape, dtype = self._places[key]
            values = np.empty(shape, dtype)
            with self._lock:
                file.seek(offset)
                file.readinto(values.data)
            return values
        values = np.ascontiguousarray(self._read(window, *more))
        self._held_bytes += values.nbytes
        if self._held_bytes <= _HELD_BYTES:
            self._held[key] = values
        elif self._has_room:
            try:
                self._places[key] = (*self._write(values), values.shape, values.dtype)
            except OSError:
                self._has_room = False
        return values

    def _write(self, values: Array) -> tuple[Any, int]:
        thread = threading.get_ident()
        if thread not in self._files:
            self._files[thread] = tempfile.TemporaryFile(prefix="cope-geo-")  # noqa: SIM115
        file = self._files[thread]
        offset = file.seek(0, 2)
        file.write(values.data)
        file.flush()
        return file, offset


class StagedLayers:
    """Whole layers, written in the files' own order and read back by rows."""

    def __init__(self, n: int, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._types: list[np.dtype[np.floating]] = [np.dtype(np.float32)] * n
        self._lock = threading.Lock()
        self._file = tempfile.TemporaryFile(prefix="cope-geo-")  # noqa: SIM115

    def close(self) -> None:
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
