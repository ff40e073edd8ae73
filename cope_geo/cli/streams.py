"""Standard output holds the command's answer alone, and standard error its messages."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

_STDOUT = 1


def warn(warnings: Iterable[object]) -> None:
    for text in warnings:
        tell(f"Warning: {text}")


def tell(text: str) -> None:
    """A terminal that has gone is no reason to end otherwise."""
    with suppress(OSError):
        if sys.stderr:
            print(text, file=sys.stderr)


def discard_output() -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), _STDOUT)


@contextmanager
def silenced() -> Iterator[None]:
    """Some of GDAL's drivers print from C, past its error handler and past `sys.stdout`."""
    if sys.__stdout__ is None:
        yield
        return
    _flush()
    kept = os.dup(_STDOUT)
    try:
        discard_output()
        yield
    finally:
        _flush()
        os.dup2(kept, _STDOUT)
        os.close(kept)


def _flush() -> None:
    """C has a buffer of its own, which would otherwise empty when the process ends."""
    sys.stdout.flush()
    with suppress(OSError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
