"""What any file must satisfy before it is written."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Iterable

from ..base.buckets import refuse_as_output
from ..base.errors import CopeError, option
from ..base.local import local_path, split_source
from ..base.signals import held
from ..base.text import ending
from ..stack.paths import split_subdataset
from .sidecars import parts, sidecars
from .staging import hidden_folder

_VRT_SOURCE = re.compile(r"<Source(?:Filename|DataSource)([^>]*)>([^<]+)<", re.IGNORECASE)


def check_not_input(paths: Iterable[str], inputs: Iterable[str]) -> None:
    """No input may be one of these files, or a sidecar that would go with them."""
    touched = [one for path in paths for one in (path, *sidecars(path)) if os.path.exists(one)]
    read: set[str] = set()
    for text in inputs if touched else ():
        _add_files(text, read)
    for path in touched:
        if any(os.path.samefile(path, file) for file in read):
            raise CopeError(
                f"{path} is also an input, and would be lost. Choose another name for the output."
            )


def _add_files(text: str, found: set[str], folder: str = "") -> None:
    """An input may be a piece of a file, as in path|layername=roads and NETCDF:"path":tas."""
    for name in (
        text,
        split_source(text)[0],
        split_subdataset(text)[0],
        *re.findall(r'"([^"]+)"', text),
    ):
        path = os.path.join(folder, name) if folder else local_path(name)
        if not os.path.isfile(path) or os.path.realpath(path) in found:
            continue
        found.update(os.path.realpath(part) for part in parts(path) if os.path.exists(part))
        if ending(path) == ".vrt":
            with open(path, encoding="utf-8", errors="replace") as file:
                sources = _VRT_SOURCE.findall(file.read())
            for attributes, source in sources:
                is_relative = re.search("relativeToVRT=.1", attributes, re.IGNORECASE)
                _add_files(
                    html.unescape(source), found, os.path.dirname(path) if is_relative else ""
                )


def check_apart(files: Iterable[tuple[str, str]]) -> None:
    """Each file comes after its option. Case is ignored, as it is on many disks."""
    taken = set()
    for name, path in files:
        key = os.path.realpath(path).casefold()
        if key in taken:
            raise CopeError(
                f"{option(name)} would replace another output, {path}. Give each its own file."
            )
        taken.add(key)


def check_target(path: str, *, overwrite: bool) -> None:
    refuse_as_output(path)
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise CopeError(f"The folder of {path} does not exist. Create it, or choose another.")
    if os.path.isdir(path):
        raise CopeError(f"{path} is a folder. Choose another path.")
    try:
        with held():  # os.access does not see Windows' permissions
            os.rmdir(hidden_folder(folder, ".part"))
    except OSError as error:
        raise CopeError(
            f"The folder of {path} cannot be written to: {error.strerror}. Choose another."
        ) from error
    if not os.path.exists(path):
        return
    if not overwrite:
        raise CopeError(
            f"{path} exists already. Set {option('overwrite')} to replace it, or choose another "
            "name."
        )
    if not os.access(path, os.W_OK):
        raise CopeError(f"{path} is read-only. Allow writing to it, or choose another name.")
    try:
        os.rename(path, path)  # does nothing, but Windows refuses it if the file is held
    except PermissionError as error:
        raise CopeError(
            f"{path} cannot be replaced: {error.strerror}. If a program has it open, close it "
            "there. Otherwise choose another name."
        ) from error
