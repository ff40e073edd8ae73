"""Calling GDAL. Whether it raises or returns None is a switch that the whole of QGIS shares."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

from osgeo import _gdal, gdal


@contextmanager
def gdal_errors() -> Iterator[None]:
    """Keeps GDAL quiet on this thread, and raises its failures as OSError."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        yield
    except RuntimeError as error:
        raise OSError(gdal.GetLastErrorMsg() or str(error)) from error
    finally:
        gdal.PopErrorHandler()


@contextmanager
def diverted() -> Iterator[list[str]]:
    """GDAL's messages on this thread, which then reach no log."""
    messages: list[str] = []
    gdal.PushErrorHandler(lambda _level, _number, text: messages.append(text or ""))
    try:
        yield messages
    finally:
        gdal.PopErrorHandler()


@contextmanager
def configured(options: Mapping[str, str]) -> Iterator[None]:
    """Set GDAL options for this thread alone."""
    for key, value in options.items():
        _set_for_thread(key, value)
    try:
        yield
    finally:
        for key in options:
            _set_for_thread(key, None)


def _set_for_thread(key: str, value: str | None) -> None:
    if hasattr(gdal, "SetThreadLocalConfigOption"):
        gdal.SetThreadLocalConfigOption(key, value)
    else:
        _c_setter()(key.encode(), None if value is None else value.encode())


@cache
def _c_setter() -> Any:
    """Before 3.4 only GDAL's C library has it, which is found through the extension that links it.

    A process-wide option would not do: it would change how QGIS draws its layers meanwhile.
    """
    setter = ctypes.CDLL(_gdal.__file__).CPLSetThreadLocalConfigOption
    setter.argtypes, setter.restype = (ctypes.c_char_p, ctypes.c_char_p), None
    return setter


def got(value: Any) -> Any:
    if value is None:
        raise OSError(gdal.GetLastErrorMsg() or "GDAL does not recognise it")
    return value


def done(status: int | None = None) -> None:
    """Check a status code, or with none, whether the last call failed."""
    if status or (status is None and gdal.GetLastErrorType() >= gdal.CE_Failure):
        raise OSError(gdal.GetLastErrorMsg())


def listed(options: Mapping[str, str]) -> list[str]:
    return [f"{key}={value}" for key, value in options.items()]
