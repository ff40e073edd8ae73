"""The paper's figure: the estimate as a heat map, with the three boundaries."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter

from ..analysis.analysis import Analysis, Mapped
from ..base.arrays import Array
from ..present.frame import Frame, degrees
from ..present.joint import words_of
from ..present.palette import FILLS, LINES
from ..stack.space import crs as crs_
from ..vector.outlines import SETS
from ..vector.shapes import Shapes
from .fonts import fit_fonts, warn_of

_MOST_CELLS = 1200  # along a side: a figure cannot show more
_STROKES: dict[str, tuple[Any, float]] = {
    "inner": ("-", 1.6),
    "estimated": ("--", 1.0),
    "outer": ("-", 1.6),
}


def draw(analysis: Mapped, threshold: float, ax: Any) -> None:
    warn_of(_draw(analysis, threshold, ax))


def _draw(analysis: Mapped, threshold: float, ax: Any) -> set[str]:
    """Returns the characters that no font has."""
    outlines, words = analysis.outlines(threshold), words_of(analysis, threshold)
    frame = Frame.around(outlines)
    mesh = _heat_map(analysis, threshold, frame, ax)
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.03, 1)), extend="both")
    bar.set_label(_plain(words.quantity), wrap=True)
    handles: list[Line2D] = []
    for name in SETS[::-1]:
        style, width = _STROKES[name]
        lines = frame.shown(outlines.boundary(name))
        halo = (
            [withStroke(linewidth=width + 1.2, foreground="white")]
            if len(lines.xy) < 100_000
            else []
        )
        ax.add_collection(
            PathCollection(
                [_path(lines)],
                facecolors="none",
                edgecolors=LINES[name],
                linestyles=style,
                linewidths=width if halo else 0.3,
                path_effects=halo,
                rasterized=not halo,
            )
        )
        empty = "" if len(outlines.shapes(name)) else ": nowhere"
        handles.insert(
            0,
            Line2D(
                [],
                [],
                color=LINES[name],
                linestyle=style,
                linewidth=width,
                label=_plain(textwrap.fill(words.labels[name] + empty, 110)),
            ),
        )
    legend = ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(0, -0.09),
        frameon=False,
        fontsize="small",
        title="The edge of the area " + ("where:" if words.promise.is_joint else "that:"),
        alignment="left",
    )
    ax.set(xlim=(frame.west, frame.east), ylim=(frame.south, frame.north), aspect=frame.stretch)
    ax.set_title(_plain(words.question), wrap=True, fontsize="medium")
    if frame.is_lonlat:
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: degrees(value, True)))
        ax.yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: degrees(value, False) if abs(value) <= 90 else "")
        )
    elif frame.crs:
        ax.ticklabel_format(style="plain", useOffset=False)
        ax.locator_params(nbins=5)
    return fit_fonts([ax.title, bar.ax.yaxis.label, *legend.get_texts()])


def save(analysis: Mapped, path: str) -> None:
    """One panel for each threshold. No window is opened."""
    thresholds = analysis.settings.thresholds
    figure = Figure(figsize=(8.5, 6.5 * len(thresholds)), layout="constrained")
    panels = zip(thresholds, figure.subplots(len(thresholds), squeeze=False).ravel())
    warn_of({lost for threshold, ax in panels for lost in _draw(analysis, threshold, ax)})
    figure.savefig(path, dpi=150, bbox_inches="tight")


def _heat_map(analysis: Mapped, threshold: float, frame: Frame, ax: Any) -> Any:
    grid = analysis.grid
    step = math.ceil(max(grid.shape) / _MOST_CELLS)
    if isinstance(analysis, Analysis):
        values = analysis.solution.estimate[::step, ::step]
    else:  # a compound has no estimate
        values = np.clip(analysis.evidence(threshold).statistic()[::step, ::step], -3, 3)
    x, y = grid.locate(
        *np.meshgrid(
            *(2.0 * np.append(np.arange(0, size, step), size) for size in grid.shape[::-1])
        )
    )
    if grid.crs and frame.crs:
        x, y = crs_.transform(grid.crs, frame.crs, x, y)
    spread = float(np.nanpercentile(np.abs(values - threshold), 98)) or 1.0
    colours = [FILLS["confident_out"], FILLS["undecided_out"], FILLS["undecided_in"]][
        :: analysis.settings.sign
    ]
    colours = (
        ["#2b8cc4", *colours, "#d9772b"]
        if analysis.settings.sign > 0
        else ["#d9772b", *colours, "#2b8cc4"]
    )
    style = {
        "cmap": LinearSegmentedColormap.from_list("cope", colours),
        "vmin": threshold - spread,
        "vmax": threshold + spread,
        "rasterized": True,
    }
    mesh = None
    for sheet_x, sheet in _sheets(x, values, frame, grid.is_lonlat):
        mesh = ax.pcolormesh(sheet_x, y, np.ma.masked_invalid(sheet), **style)
    return mesh


def _sheets(
    x: Array, values: Array, frame: Frame, is_continuous: bool
) -> list[tuple[Array, Array]]:
    """Copies of the mesh, a turn of the world apart, that together fill the frame."""
    if not frame.is_lonlat:
        return [(x, values)]
    if is_continuous:
        return [
            (x + turn, values)
            for turn in (-720, -360, 0, 360)
            if x.min() + turn < frame.east and x.max() + turn > frame.west
        ]
    x = crs_.wrap(x, (frame.west + frame.east) / 2 - 180)
    torn = np.ptp([x[:-1, :-1], x[:-1, 1:], x[1:, :-1], x[1:, 1:]], axis=0) > 180
    return [(x, np.where(torn, np.nan, values))]


def _path(lines: Shapes) -> Path:
    codes = np.full(len(lines.xy), Path.LINETO)
    codes[lines.rings[:-1]] = Path.MOVETO
    return Path(lines.xy, codes if len(codes) else None)


def _plain(text: str) -> str:
    return text.replace("$", r"\$")
