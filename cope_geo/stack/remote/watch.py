"""One file on a server: the version that was first seen, and whether it still is that one."""

from __future__ import annotations

from contextlib import suppress

from ...base.interfaces import Backend, RasterFile
from .access import driver, gdal_path
from .diagnosis import CHANGED, Fault
from .probe import State, probe
from .settings import Settings


class Watch:
    """`is_source` says that GDAL opens it by itself, under the name that a VRT gives it."""

    def __init__(self, backend: Backend, address: str, is_source: bool) -> None:
        self.address, self._backend, self._is_source = address, backend, is_source
        self._settings = Settings(backend.gdal_setting, address)
        self._first: State | None = None
        self._header: str | None = None

    def opened(self) -> RasterFile:
        """With nothing that GDAL remembers of it."""
        path = self.address if self._is_source else gdal_path(self.address, use_head=True)
        if driver(path):
            with suppress(OSError, UnicodeError):
                return self._backend.open_raster(path)
            path = gdal_path(self.address, use_head=False)  # it may be signed for GET alone
        return self._backend.open_raster(path)

    def start(self) -> Fault | None:
        """Before a read: the first time, note the version."""
        if self._first is None:
            state = probe(self._settings)
            if state.fault.is_busy:
                return state.fault
            if self._is_source or not state.version:
                self._header = self.header_now()
                if not (self._header or state.version):
                    return state.fault
            self._first = self._first or state  # another thread may have been quicker
        return None

    def check(self) -> Fault | None:
        """After a read: what forbids using it, or trying again."""
        if self._first and self._first.version:
            now = probe(self._settings)
            if now.version is None:
                return now.fault
            return None if now.version == self._first.version else CHANGED
        # Only GDAL gets an answer, as with a kind of login that only curl knows.
        return None if self.header_now() in (None, self._header) else CHANGED

    @property
    def why_unopened(self) -> Fault | None:
        return self._first.fault if self._first and self._first.version else None

    def header_now(self) -> str | None:
        with suppress(OSError, UnicodeError):
            return repr(self.opened().header)
        return None
