"""A remote raster: each read arrives whole, is tried again, or ends in one message."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from ...base.arrays import Array, Window
from ...base.errors import Unreachable
from ...base.interfaces import Backend, RasterFile
from ...base.urls import is_remote
from .access import gdal_path
from .diagnosis import diagnose

_PAUSES = (0.5, 2.0)  # seconds before each new attempt; GDAL also retries single requests
_T = TypeVar("_T")


def open_raster(backend: Backend, name: str) -> RasterFile:
    """Any raster, with the care that a server needs if its values come from one."""
    return RemoteFile(name, backend.open_raster) if is_remote(name) else backend.open_raster(name)


class RemoteFile:
    def __init__(self, address: str, open_raster: Callable[[str], RasterFile]) -> None:
        self._address, self._open_raster = address, open_raster
        self._file: RasterFile | None = None
        self.header = self._tried(lambda file: file.header)

    def read(self, bands: Sequence[int], window: Window) -> Array:
        return self._tried(lambda file: file.read(bands, window))

    def read_mask(self, bands: Sequence[int], window: Window) -> Array:
        return self._tried(lambda file: file.read_mask(bands, window))

    def _tried(self, use: Callable[[RasterFile], _T]) -> _T:
        file, pauses, use_head = self._file, list(_PAUSES), True
        while True:
            try:
                self._file = file = file or self._open_raster(gdal_path(self._address, use_head))
                return use(file)
            except (OSError, UnicodeError):
                # A URL that is signed for GET may refuse HEAD.
                file, use_head = None, file is not None or not use_head
            # Outside the handler, so that no traceback holds GDAL's error.
            fault = diagnose(self._address)
            if not (fault.may_pass and pauses):
                raise Unreachable(fault.text)
            time.sleep(pauses.pop(0))
