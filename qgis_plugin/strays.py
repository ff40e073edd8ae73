"""QGIS's "Add Directory..." lists every file that it could open: metadata and previews too."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from cope_geo.base.errors import CopeError
from cope_geo.stack.paths import expand, is_sidecar
from cope_geo.stack.products import recognise
from cope_geo.stack.products.wanted import SIDE_FOLDERS, data_files


def without_strays(items: Sequence[Any]) -> list[Any]:
    """Of the files of a download, those that its folders would give. The order is kept."""
    paths = [item for item in items if isinstance(item, str) and os.path.isfile(item)]
    if len(paths) < 2 or not any(is_sidecar(path) or recognise(path) for path in paths):
        return list(items)
    folders = {os.path.dirname(os.path.abspath(path)) for path in paths}
    rasters = {
        path
        for folder in folders
        if os.path.basename(folder) not in SIDE_FOLDERS
        for path in _rasters(folder)
    }
    wanted = data_files([path for path in paths if os.path.abspath(path) in rasters])
    strays = set(paths) - set(wanted or paths)
    return [item for item in items if not (isinstance(item, str) and item in strays)]


def _rasters(folder: str) -> list[str]:
    try:
        return expand(folder)
    except CopeError:  # it has none
        return []
