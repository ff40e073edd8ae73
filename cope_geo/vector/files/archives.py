"""The layer inside a ZIP or KMZ archive."""

from __future__ import annotations

import os
import re
import shutil
import zipfile
import zlib

from ...base import limits
from ...base.errors import CopeError, listing, option
from ...base.text import ending
from .endings import JSON, LAYER_MARK, LAYERS, TABLES


def unpack(path: str, layer: str, folder: str, name: str) -> tuple[str, str]:
    """Copy one dataset into `folder`. Returns its path, and the layer still to be chosen in it."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {
                member.filename.replace("\\", "/"): member
                for member in archive.infolist()
                # macOS adds a hidden twin of each file.
                if not re.search(r"(^|[/\\])\._|[/\\]$", member.filename)
            }
            chosen, layer = _choose(list(members), layer, path, name)
            stem = os.path.splitext(chosen)[0]
            parts = {own: one for own, one in members.items() if own.startswith(stem + ".")}
            limits.check(
                sum(member.file_size for member in parts.values()),
                shutil.disk_usage(folder).free,
                f"bytes in {path}",
                "Make room for temporary files, or unzip it elsewhere.",
            )
            for own, member in parts.items():
                member.filename = stem + own[len(stem) :].lower()
                copy = archive.extract(member, folder)
                if own == chosen or own.startswith(chosen + "/"):
                    found = copy if own == chosen else os.path.dirname(copy)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise CopeError(
            f"{path} is a damaged or locked archive ({error}). Unzip it, and give "
            f"{option(name)} the layer inside."
        ) from error
    return found, layer


def _choose(members: list[str], layer: str, path: str, name: str) -> tuple[str, str]:
    datasets = list(dict.fromkeys(re.sub(r"(?i)(\.gdb)/.*", r"\1", own) for own in members))
    # Tables and JSON files beside a layer are its documentation.
    for endings in (LAYERS, JSON, TABLES[:2]):
        found = [own for own in datasets if ending(own) in endings]
        if found:
            break
    else:
        raise CopeError(
            f"{path} is an archive with no vector layer in it. Unzip it, and give "
            f"{option(name)} the file inside."
        )
    named = [own for own in found if layer in (own, os.path.splitext(os.path.basename(own))[0])]
    if len(found) == 1:
        return found[0], "" if named and ending(found[0]) not in (
            ".gpkg",
            ".gdb",
            ".kml",
        ) else layer
    if len(named) == 1:
        return named[0], ""
    raise CopeError(
        f"{path} has the map layers: {listing(found)}. Give {option(name)} one, as in "
        f"'{path}{LAYER_MARK}{found[0]}'."
    )
