"""Text in its real encoding, whatever its file claims."""

from __future__ import annotations

import codecs
import re

from ...base.notes import Notes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "iso8859-1", "iso8859-15", "ascii")


def codec_named(label: str) -> str | None:
    """Python's name for an encoding as files spell it: UTF-8, 1251, ANSI 1251, 88592, Big5."""
    label = re.sub(r"^(ansi|oem)\W*(?=\d)", "", label.strip().lower())
    label = re.sub(r"^8859\W?", "iso8859-", label)
    try:
        name = codecs.lookup("cp" + label if label.isdigit() else label).name
        b"a".decode(name, "replace")  # some codecs are not for text
    except (LookupError, ValueError):
        return None
    return name


def real_encoding(data: bytes, declared: str | None, name: str, notes: Notes) -> str:
    """Other encodings are hardly ever valid UTF-8, and tools declare a Western one by default."""
    if declared not in (None, "utf-8", *_WESTERN) and _decodes(data, declared):
        return str(declared)
    if _decodes(data, "utf-8"):
        return "utf-8"
    if declared in _WESTERN and _decodes(data, declared):
        return "cp1252" if declared == "iso8859-1" and _decodes(data, "cp1252") else str(declared)
    text = data.decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
        notes.warn(f"A few letters of {name} are damaged or cut short. Check its names.")
        return "utf-8"
    notes.warn(
        f"The text of {name} is not UTF-8, and no other encoding is rightly declared, so it was "
        "read as Windows-1252. If names look wrong, save the file as UTF-8."
    )
    return "cp1252"


def decode_file(data: bytes, name: str, notes: Notes, declared: str | None = None) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    if encoding == "utf-8-sig":
        data, encoding = data[3:], None
    return data.decode(encoding or real_encoding(data, declared, name, notes), "replace")


def _decodes(data: bytes, encoding: str | None) -> bool:
    try:
        data.decode(encoding or "utf-8")
    except UnicodeError:
        return False
    return True
