"""Open a result that was saved."""

from __future__ import annotations

import os
import warnings

from ..base.errors import CopeError, CopeWarning, spell
from ..base.notes import OF_FILE
from ..output import reopen
from .host import HOST
from .result import CopeResult


def load(path: str | os.PathLike[str]) -> CopeResult:
    """Open the result that a GeoPackage holds. It needs no rasters, and runs no code from the file.

    Parameters
    ----------
    path : str or Path
        A GeoPackage of all layers, from `to_file`, the command line or QGIS.

    Returns
    -------
    CopeResult
        As it was saved. The averages of regions read the rasters again, if those are still there
        and unchanged. A file from release 0.2.0 or earlier holds less, and a warning says what.

    Examples
    --------
    >>> import numpy as np, xarray as xr, cope_geo as cg
    >>> values = np.random.default_rng(0).normal([0, 3, 6], size=(60, 2, 3))
    >>> data = xr.DataArray(values, {"lat": [1, 0], "lon": [0, 1, 2]}, ("run", "lat", "lon"))
    >>> cg.cope_sets(data, threshold=2, method="band").to_file("saved.gpkg", overwrite=True)
    >>> cg.load("saved.gpkg").at(4).inner[0].tolist()
    [False, False, True]
    """
    if not isinstance(path, (str, os.PathLike)):
        raise CopeError(f"Give the path of a result's GeoPackage; got a {type(path).__name__}.")
    result = reopen.load(os.fsdecode(path), HOST.backend, HOST.monitor.check)
    for note in result.notes:
        if note.code == OF_FILE:
            warnings.warn(spell(note.text), CopeWarning, stacklevel=2)
    return CopeResult(result)
