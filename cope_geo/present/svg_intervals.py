"""The regions' averages and their intervals against the threshold, sorted, as inline SVG."""

from __future__ import annotations

import html
from collections.abc import Sequence

import numpy as np

from ..analysis.regions import Regions
from ..base.arrays import Array
from .palette import FILLS, LINES
from .record import as_text
from .wording import AVERAGE_LABELS, Wording

_MOST_NAMED = 60
_MOST_DRAWN = 400
_LONGEST_NAME = 24
_WIDTH, _RIGHT, _TOP, _FOOT = 800, 690, 26, 46
_ROW, _CROWD = 20, 480  # the height of a named row, and of all the rows where none is named
_COLOURS = {"yes": FILLS["confident_in"], "undecided": "#777777", "no": LINES["outer"]}
_DASHES = {"undecided": ' stroke-dasharray="4 3"'}


def intervals_figure(
    regions: Regions, threshold: float, names: Sequence[str], words: Wording
) -> str:
    """Empty if no region has data."""
    averages, passes = regions.averages, regions.passes(threshold)
    known = np.flatnonzero(np.isfinite(averages.value))
    if not len(known):
        return ""
    ranked = known[np.argsort(-averages.value[known], kind="stable")]
    rows = ranked[
        np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_DRAWN)).round().astype(int)
    ]
    is_named = len(rows) <= _MOST_NAMED
    left, step = (190, float(_ROW)) if is_named else (30, _CROWD / len(rows))
    bottom = _TOP + round(step * len(rows))
    ends = np.array([averages.low[rows], averages.value[rows], averages.high[rows]])
    span = _span(ends, threshold)

    def across(values: Array | float) -> Array:
        return np.asarray(np.interp(values, span, (left, _RIGHT)))

    parts = []
    for tick in _ticks(*span):
        x = across(tick)
        parts += [
            f'<path d="M{x:.1f},{_TOP}V{bottom}" stroke="#e4e4e4"/>',
            _label(float(x), bottom + 16, f"{tick:.10g}", "middle"),
        ]
    for place, (row, (low, value, high)) in enumerate(zip(rows.tolist(), across(ends).T)):
        y, answer = _TOP + step * (place + 0.5), passes[row]
        parts.append(
            f'<path class="interval" d="M{low:.1f},{y:.1f}H{high:.1f}" stroke="{_COLOURS[answer]}" '
            f'stroke-width="{min(2, 0.8 * step):.1f}"{_DASHES.get(answer, "")}/>'
            f'<circle cx="{value:.1f}" cy="{y:.1f}" r="{3.5 if is_named else 1}"/>'
        )
        if is_named:
            name = names[row]
            name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
            parts += [
                _label(left - 8, y + 4, name, "end"),
                _label(_RIGHT + 8, y + 4, AVERAGE_LABELS[answer], "start"),
            ]
    x = across(threshold)
    parts += [
        f'<path d="M{x:.1f},{_TOP - 6}V{bottom}" stroke="#000" stroke-width="1.5"/>',
        _label(float(x), _TOP - 11, f"Threshold: {words.level}", "middle"),
        _label((left + _RIGHT) / 2, bottom + 36, words.quantity, "middle"),
    ]
    return (
        f'<figure><svg class="map" viewBox="0 0 {_WIDTH} {bottom + _FOOT}" role="img" '
        'aria-label="The averages of the regions, with their intervals">'
        f"{''.join(parts)}</svg><figcaption>{_caption(len(rows), len(known), ends, span)}"
        "</figcaption></figure>"
    )


def _span(ends: Array, threshold: float) -> tuple[float, float]:
    """Holds the threshold and every average. A few vast intervals do not squeeze the rest."""
    reach = np.abs(ends[::2] - ends[1])
    reach = reach[np.isfinite(reach)]
    most = 5 * float(np.median(reach)) if len(reach) else 0.0
    shown = np.append(np.clip(ends, ends[1].min() - most, ends[1].max() + most), threshold)
    low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
    margin = 0.04 * (high - low) or 0.5 * abs(high) or 1.0
    return low - margin, high + margin


def _ticks(low: float, high: float) -> list[float]:
    power = 10 ** np.floor(np.log10((high - low) / 6))
    step = next(power * size for size in (1, 2, 5, 10, 20) if (high - low) / (power * size) <= 7)
    return [float(step * n) for n in range(int(np.ceil(low / step)), int(high // step) + 1)]


def _caption(drawn: int, known: int, ends: Array, span: tuple[float, float]) -> str:
    text = (
        "Each dot is a region's average, and its line the interval, from the highest average down. "
        "A dashed line reaches the threshold, so that region is undecided."
    )
    if drawn < known:
        text += f" Of {known:,} regions with data, {drawn:,} are drawn, at even steps of rank."
    if ((ends < span[0]) | (ends > span[1])).any():
        text += " The widest intervals are cut at the edge."
    return text


def _label(x: float, y: float, text: str, anchor: str) -> str:
    shown = html.escape(as_text(text))
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{shown}</text>'
