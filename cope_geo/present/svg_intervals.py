"""The regions' averages and their intervals against the threshold, sorted, as inline SVG."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..analysis.regions import Regions
from ..base.arrays import Array
from .lettering import ems, shortened
from .markup import PHONE_WIDTH, drawing, for_screens, text
from .palette import FILLS, LINES
from .wording import AVERAGE_LABELS, Wording

_MOST_NAMED = 45  # as many as one printed page holds
_MOST_DRAWN = 400
_WIDTH, _TOP, _FOOT = 800, 26, 24
_CROWD = 480  # the height of all the rows where none is named
_FONT = 12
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
    ends = np.array([averages.low[rows], averages.value[rows], averages.high[rows]])
    span = _span(ends, threshold)
    labels = [(names[row], passes[row]) for row in rows.tolist()]
    charts = (
        _chart(labels, ends, span, threshold, words.level, is_narrow=one) for one in (False, True)
    )
    return (
        f'<figure>{for_screens("div", *charts)}<div class="note" style="text-align:center">'
        f"{text(words.quantity)}</div><figcaption>{_caption(len(rows), len(known), ends, span)}"
        "</figcaption></figure>"
    )


def _chart(
    labels: Sequence[tuple[str, str]],
    ends: Array,
    span: tuple[float, float],
    threshold: float,
    level: str,
    *,
    is_narrow: bool,
) -> str:
    """`labels` are each row's name and answer. They stand beside its line, or on a phone above."""
    is_named, width = len(labels) <= _MOST_NAMED, PHONE_WIDTH if is_narrow else _WIDTH
    left, right = (190, width - 100) if is_named and not is_narrow else (20, width - 20)
    step = (34 if is_narrow else 20) if is_named else _CROWD / len(labels)
    bottom = _TOP + round(step * len(labels))

    def across(values: Array | float) -> Array:
        return np.asarray(np.interp(values, span, (left, right)))

    parts = []
    for tick in _ticks(*span, 5 if is_narrow else 7):
        x = float(across(tick))
        parts += [
            f'<path d="M{x:.1f},{_TOP}V{bottom}" stroke="#e4e4e4"/>',
            _label(x, bottom + 16, f"{tick:.10g}", "middle"),
        ]
    x, title = float(across(threshold)), shortened(f"Threshold: {level}", width / _FONT)
    half = ems(title) * _FONT / 2
    parts += [
        f'<path d="M{x:.1f},{_TOP - 6}V{bottom}" stroke="#000" stroke-width="1.5"/>',
        _label(min(max(x, half), width - half), _TOP - 11, title, "middle"),
    ]
    for place, ((name, answer), (low, value, high)) in enumerate(zip(labels, across(ends).T)):
        y = _TOP + step * (place + (0.75 if is_narrow else 0.5))
        if is_named and is_narrow:
            shown = shortened(name, (width - 90) / _FONT)
            parts += [
                f'<rect y="{y - 20:.1f}" width="{ems(shown) * _FONT:.0f}" height="15" '
                'fill="#fff" opacity=".7"/>',
                _label(0, y - 8, shown, "start"),
                _label(width, y - 8, AVERAGE_LABELS[answer], "end"),
            ]
        elif is_named:
            parts += [
                _label(left - 8, y + 4, shortened(name, (left - 8) / _FONT), "end"),
                _label(right + 8, y + 4, AVERAGE_LABELS[answer], "start"),
            ]
        parts.append(
            f'<path class="interval" d="M{low:.1f},{y:.1f}H{high:.1f}" stroke="{_COLOURS[answer]}" '
            f'stroke-width="{min(2, 0.8 * step):.1f}"{_DASHES.get(answer, "")}/>'
            f'<circle cx="{value:.1f}" cy="{y:.1f}" r="{3.5 if is_named else 1}"/>'
        )
    description = "The averages of the regions, with their intervals"
    return drawing(description, (0, 0, width, bottom + _FOOT), "".join(parts))


def _span(ends: Array, threshold: float) -> tuple[float, float]:
    """Holds the threshold and every average. A few vast intervals do not squeeze the rest."""
    reach = np.abs(ends[::2] - ends[1])
    reach = reach[np.isfinite(reach)]
    most = 5 * float(np.median(reach)) if len(reach) else 0.0
    shown = np.append(np.clip(ends, ends[1].min() - most, ends[1].max() + most), threshold)
    low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
    margin = 0.04 * (high - low) or 0.5 * abs(high) or 1.0
    return low - margin, high + margin


def _ticks(low: float, high: float, most: int) -> list[float]:
    power = 10 ** np.floor(np.log10((high - low) / (most - 1)))
    step = next(power * size for size in (1, 2, 5, 10, 20) if (high - low) / (power * size) <= most)
    return [float(step * n) for n in range(int(np.ceil(low / step)), int(high // step) + 1)]


def _caption(drawn: int, known: int, ends: Array, span: tuple[float, float]) -> str:
    caption = (
        "Each dot is a region's average, and its line the interval, from the highest average down. "
        "A dashed line reaches the threshold, so that region is undecided."
    )
    if drawn > _MOST_NAMED:
        caption += " The regions are too many to name here."
    if drawn < known:
        caption += f" Of {known:,} regions with data, {drawn:,} are drawn, at even steps of rank."
    if ((ends < span[0]) | (ends > span[1])).any():
        caption += " The widest intervals are cut at the edge."
    return caption


def _label(x: float, y: float, words: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text(words)}</text>'
