"""The encoding of a layer's names and text."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import replace

from ...base.features import Column, Features
from ...base.notes import Notes
from ...base.text import ending
from ...stack.tables.encoding import codec_named, decode_file, real_encoding
from .endings import JSON, sidecar

# The code pages that byte 29 of a .dbf stands for. 0x57 is "this computer's", so it says nothing.
_CODE_PAGES = {
    "437": b"\x01\x09\x0b\x0d\x0f\x11\x15\x18\x19\x1b",
    "737": b"\x6a\x86",
    "850": b"\x02\x0a\x0e\x10\x12\x14\x16\x1a\x1d\x25\x37",
    "852": b"\x1f\x22\x23\x40\x64\x87",
    "857": b"\x6b\x88",
    "860": b"\x24",
    "861": b"\x67",
    "863": b"\x1c\x6c",
    "865": b"\x08\x17\x66",
    "866": b"\x26\x65",
    "874": b"\x50\x7c",
    "932": b"\x13\x7b",
    "936": b"\x4d\x7a",
    "949": b"\x4e\x79",
    "950": b"\x4f\x78",
    "1250": b"\xc8",
    "1251": b"\xc9",
    "1252": b"\x03\x58\x59",
    "1253": b"\xcb",
    "1254": b"\xca",
    "1255": b"\x7d",
    "1256": b"\x7e",
    "1257": b"\xcc",
}
_XML_ENCODING = r"""^(\s*<\?xml[^>]*encoding=["'])([\w-]+)"""


def utf8_copy(path: str, folder: str, label: str, notes: Notes) -> str:
    """GDAL reads GeoJSON and KML only as UTF-8. Returns `path` if no copy is needed."""
    if ending(path) not in (*JSON, ".kml"):
        return path
    with open(path, "rb") as file:
        data = file.read()
    declared = re.match(_XML_ENCODING, data[:200].decode("latin-1"))
    text = decode_file(data, label, notes, codec_named(declared.group(2)) if declared else None)
    mended = re.sub(_XML_ENCODING, r"\1UTF-8", text.strip("\ufeff\x1a\0")).encode()
    if mended == data:
        return path
    copy = os.path.join(folder, os.path.basename(path))
    with open(copy, "wb") as file:
        file.write(mended)
    return copy


def recoded_dbf(features: Features, path: str, label: str, notes: Notes) -> Features:
    """`features` is a shapefile that was read with one letter for each byte."""
    header = sidecar(path, ".dbf", 30)
    page = next((page for page, ids in _CODE_PAGES.items() if header and header[-1] in ids), "")
    declared = codec_named(sidecar(path, ".cpg").decode("ascii", "ignore")) or codec_named(page)
    encoding = real_encoding(_all_text(features).encode("latin-1"), declared, label, notes)
    return _changed(features, lambda text: text.encode("latin-1").decode(encoding, "ignore"))


def mended(features: Features, label: str) -> Features:
    """For a layer that another program has decoded, perhaps as Western when it was UTF-8."""
    text = _all_text(features)
    if "\ufffd" in text:
        features.notes.warn(
            f"Some letters of {label} are lost, since its encoding is set wrongly. Set it in the "
            "layer's properties, or give the file's path without loading it."
        )
    for wrong in ("latin-1", "cp1252"):
        try:
            text.encode(wrong).decode()
        except UnicodeError:
            continue
        break
    else:
        return features
    return _changed(features, lambda text: text.encode(wrong).decode())


def _all_text(features: Features) -> str:
    return "\n".join(
        text
        for column in features.columns
        for text in (column.name, *(column.values if column.kind == "text" else ()))
        if text
    )


def _changed(features: Features, change: Callable[[str], str]) -> Features:
    columns = [
        Column(
            change(column.name),
            column.kind,
            [text and change(text) for text in column.values]
            if column.kind == "text"
            else column.values,
        )
        for column in features.columns
    ]
    return replace(features, columns=columns)
