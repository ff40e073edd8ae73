"""Which row of a user's table belongs to which layer, where the table names its layers."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ...base.errors import CopeError, listing
from .table import clean

_FILE_HEADER = re.compile(r"(file|raster|image|scene)s?[ _]?(name|path)?|path", re.I)
_FILE_ENDING = re.compile(r"\.(tiff?|nc4?|bil|img|asc|dat|hdf5?|h5|jp2|gri?b2?|vrt)$", re.I)
_DEPTHS = (1, 2, 3)  # files of one name are told apart by their folders


def rows_by_name(
    table: str, columns: Mapping[str, Sequence[str]], files: Sequence[str], bands: Sequence[str]
) -> tuple[list[str], list[int]] | None:
    """The columns that name layers, and each layer's row. `files` and `bands` name the layers.

    A table that names some of the files, but not all, is refused: its order cannot be trusted.
    """
    used, rows = _by_band_number(columns, files)
    for title, cells in columns.items():
        for ours, theirs in _spellings(files, bands, [cells[row] for row in rows]):
            wanted, listed = Counter(ours), Counter(theirs)
            if len(wanted) > 1 and all(listed[name] == count for name, count in wanted.items()):
                waiting = defaultdict(list)
                for name, row in zip(theirs, rows):
                    waiting[name].append(row)
                return [title, *used], [waiting[name].pop(0) for name in ours]
    if len(set(files)) > 1:
        _refuse_partial_list(table, columns, files)
    return (used, rows) if used and len(set(files)) == 1 else None


def _by_band_number(
    columns: Mapping[str, Sequence[str]], files: Sequence[str]
) -> tuple[list[str], list[int]]:
    rows = list(range(len(next(iter(columns.values()), ()))))
    numbers = sorted(str(k + 1) for count in Counter(files).values() for k in range(count))
    for title, cells in columns.items():
        if title.lower() in ("band", "layer") and sorted(cells) == numbers:
            return [title], sorted(rows, key=lambda row: int(cells[row]))
    return [], rows


def _spellings(
    files: Sequence[str], bands: Sequence[str], cells: Sequence[str]
) -> Iterator[tuple[list[str], list[str]]]:
    """The layers' names and the cells, cut alike."""
    yield [clean(band) for band in bands], list(cells)
    for depth in _DEPTHS[::-1]:
        ours, theirs = ([_tail(text, depth) for text in texts] for texts in (files, cells))
        yield ours, theirs
        yield [os.path.splitext(name)[0] for name in ours], theirs


def _tail(path: str, depth: int) -> str:
    return "/".join(re.split(r"[\\/]", clean(path))[-depth:])


def _refuse_partial_list(
    table: str, columns: Mapping[str, Sequence[str]], files: Sequence[str]
) -> None:
    stems = {os.path.splitext(_tail(file, 1))[0]: file for file in files}
    # A file named 2004.tif makes no column of years a column of files.
    known = {stem.lower() for stem in stems if re.search(r"[^\W\d]", stem)}
    for title, cells in columns.items():
        names = [_FILE_ENDING.sub("", _tail(cell, 1)) for cell in cells]
        is_text = any(re.search(r"[^\W\d]", name) for name in names)
        if (
            (is_text and _FILE_HEADER.fullmatch(title))
            or any(map(_FILE_ENDING.search, cells))
            or known & {name.lower() for name in names}
        ):
            odd = [_tail(file, 1) for stem, file in stems.items() if names.count(stem) != 1]
            raise CopeError(
                f"{table} lists files, but not each input once"
                + (f": see {listing(odd, 4)}" if odd else "")
                + f". Correct its column {title!r}."
            )
