"""QGIS styles (QML) for every layer, readable from QGIS 3.22 on."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ..result.result import Result
from ..vector.outlines import CLASSES, CONTOUR
from ..vector.regions import VERDICTS
from .palette import FILLS, HATCH, HATCHED, LINES, OUTLINE, rgb
from .style_extras import attribute, names_on_map, readable_fields
from .wording import wording

Entry = tuple[str, str, str]  # the field's value, the label, the symbol's layers
_HATCHING = r'<layer class="LinePatternFill".*?</symbol></layer>'


def layer_style(
    result: Result,
    layer: str,
    fields: Mapping[str, str],
    geometry_type: str = "Polygon",
    label: str | None = None,
) -> str:
    """`fields` gives the name in the layer of each of ours, by its usual name.

    `label` is the field whose values are written on the map.
    """
    renderer = _for_geometry(_renderer(result, layer, fields), geometry_type)
    return (
        '<!DOCTYPE qgis>\n<qgis version="3.22.0" '
        f'styleCategories="Symbology|Labeling|Fields|Forms" labelsEnabled="{int(bool(label))}">\n'
        f"{renderer}{names_on_map(label, geometry_type) if label else ''}"
        f"{readable_fields(fields)}</qgis>\n"
    )


def _renderer(result: Result, layer: str, fields: Mapping[str, str]) -> str:
    thresholds, threshold_field = result.thresholds, fields["threshold"]
    field = fields.get("verdict", fields.get("class"))
    groups = [_entries(result, layer, threshold) for threshold in thresholds]
    if field and len(thresholds) == 1:
        renderer = f'type="categorizedSymbol" attr="{attribute(field)}"'
        legend = "<categories>" + "".join(
            f'<category value="{value}" label="{_legend_text(label)}" '
            f'symbol="{number}" render="true"/>'
            for number, (value, label, _) in enumerate(groups[0])
        ) + "</categories>"  # fmt: skip
    else:
        renderer = 'type="RuleRenderer"'
        rules: list[str] = []
        for threshold, entries in zip(thresholds, groups):
            for value, label, _ in entries:
                test = (
                    f'abs("{threshold_field}" - ({threshold!r})) <= '
                    f"{1e-12 * abs(threshold) + 1e-15!r}"
                )
                test += f" AND \"{field}\" = '{value}'" if field else ""
                # The classes of several thresholds cover each other, so only the first's are shown.
                hidden = ' checkstate="0"' if field and threshold != thresholds[0] else ""
                rules.append(
                    f'<rule key="r{len(rules)}" symbol="{len(rules)}" filter="{attribute(test)}" '
                    f'label="{_legend_text(label)}"{hidden}/>'
                )
        legend = f'<rules key="root">{"".join(rules)}</rules>'
    kind = "line" if layer == CONTOUR else "fill"
    return _with_symbols(
        renderer, legend, kind, [layers for entries in groups for _, _, layers in entries]
    )


def _for_geometry(style: str, geometry_type: str) -> str:
    """A style of polygons, suited to a layer of that type."""
    if "Point" in geometry_type:
        return _as_markers(style)
    return _as_lines(style) if "LineString" in geometry_type else style


def _as_markers(style: str) -> str:
    """The same style for a layer of points."""
    style = re.sub(_HATCHING, "", style)
    return style.replace('type="fill"', 'type="marker"').replace(
        'class="SimpleFill"', 'class="SimpleMarker"'
    )


def _as_lines(style: str) -> str:
    """Each fill becomes a line of its colour on a dark casing, since some colours are pale."""

    def cased(fill: re.Match[str]) -> str:
        colour = "#" + bytes(map(int, fill[1].split(",")[:3])).hex()
        return _line(OUTLINE, 1.2).replace('locked="0"', 'locked="1"') + _line(colour, 0.8)

    fills = r'<layer class="SimpleFill".*?name="color" value="(.*?)".*?</layer>'
    return re.sub(fills, cased, re.sub(_HATCHING, "", style)).replace('type="fill"', 'type="line"')


def _entries(result: Result, layer: str, threshold: float) -> list[Entry]:
    words = wording(result, threshold)
    if layer == "classes":
        return [(name, words.labels[name], _fill(name, outlined=False)) for name in CLASSES]
    if layer == "regions":
        return [(name, words.verdict_labels[name], _fill(name, outlined=True)) for name in VERDICTS]
    colour = LINES[layer]
    if layer == CONTOUR:
        return [("", words.labels[layer], _line(colour, 0.3))]
    outline = _layer(
        "SimpleFill",
        color=_colour(colour, 0),
        style="no",
        outline_color=_colour(colour),
        outline_width=0.4,
        outline_style="solid",
    )
    return [("", words.labels[layer], outline)]


def _fill(name: str, *, outlined: bool) -> str:
    layers = _layer(
        "SimpleFill",
        color=_colour(FILLS[name]),
        style="solid",
        outline_color=_colour(OUTLINE),
        outline_style="solid" if outlined else "no",
        outline_width=0.2,
        size=3,
    )
    if name in HATCHED:
        strokes = f'<symbol type="line" name="@hatch" alpha="1">{_line(HATCH, 0.15)}</symbol>'
        layers += _layer("LinePatternFill", strokes, angle=45, distance=1.6, distance_unit="MM")
    return layers


def _line(colour: str, width: float) -> str:
    return _layer(
        "SimpleLine",
        line_color=_colour(colour),
        line_width=width,
        line_width_unit="MM",
        line_style="solid",
    )


def _layer(kind: str, inner: str = "", **options: object) -> str:
    listed = "".join(
        f'<Option type="QString" name="{name}" value="{value}"/>' for name, value in options.items()
    )
    return (
        f'<layer class="{kind}" enabled="1" pass="0" locked="0"><Option '
        f'type="Map">{listed}</Option>{inner}</layer>'
    )


def _colour(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, (*rgb(colour), alpha)))


def _with_symbols(renderer: str, legend: str, kind: str, symbols: Sequence[str]) -> str:
    drawn = "\n".join(
        f'<symbol type="{kind}" name="{number}" '
        f'alpha="1">{layers.replace("@hatch", f"@{number}@1")}</symbol>'
        for number, layers in enumerate(symbols)
    )
    return f"<renderer-v2 {renderer}>\n{legend}\n<symbols>\n{drawn}\n</symbols>\n</renderer-v2>\n"


def _legend_text(text: str) -> str:
    """A print layout would evaluate what follows [%, so an invisible joiner parts the two."""
    return attribute(re.sub(r"[\t\n\r]", " ", text).replace("[%", "[\u2060%"))
