"""Hold OpenBLAS to one thread.

QGIS has no threadpoolctl, and other BLAS libraries are left alone.
"""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SPELLINGS = (
    "openblas_{}_num_threads",
    "openblas_{}_num_threads64_",
    "scipy_openblas_{}_num_threads64_",
)
_CHANGING = threading.Lock()


def _controls() -> tuple[Any, Any] | None:
    """Looked up through NumPy's own extension, so that it is the library that NumPy calls."""
    module = sys.modules.get("numpy._core._multiarray_umath") or sys.modules.get(
        "numpy.core._multiarray_umath"
    )
    try:
        library = ctypes.CDLL(getattr(module, "__file__", ""))
    except OSError:
        return None
    for spelling in _SPELLINGS:
        if hasattr(library, spelling.format("set")):
            return getattr(library, spelling.format("get")), getattr(
                library, spelling.format("set")
            )
    return None


@contextmanager
def one_thread() -> Iterator[None]:
    controls = _controls()
    # Of runs that overlap, only the first changes the setting, so that it is always put back.
    if controls is None or not _CHANGING.acquire(blocking=False):
        yield
        return
    get_threads, set_threads = controls
    before = get_threads()
    set_threads(1)
    try:
        yield
    finally:
        set_threads(before)
        _CHANGING.release()
