"""The URLs that a VRT on disk takes its values from."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ...base.arrays import Window
from ...base.urls import is_remote

_NAME = re.compile(r"<Source(?:Filename|Dataset)\b([^>]*)>([^<]*)", re.I)
_SECTION = re.compile(r"(?=<(?:VRTRasterBand|\w+Options|Input)\b)|</VRTRasterBand>", re.I)
_BAND = re.compile(r"""<VRTRasterBand\b[^>]*\bband=["'](\d+)""", re.I)
_NUMBER = r"""=["'](-?\d+(?:\.\d*)?)["']"""


@dataclass(frozen=True)
class Part:
    """`band` counts from 0, and `box` is (row, col, height, width). None stands for all."""

    address: str = field(repr=False)
    band: int | None = None
    box: tuple[float, ...] | None = None

    def is_in(self, bands: Sequence[int], window: Window) -> bool:
        spans = zip(window, self.box[:2], self.box[2:]) if self.box else ()
        return (self.band is None or self.band in bands) and all(
            start < span.stop and span.start < start + size for span, start, size in spans
        )


def remote_parts(path: str, within: tuple[str, ...] = ()) -> list[Part]:
    """Also through other VRTs. Empty for any other kind of file."""
    parts = []
    for section in _SECTION.split(_text(path)):
        band = _BAND.match(section)
        for source in re.split(r"(?i)</\w+Source>", section):
            for flags, text in _NAME.findall(source):
                name = html.unescape(text).strip()
                part = Part(name, int(band.group(1)) - 1 if band else None, _box(source))
                if is_remote(name):
                    parts.append(part)
                elif name.lower().endswith(".vrt"):
                    folder = os.path.dirname(path) if "1" in flags else ""
                    inner = os.path.realpath(os.path.join(folder, name))
                    found = [] if inner in within else remote_parts(inner, (*within, inner))
                    parts += [replace(part, address=one.address) for one in found]
    return parts


def _text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            start = file.read(1024)
            return os.fsdecode(start + file.read()) if b"<VRTDataset" in start else ""
    except (OSError, ValueError):
        return ""


def _box(source: str) -> tuple[float, ...] | None:
    place = source.partition("<DstRect")[2].partition(">")[0]
    found = [re.search(key + _NUMBER, place) for key in ("yOff", "xOff", "ySize", "xSize")]
    return tuple(float(one.group(1)) for one in found if one) if all(found) else None
