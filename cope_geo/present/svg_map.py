"""The report's map.

The classes are painted into a picture, so its size is bounded for any raster.
"""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Sequence

import numpy as np

from ..analysis.regions import Regions
from ..base.arrays import Array
from ..vector.inside import fill
from ..vector.shapes import Shapes
from .anchors import anchors
from .frame import Frame
from .legend import Shade, frame_of, painted
from .lettering import ems
from .map_names import Name, left_off, place_names
from .markup import PHONE_WIDTH, drawing, for_screens, text
from .palette import FILLS, OUTLINE, Paint, rgb

_WIDTH, _HEIGHT = 760, 560  # the most that the map takes, in the page's units
_LEFT, _RIGHT, _ABOVE, _BELOW = 56, 20, 8, 26
_FONT, _PHONE_FONT = 13, 11  # as they appear on the screen
_ALIGNED = {-1: "start", 0: "middle", 1: "end"}
_STRIPES = 18  # apart, in the page's units: wide enough to survive a phone or a grey print


def svg_map(legend: list[Shade], regions: Regions | None, budget: float) -> str:
    """`budget` is this map's share of the report's size, up to 1."""
    frame = frame_of(legend)
    sides = np.array([frame.east - frame.west, (frame.north - frame.south) * frame.stretch])
    page = sides * min(_WIDTH / sides[0], _HEIGHT / sides[1])
    width, height = page.tolist()
    view = (-_LEFT, -_ABOVE, width + _LEFT + _RIGHT, height + _ABOVE + _BELOW)
    # A phone shrinks the map, so it gets larger letters, and has room for fewer names.
    fonts = (_FONT, max(_FONT, _PHONE_FONT * view[2] / PHONE_WIDTH))
    lines, ticks = _graticule(frame, page)
    letters = [_edge_labels(ticks, height, font) for font in fonts]
    drawn = note = ""
    if regions is not None:
        own = regions.shapes
        areas, routes, points = (
            frame.on_page(s, page) for s in (own.polygons, own.lines, own.points)
        )
        # Rings end where they begin, so they are drawn as lines are.
        drawn = _region_paths(Shapes.join([areas, routes]), points.xy, int(100_000 * budget))
        found = list(anchors(areas, routes, points, page))
        placed = [place_names(found, regions.names, page, font) for font in fonts]
        letters = [edge + _names(one, font) for edge, one, font in zip(letters, placed, fonts)]
        notes = [left_off(len(one), len(regions.names)) for one in placed]
        note = f'<div class="note">{for_screens("div", *notes)}</div>'
    size = f'width="{width:.1f}" height="{height:.1f}"'
    picture = _picture(legend, frame, page, 2 * budget**0.5)
    # Old WebKit knows only xlink:href, and leaves the map blank with a plain href.
    content = (
        f'<svg {size}><image {size} preserveAspectRatio="none" '
        f'xlink:href="data:image/png;base64,{picture}"/>'
        f'<path d="{lines}" fill="none" stroke="#777" stroke-width=".4"/>{drawn}</svg>'
        f'<rect {size} fill="none" stroke="#777"/>{for_screens("g", *letters)}'
    )
    return drawing("Map of the classes", view, content) + note


def swatch(paint: Paint) -> str:
    lines = "M0,4.5h22M0,9.5h22" if paint.is_ruled else "M0,8l8-8M2,14l14-14M10,14l12-12"
    hatch = f'<path d="{lines}" stroke="{paint.hatch}"/>' if paint.hatch else ""
    return (
        '<svg class="key" width="22" height="14"><rect width="22" height="14" '
        f'fill="{paint.fill}" stroke="#777"/>{hatch}</svg>'
    )


def _picture(legend: list[Shade], frame: Frame, page: Array, detail: float) -> str:
    """`detail` is in pixels to a unit of the page."""
    width, height = (max(1, round(side * detail)) for side in page.tolist())
    x = frame.west + (np.arange(width) + 0.5) / width * (frame.east - frame.west)
    y = frame.north - (np.arange(height) + 0.5) / height * (frame.north - frame.south)
    period = max(6, round(_STRIPES * detail))
    diagonals = np.add.outer(np.arange(height), np.arange(width))
    hatch, stripes = (diagonals % step < max(1, step // 6) for step in (period, period // 2))
    rules = np.arange(height)[:, None] % (period // 3) < max(1, period // 18)
    colours = [FILLS["no_data"]]
    pixels = np.zeros((height, width + 1), np.uint8)  # each PNG row starts with its filter, 0
    for shade in painted(legend):
        paint, inside = shade.paint, fill(frame.shown(shade.outlines.shapes(shade.name)), x, y)
        pixels[:, 1:][inside] = len(colours)
        colours.append(paint.fill)
        if paint.hatch:
            lines = rules if paint.is_ruled else stripes if paint.is_striped else hatch
            pixels[:, 1:][inside & lines] = len(colours)
            colours.append(paint.hatch)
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


def _graticule(frame: Frame, page: Array) -> tuple[str, list[tuple[str, bool, float]]]:
    """Its path, and where each meridian meets the bottom edge and each parallel the left."""
    lines, ticks = [], []
    for label, is_meridian, x, y in frame.graticule():
        points = frame.to_page(x, y, page)
        lines += [
            "M" + " ".join(f"{a:.1f},{b:.1f}" for a, b in run if not np.isnan(a))
            for run in np.split(points, np.flatnonzero(np.isnan(x)))
            if len(run) > 2
        ]
        axis = 0 if is_meridian else 1
        past, along = points[:, 1] - page[1] if is_meridian else -points[:, 0], points[:, axis]
        for at in np.flatnonzero(past[:-1] * past[1:] <= 0)[:1]:
            share = past[at] / (past[at] - past[at + 1] + 1e-12)
            place = float(along[at] + (along[at + 1] - along[at]) * share)
            if 0 <= place <= page[axis]:
                ticks.append((label, is_meridian, place))
    return "".join(lines), ticks


def _edge_labels(ticks: Sequence[tuple[str, bool, float]], height: float, font: float) -> str:
    """As large as the margin allows. One that would touch the last is passed over."""
    widest = max((ems(label) for label, is_meridian, _ in ticks if not is_meridian), default=1)
    font = min(0.9 * font, 20, 1.2 * (_LEFT - 5) / widest)
    labels, reached = [], {True: -np.inf, False: -np.inf}
    for label, is_meridian, place in sorted(ticks, key=lambda tick: tick[2]):
        half = font * (ems(label) if is_meridian else 1) / 2
        if place - half < reached[is_meridian]:
            continue
        reached[is_meridian] = place + half
        x, y = (place, height + font + 2) if is_meridian else (-4, place + font / 3)
        anchor = "middle" if is_meridian else "end"
        labels.append(f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{label}</text>')
    return f'<g font-size="{font:.1f}" fill="#444">{"".join(labels)}</g>'


def _names(names: Sequence[Name], font: float) -> str:
    """Drawn twice, first as a white halo, since old WebKit has no paint-order."""
    leaders = [name.leader.ravel().tolist() for name in names if name.leader is not None]
    path = "".join(f"M{x:.1f},{y:.1f} {to_x:.1f},{to_y:.1f}" for x, y, to_x, to_y in leaders)
    dots = "".join(
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{0.15 * font:.1f}"/>' for x, y, _, _ in leaders
    )

    def written(mark: str) -> str:
        return dots + "".join(
            f'<text{mark} x="{x:.1f}" y="{y:.1f}" text-anchor="{_ALIGNED[name.align]}">'
            f"{text(line)}</text>"
            for name in names
            for line, x, y in name.baselines(font)
        )

    halo, ink = written(""), written(' class="name"')
    return (
        f'<g font-size="{font:.1f}" fill="#000">'
        '<g aria-hidden="true" stroke="#fff" '
        f'stroke-width="{0.25 * font:.1f}" stroke-linejoin="round"><path d="{path}"/>{halo}</g>'
        f'<path d="{path}" stroke="#000" stroke-width="{0.07 * font:.1f}"/>{ink}</g>'
    )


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
            weight = (1 if len(np.unique(edges.owner)) < 500 else 0.25) / mesh
            return (
                paths
                + f'<path transform="scale({mesh})" d="{path}" fill="none" stroke="{OUTLINE}" '
                f'stroke-width="{weight}" stroke-linejoin="round"/>'
            )
    return paths + '<text x="6" y="16">The regions are too many to outline at this scale.</text>'
