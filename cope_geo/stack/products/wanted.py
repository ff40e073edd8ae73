"""Which files of a download hold data, rather than previews, masks or coarser copies."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from .names import recognise

# The parts of a .SAFE product that hold no bands, and what macOS adds to a ZIP archive.
SIDE_FOLDERS = ("QI_DATA", "AUX_DATA", "DATASTRIP", "HTML", "rep_info", "__MACOSX")
_PICTURE = re.compile(
    r"(?<![a-z])(?:TCI|PVI|visual|preview|overview|thumb(?:nail)?|browse|quicklook)(?![a-z])", re.I
)


def data_files(paths: Sequence[str]) -> list[str]:
    """A .SAFE product has most bands at two or three cell sizes, and the finest is kept."""
    files = {path: recognise(path) for path in paths if not _PICTURE.search(os.path.basename(path))}
    finest: dict[tuple[str, str], float] = {}
    for file in files.values():
        if file and file.cell:
            key = file.scene, file.band
            finest[key] = min(file.cell, finest.get(key, file.cell))
    return [
        path
        for path, file in files.items()
        if not (file and file.cell) or file.cell == finest[file.scene, file.band]
    ]
