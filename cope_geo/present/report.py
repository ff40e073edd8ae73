"""The report: one HTML file that needs no network, for a reader who decides with it."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..analysis.analysis import Mapped
from ..analysis.regions import Regions
from ..base.errors import listing
from ..vector.regions import VERDICTS
from .joint import words_of
from .record import as_text
from .summary import average_tally, class_rows, summary, threshold_of
from .svg_intervals import intervals_figure
from .svg_map import svg_map, swatch
from .wording import (
    AVERAGE_LABELS,
    VERDICT_LABELS,
    Wording,
    amount,
    percent,
    sentence_case,
    tally,
)

_MOST_ROWS = 3000
_LONGEST_SETTING = 20_000
_CSS = """
body{font:16px/1.5 system-ui,sans-serif;color:#1a1a1a;background:#fff;
  max-width:52rem;margin:2rem auto;padding:0 1rem}
h1{font-size:1.45rem;line-height:1.35;font-weight:600}
h2{font-size:1.1rem;margin:2rem 0 .5rem;break-after:avoid}
table{border-collapse:collapse;width:100%;font-size:.93rem}tr,figure,li{break-inside:avoid}
th,td{text-align:left;vertical-align:top;padding:.3rem .5rem;border-bottom:1px solid #ddd}
td{overflow-wrap:anywhere}.n{text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums}
figcaption{font-size:.85rem;color:#444}
figure{margin:1rem 0}.map{width:100%;display:block;margin:auto}.map text{font-size:12px;fill:#444}
.key{vertical-align:-1px;margin-right:.5rem}
.warn{border-left:4px solid #c44e00;padding:.3rem 1rem .3rem 2rem;background:#fdf3ec}
pre{white-space:pre-wrap;overflow-wrap:anywhere;background:#f4f4f4;padding:.6rem;font-size:.85rem}
@media print{body{margin:0;font-size:10.5pt;
  print-color-adjust:exact;-webkit-print-color-adjust:exact}}
"""


def report(analysis: Mapped, regions: Regions | None, record: Mapping[str, Any]) -> str:
    entries = summary(analysis)["sets"]
    words = words_of(analysis, analysis.settings.thresholds[0])
    body = []
    for entry in entries:
        body += _finding(analysis, entry, regions, 1 / len(entries))
    body += [
        "<h2>What the classes mean</h2>",
        _items(_meaning(words, len(entries) > 1, analysis.job.members.ensemble)),
    ]
    body += [
        "<h2>Warnings</h2>",
        _items(analysis.warnings, "warn") if analysis.warnings else "<p>None.</p>",
    ]
    body += ["<h2>How this was made</h2>", _items(analysis.remarks), _settings(record)]
    if record["command"] and len(record["command"]) < _LONGEST_SETTING:
        body.append(f"<p>This command repeats the run:</p><pre>{_text(record['command'])}</pre>")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><meta name="viewport" '
        'content="width=device-width,initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{_text(words.question)}</title><style>{_CSS}</style></head>\n<body>\n"
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def short_report(analysis: Mapped) -> str:
    """For a notebook: no style sheet, which would leak into the page."""
    parts = []
    entries = summary(analysis)["sets"]
    for entry in entries:
        picture = svg_map(
            analysis.outlines(threshold_of(analysis, entry)), None, 0.25 / len(entries)
        )
        parts += [
            f"<p><b>{_text(entry['finding'])}</b></p>",
            f'<div style="max-width:520px;font-size:14px">{picture}</div>',
            _legend(analysis, entry),
        ]
    return (
        "<div>"
        + "".join(parts)
        + _items(f"Warning: {text}" for text in analysis.warnings)
        + "</div>"
    )


def _finding(
    analysis: Mapped, entry: dict[str, Any], regions: Regions | None, budget: float
) -> list[str]:
    threshold = threshold_of(analysis, entry)
    words = words_of(analysis, threshold)
    parts = [f"<h1>{_text(entry['finding'])}</h1>"]
    if words.promise.tolerance:
        parts.append(f"<p>{_text(words.promise.of_map)}</p>")
    if analysis.warnings:
        parts.append("<p>Read the warnings below before you rely on this.</p>")
    picture = svg_map(analysis.outlines(threshold), regions.shapes if regions else None, budget)
    parts.append(f"<figure>{picture}{_legend(analysis, entry)}</figure>")
    sizes, unit = (entry["area_km2"], "km²") if analysis.grid.crs else (entry["cells"], "cells")
    bounds = words.promise.bounds(sizes["inner"], sizes["outer"], sizes["valid"])
    least, most, estimated = (f"{amount(size)} {unit}" for size in (*bounds, sizes["estimated"]))
    where = f"{words.subject} {words.does}".strip()
    claim = (
        f"{words.promise.opening}, the true area where {where} "
        f"lies between {least} and {most}. The best estimate is {estimated}."
    )
    parts += ["<h2>Areas</h2>", f"<p>{_text(claim)}</p>"]
    if regions:
        parts += _regions(regions, threshold, words, int(_MOST_ROWS * budget))
        if regions.has_averages:
            parts += _averages(regions, threshold, words, int(_MOST_ROWS * budget))
        else:
            parts.append(f"<p>{_text(words.promise.of_averages)}</p>")
    return parts


def _legend(analysis: Mapped, entry: dict[str, Any]) -> str:
    rows = [
        (swatch(name) + _text(label), _text(size), _text(share))
        for name, label, size, share in class_rows(analysis, entry)
    ]
    return _table(
        ("Class", "Area", "Share"),
        [*rows, (swatch("no_data") + "No data, or not analysed", "", "")],
        1,
    )


def _regions(regions: Regions, threshold: float, words: Wording, most: int) -> list[str]:
    overlay = regions.overlay(threshold)
    verdicts, names = overlay.verdicts, regions.names
    order = np.lexsort((-overlay.shares[:, 0], np.array([VERDICTS.index(one) for one in verdicts])))
    rows = []
    for row in order[:most].tolist():
        passes, leaning_in, leaning_out, fails, unknown = overlay.shares[row].tolist()
        shares = (
            _text(percent(share)) for share in (passes, leaning_in + leaning_out, fails, unknown)
        )
        rows.append(
            (
                _text(names[row][:120]),
                swatch(verdicts[row]) + VERDICT_LABELS[verdicts[row]],
                *shares,
            )
        )
    passing = f"{words.does} there" if words.promise.is_joint else f"it {words.does}"
    intro = (
        f"A place passes if {passing}. The verdicts hold for all regions together with "
        f"{words.promise.confidence} confidence, and speak only of the part of a region that "
        f"has data. {sentence_case(tally(verdicts, VERDICT_LABELS))}. {words.promise.of_verdicts}"
    ).strip()
    head = ("Region", "Verdict", "Passes", "Undecided", "Does not pass", "No data")
    return [
        "<h2>Regions</h2>",
        f"<p>{_text(intro)}</p>",
        _table(head, rows, 2),
        _cut(most, len(order)),
    ]


def _averages(regions: Regions, threshold: float, words: Wording, most: int) -> list[str]:
    averages, passes, names = regions.averages, regions.passes(threshold), regions.names
    rows = []
    for row in np.argsort(-averages.value, kind="stable")[:most].tolist():
        value, low, high = averages.value[row], averages.low[row], averages.high[row]
        if np.isnan(value):
            cells = [AVERAGE_LABELS["none"], "", "", ""]
        else:
            cells = [AVERAGE_LABELS[passes[row]], *_to_precision(value, low, high)]
        rows.append((_text(names[row][:120]), *cells))
    intro = (
        f"{words.promise.of_averages} An average is weighted by area, over the part of a region "
        "that has data. It can pass while some of the region does not. "
        f"{sentence_case(average_tally(regions, threshold))}."
    )
    return [
        "<h2>Averages of the regions</h2>",
        f"<p>{_text(intro)}</p>",
        intervals_figure(regions, threshold, names, words),
        _table(("Region", "Its average", "Estimate", "At least", "At most"), rows, 2),
        _cut(most, len(names)),
    ]


def _to_precision(value: float, low: float, high: float) -> list[str]:
    """With the decimals that give the interval's width three figures."""
    if not 0 < high - low < np.inf:
        return [f"{number:.6g}" for number in (value, low, high)]
    decimals = max(0, 2 - int(np.floor(np.log10(high - low))))
    return [f"{number:,.{decimals}f}" for number in (value, low, high)]


def _cut(most: int, count: int) -> str:
    if count <= most:
        return ""
    return (
        f"<p>These are the first {most:,} of {count:,} regions. The regions layer lists them "
        "all.</p>"
    )


def _meaning(words: Wording, several: bool, is_ensemble: bool) -> list[str]:
    scope = "the whole map and all thresholds" if several else "the whole map"
    unknown = (
        "whether these places meet the joint condition"
        if words.promise.is_joint
        else "on which side of the threshold these places lie"
    )
    boundary = (
        "Any one place in a decided area may be wrong too, most likely near its edge."
        if words.promise.tolerance
        else "The true boundary, if there is one, runs through them."
    )
    covers = (
        "The confidence covers the spread between the members, and is about the mean of such "
        "models, not the real future. It does not cover errors that they share, or the scenario."
        if is_ensemble
        else "The confidence covers the variation between the layers, such as from year to year. "
        "It does not cover errors of the model, scenario or sensor that made them."
    )
    return [
        f"The confidence is for {scope} at once. {words.promise.of_map}",
        f"Undecided is not safe. The data cannot tell {unknown}. {boundary}",
        "No data is not safe either. Nothing is claimed there.",
        covers,
        "Boundaries are interpolated between cell centres, so detail finer than a cell means "
        "little.",
    ]


def _settings(record: Mapping[str, Any]) -> str:
    size = "ensemble size" if record["settings"].get("ensemble") else "layers"
    shown = {
        "software": record["software"],
        "inputs": listing(record["inputs"], 50),
        "model": record["model"],
        **({size: record["n"]} if "n" in record else {}),
    }
    shown |= {**record["settings"], "critical value": round(record["a"], 4)}
    if record["tolerance"]:
        shown["critical value with no tolerance"] = shown.pop("critical value")
        for side in ("inner", "outer"):
            shown[f"critical value, {side} set"] = [round(a, 4) for a in record[f"a_{side}"]]
    texts = {name: as_text(value) for name, value in shown.items()}
    rows = [
        (_text(name), _text(text if len(text) < _LONGEST_SETTING else "see the cope_run table"))
        for name, text in texts.items()
    ]
    return _table(("Setting", "Value"), rows, 2)


def _table(head: Sequence[str], rows: Iterable[Sequence[str]], first_number: int) -> str:
    """Cells are HTML already."""

    def line(cells: Sequence[str], tag: str) -> str:
        marks = ("" if column < first_number else ' class="n"' for column in range(len(cells)))
        return (
            "<tr>"
            + "".join(f"<{tag}{mark}>{cell}</{tag}>" for mark, cell in zip(marks, cells))
            + "</tr>"
        )

    body = "".join(line(row, "td") for row in rows)
    return f"<table><thead>{line(head, 'th')}</thead><tbody>{body}</tbody></table>"


def _items(texts: Iterable[str], style: str = "") -> str:
    return f'<ul class="{style}">' + "".join(f"<li>{_text(text)}</li>" for text in texts) + "</ul>"


def _text(text: str) -> str:
    return html.escape(as_text(text))
