"""Take GDAL's messages out of rasterio's log while a URL is read, since they quote it in full."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LOGGERS = ("rasterio._env", "rasterio._err", "rasterio._base", "rasterio._io")
_thread = threading.local()
_installing = threading.Lock()


class _Divert(logging.Filter):
    """rasterio logs GDAL's failures as INFO. So hear all, and pass on only what was wanted."""

    def __init__(self, logger: logging.Logger) -> None:
        super().__init__()
        self._level = logger.level
        logger.setLevel(logging.DEBUG)

    def filter(self, record: logging.LogRecord) -> bool:
        messages = getattr(_thread, "messages", None)
        if messages is None:
            wanted = self._level or logging.getLogger("rasterio").getEffectiveLevel()
            return record.levelno >= wanted
        if record.levelno > logging.DEBUG:
            messages.append(record.getMessage())
        return False


def _install() -> None:
    for logger in map(logging.getLogger, _LOGGERS):
        if not any(isinstance(one, _Divert) for one in logger.filters):
            logger.addFilter(_Divert(logger))


@contextmanager
def diverted() -> Iterator[list[str]]:
    """The messages of this thread."""
    with _installing:
        _install()
    _thread.messages = []
    try:
        yield _thread.messages
    finally:
        _thread.messages = None
