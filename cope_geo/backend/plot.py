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
from matplotlib.transforms import ScaledTranslation

from ..analysis.delivery import Delivery
from ..analysis.regions import Regions
from ..base.arrays import Array
from ..present.frame import Frame, degrees
from ..present.palette import LINES, RAMP
from ..present.wording import wording
from ..result.result import Result
from ..stack.space import crs as crs_
from ..vector.outlines import SETS
from ..vector.shapes import Shapes
from .fonts import fit_fonts
from .plot_regions import draw_regions

_MOST_CELLS = 1200  # along a side: a figure cannot show more
_STROKES: dict[str, tuple[Any, float]] = {
    "inner": ("-", 1.6),
    "estimated": ("--", 1.0),
    "outer": ((0, (1, 1)), 2.0),
}


def draw(delivery: Delivery, regions: Regions | None, threshold: float, ax: Any) -> None:
    fit_fonts(_draw(delivery, regions, threshold, ax))


def _draw(delivery: Delivery, regions: Regions | None, threshold: float, ax: Any) -> list[Any]:
    """Returns the texts that may hold the user's words."""
    outlines, words = delivery.outlines(threshold), wording(delivery.result, threshold)
    frame = Frame.around(outlines)
    mesh = _heat_map(delivery.result, threshold, frame, ax)
    tallness = max(1, frame.stretch * (frame.north - frame.south) / (frame.east - frame.west))
    beside = ax.inset_axes((1 + 0.03 * tallness, 0, 0.03 * tallness, 1))
    bar = ax.figure.colorbar(mesh, cax=beside, extend="both")
    bar.set_label(_plain(words.quantity), wrap=True)
    names = [draw_regions(regions, frame, ax)] if regions else []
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
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -32 / 72, ax.figure.dpi_scale_trans),
        frameon=False,
        fontsize="small",
        title="The edge of the area "
        + ("where:" if words.promise.is_joint or words.named else "that:"),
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
    if tallness > 1.5:
        ax.locator_params("x", nbins=max(1, round(4 / tallness)), min_n_ticks=1)
    return [ax.title, bar.ax.yaxis.label, *legend.get_texts(), *names]


def save(delivery: Delivery, regions: Regions | None, path: str) -> None:
    """One panel for each threshold. No window is opened."""
    thresholds = delivery.result.thresholds
    figure = Figure(figsize=(8.5, 6.5 * len(thresholds)), layout="constrained")
    panels = zip(thresholds, figure.subplots(len(thresholds), squeeze=False).ravel())
    fit_fonts([text for level, ax in panels for text in _draw(delivery, regions, level, ax)])
    figure.savefig(path, dpi=150, bbox_inches="tight")


def _heat_map(result: Result, threshold: float, frame: Frame, ax: Any) -> Any:
    grid = result.grid
    step = math.ceil(max(grid.shape) / _MOST_CELLS)
    if result.law.has_estimate:
        values, middle = result.law.estimate[::step, ::step], threshold
    else:
        statistic = result.statistic(threshold)[::step, ::step] / result.critical_value
        values, middle = np.clip(statistic * result.settings.sign, -3, 3), 0.0
    x, y = grid.locate(
        *np.meshgrid(
            *(2.0 * np.append(np.arange(0, size, step), size) for size in grid.shape[::-1])
        )
    )
    if grid.crs and frame.crs:
        x, y = crs_.transform(grid.crs, frame.crs, x, y)
    spread = float(np.nanpercentile(np.abs(values - middle), 98)) or 1.0
    style = {
        "cmap": LinearSegmentedColormap.from_list("cope", RAMP[:: result.settings.sign]),
        "vmin": middle - spread,
        "vmax": middle + spread,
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
