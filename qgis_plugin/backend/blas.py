"""Get full speed from the BLAS that NumPy was built with. Where it cannot be found, do nothing."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from cope_geo.base.arrays import Array

_THREAD_CONTROLS = (
    "openblas_{}_num_threads",
    "openblas_{}_num_threads64_",
    "scipy_openblas_{}_num_threads64_",
)
_ROW_MAJOR, _AS_IS, _TRANSPOSED = 101, 111, 112
_CHANGING = threading.Lock()


@cache
def _library() -> Any:
    """NumPy's own extension: a name looked up in it is found in the libraries that it links."""
    module = sys.modules.get("numpy._core._multiarray_umath") or sys.modules.get(
        "numpy.core._multiarray_umath"
    )
    try:
        return ctypes.CDLL(getattr(module, "__file__", ""))
    except OSError:
        return None


@contextmanager
def one_thread() -> Iterator[None]:
    """QGIS has no threadpoolctl."""
    name = next(
        (name for name in _THREAD_CONTROLS if hasattr(_library(), name.format("set"))), None
    )
    # Of runs that overlap, only the first changes the setting, so that it is always put back.
    if name is None or not _CHANGING.acquire(blocking=False):
        yield
        return
    get_threads, set_threads = (getattr(_library(), name.format(verb)) for verb in ("get", "set"))
    before = get_threads()
    set_threads(1)
    try:
        yield
    finally:
        set_threads(before)
        _CHANGING.release()


def best_product() -> Callable[[Array, Array], Array]:
    """On Linux, QGIS loads GSL's plain CBLAS first, and NumPy's products then go there."""
    if os.name != "posix":
        return np.matmul
    found = [getattr(library, "cblas_sgemm", None) for library in (_library(), ctypes.CDLL(None))]
    addresses = {ctypes.cast(function, ctypes.c_void_p).value for function in found if function}
    return direct_product if len(addresses) == 2 else np.matmul


def direct_product(first: Array, second: Array) -> Array:
    (rows, inner), cols = first.shape, second.shape[1]
    fits = (
        first.dtype == second.dtype
        and first.dtype in (np.float32, np.float64)
        and len(second) == inner
    )
    if not (fits and first.size and second.size):
        return first @ second
    is_single = first.dtype == np.float32
    gemm, real = (
        (_library().cblas_sgemm, ctypes.c_float)
        if is_single
        else (_library().cblas_dgemm, ctypes.c_double)
    )
    (a, a_order), (b, b_order) = (
        (matrix.T, _TRANSPOSED)
        if matrix.flags.f_contiguous
        else (np.ascontiguousarray(matrix), _AS_IS)
        for matrix in (first, second)
    )
    out = np.empty((rows, cols), first.dtype)
    at = [ctypes.c_void_p(matrix.ctypes.data) for matrix in (a, b, out)]
    gemm(
        _ROW_MAJOR,
        a_order,
        b_order,
        rows,
        cols,
        inner,
        real(1),
        at[0],
        a.shape[1],
        at[1],
        b.shape[1],
        real(0),
        at[2],
        cols,
    )
    return out
