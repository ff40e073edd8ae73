"""The report's map.

The classes are painted into a picture, so its size is bounded for any raster.
"""

from __future__ import annotations

import base64
import struct
import zlib

import numpy as np

from ..base.arrays import Array
from ..vector.inside import fill
from ..vector.outlines import CLASSES, Outlines
from ..vector.shapes import Shapes
from ..vector.user_shapes import UserShapes
from .frame import Frame
from .palette import FILLS, HATCH, HATCHED, OUTLINE, rgb

_WIDTH, _HEIGHT = 760, 560  # the most that the map takes, in the page's units
_LEFT, _BELOW = 52, 22


def svg_map(outlines: Outlines, regions: UserShapes | None, budget: float) -> str:
    """`budget` is this map's share of the report's size, up to 1."""
    frame = Frame.around(outlines)
    across, up = frame.east - frame.west, (frame.north - frame.south) * frame.stretch
    scale = min(_WIDTH / across, _HEIGHT / up)
    width, height = across * scale, up * scale

    def page(x: Array, y: Array) -> Array:
        return np.column_stack(
            [(x - frame.west) * scale, (frame.north - y) * frame.stretch * scale]
        )

    picture = _picture(
        outlines, frame, *(max(1, round(side * 2 * budget**0.5)) for side in (width, height))
    )
    lines, labels = [], []
    for label, is_meridian, x, y in frame.graticule():
        points = page(x, y)
        runs = np.split(points, np.flatnonzero(np.isnan(x)))
        lines += [
            "M" + " ".join(f"{a:.1f},{b:.1f}" for a, b in run if not np.isnan(a))
            for run in runs
            if len(run) > 2
        ]
        labels.append(_edge_label(label, is_meridian, points, width, height))
    drawn = ""
    if regions is not None:
        # Rings end where they begin, so they are drawn as lines are.
        edges = frame.shown(Shapes.join([regions.polygons, regions.lines]))
        dots = page(*frame.shown(regions.points).xy.T)
        drawn = _region_paths(edges.moved(*page(*edges.xy.T).T), dots, int(100_000 * budget))
    return (
        f'<svg class="map" role="img" aria-label="Map of the four classes" viewBox="{-_LEFT} -6 '
        f'{width + _LEFT + 20:.0f} {height + _BELOW + 6:.0f}" '
        f'style="max-width:{width + _LEFT + 20:.0f}px"><svg width="{width:.1f}" '
        f'height="{height:.1f}"><image width="{width:.1f}" height="{height:.1f}" '
        f'preserveAspectRatio="none" href="data:image/png;base64,{picture}"/><path '
        f'd="{"".join(lines)}" fill="none" stroke="#777" stroke-width=".4"/>{drawn}</svg><rect '
        f'width="{width:.1f}" height="{height:.1f}" fill="none" '
        f'stroke="#777"/>{"".join(labels)}</svg>'
    )


def swatch(name: str) -> str:
    hatch = (
        f'<path d="M0,8l8-8M2,14l14-14M10,14l12-12" stroke="{HATCH}"/>' if name in HATCHED else ""
    )
    return (
        '<svg class="key" width="22" height="14"><rect width="22" height="14" '
        f'fill="{FILLS[name]}" stroke="#777"/>{hatch}</svg>'
    )


def _picture(outlines: Outlines, frame: Frame, width: int, height: int) -> str:
    x = frame.west + (np.arange(width) + 0.5) / width * (frame.east - frame.west)
    y = frame.north - (np.arange(height) + 0.5) / height * (frame.north - frame.south)
    stripes = np.add.outer(np.arange(height), np.arange(width)) % 14 < 2
    colours = [FILLS["no_data"], HATCH, *(FILLS[name] for name in CLASSES)]
    pixels = np.zeros((height, width + 1), np.uint8)  # each PNG row starts with its filter, 0
    for code, name in enumerate(CLASSES, start=2):
        inside = fill(frame.shown(outlines.shapes(name)), x, y)
        pixels[:, 1:][inside] = code
        if name in HATCHED:
            pixels[:, 1:][inside & stripes] = 1
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),
        b"PLTE" + b"".join(bytes(rgb(colour)) for colour in colours),
        b"IDAT" + zlib.compress(pixels.tobytes()),
        b"IEND",
    )
    body = b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + body).decode()


def _edge_label(label: str, is_meridian: bool, points: Array, width: float, height: float) -> str:
    """Name a meridian where it meets the bottom edge, and a parallel where it meets the left."""
    past = points[:, 1] - height if is_meridian else -points[:, 0]
    for at in np.flatnonzero(past[:-1] * past[1:] <= 0)[:1]:
        x, y = points[at] + (points[at + 1] - points[at]) * past[at] / (
            past[at] - past[at + 1] + 1e-12
        )
        if is_meridian and 0 <= x <= width:
            return f'<text x="{x:.0f}" y="{height + 15:.0f}" text-anchor="middle">{label}</text>'
        if not is_meridian and 0 <= y <= height:
            return f'<text x="-5" y="{y + 4:.0f}" text-anchor="end">{label}</text>'
    return ""


def _region_paths(edges: Shapes, points: Array, most: int) -> str:
    """Outlines are snapped to an ever coarser mesh until they fit in `most` vertices."""
    dots = np.unique(np.round(points[np.all(np.abs(points) < 2000, axis=1)]), axis=0)[: most // 4]
    marks = "".join(f"M{x:.0f},{y:.0f}h0" for x, y in dots)
    paths = (
        f'<path d="{marks}" stroke="{OUTLINE}" stroke-width="{5 if len(dots) < 500 else 2}" '
        'stroke-linecap="round"/>'
    )
    bounds = edges.bounds()
    edges = edges.take(
        np.flatnonzero(np.all((bounds[:, 2:] > 0) & (bounds[:, :2] < _WIDTH), axis=1))
    )
    for mesh in (0.25, 0.5, 1, 2, 4):
        snapped = np.round(np.clip(edges.xy, -1e5, 1e5) / mesh).astype(int)
        moves = np.any(np.diff(snapped, axis=0, append=snapped[-1:]) != 0, axis=1) | ~edges.steps()
        if moves.sum() <= most:
            rings = (snapped[a:b][moves[a:b]] for a, b in zip(edges.rings, edges.rings[1:]))
            path = "".join(
                "M" + " ".join(f"{x},{y}" for x, y in ring.tolist())
                for ring in rings
                if len(ring) > 1
            )
            weight = (0.8 if len(edges) < 500 else 0.25) / mesh
            return (
                paths
                + f'<path transform="scale({mesh})" d="{path}" fill="none" stroke="{OUTLINE}" '
                f'stroke-width="{weight}" stroke-linejoin="round"/>'
            )
    return paths + '<text x="6" y="16">The regions are too many to outline at this scale.</text>'
