"""NetCDF through netCDF4, the library beneath xarray, with all decoding switched off."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import netCDF4
import numpy as np

from ..arrays import Array
from ..backend import Key, NamedArray, Variable

_LOCK = threading.Lock()  # the C library is not thread-safe


@contextmanager
def _opened(path: str, mode: str = "r") -> Iterator[Any]:
    try:
        with _LOCK, netCDF4.Dataset(path, mode) as dataset:  # type: ignore[arg-type]
            dataset.set_auto_maskandscale(False)
            dataset.set_auto_chartostring(False)
            yield dataset
    except RuntimeError as error:
        raise OSError(str(error)) from error


class NetCDFFile:
    """Opened for each read, so that it pickles and holds no handle."""

    def __init__(self, path: str) -> None:
        self._path = path
        self.variables: dict[str, Variable] = {}
        self._axes: dict[str, Array] = {}
        with _opened(path) as dataset:
            self.attrs = _attributes(dataset)
            self._scan(dataset, "")

    def _scan(self, group: Any, prefix: str) -> None:
        for name, variable in group.variables.items():
            chunks = variable.chunking()
            dtype = variable.dtype if isinstance(variable.dtype, np.dtype) else np.dtype(object)
            self.variables[prefix + name] = Variable(
                variable.dimensions,
                variable.shape,
                dtype,
                _attributes(variable),
                tuple(chunks) if isinstance(chunks, list) else None,
            )
            if variable.ndim <= 1 and variable.size <= 2**16:
                self._axes[prefix + name] = np.asarray(variable[...])
        for name, child in group.groups.items():
            self._scan(child, f"{prefix}{name}/")

    def read(self, name: str, key: Key = ()) -> Array:
        if name in self._axes:
            return np.asarray(self._axes[name][key])
        with _opened(self._path) as dataset:
            return np.asarray(dataset[name][key or ...])


def _attributes(item: Any) -> dict[str, Any]:
    return {name: item.getncattr(name) for name in item.ncattrs()}


def write_netcdf(path: str, variables: Mapping[str, NamedArray], attrs: Mapping[str, str]) -> None:
    with _opened(path, "w") as dataset:
        dataset.setncatts(dict(attrs))
        for name, array in variables.items():
            for dim, size in zip(array.dims, array.values.shape):
                if dim not in dataset.dimensions:
                    dataset.createDimension(dim, size)
            is_map = len(array.dims) == 2
            fill = np.nan if is_map and array.values.dtype.kind == "f" else None
            variable = dataset.createVariable(
                name, array.values.dtype, array.dims, zlib=is_map, fill_value=fill
            )
            variable.setncatts(dict(array.attrs))
            variable[...] = array.values
