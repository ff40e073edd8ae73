"""One source from the bands of each scene."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...base.errors import CopeError, counted, listing, option
from ...base.notes import Notes
from ..one_input import Opener
from ..products import Packing
from ..source import Reader, Source
from ..variable_names import distinct
from . import decoding
from .aligning import align
from .contents import SceneBand
from .expression import Expression
from .grouping import Scene
from .readers import Computed, Masked


def open_band(opened: Opener, band: SceneBand) -> Source:
    source = opened(band.item, band.variable, **band.select)
    is_picked = band.select or not source.variable
    return replace(source, variable=band.name) if is_picked else source


def real_values(opened: Opener, scene: Scene, band: SceneBand) -> Source:
    """A band with its product's scale, offset and fill."""
    source = open_band(opened, band)
    if scene.is_flags(band):
        return decoding.as_flags(source)
    packings = decoding.packings_in(scene, band, source)
    if not packings:
        return source
    return replace(with_packings(scene, source, packings, opened.notes), units=packings[0].units)


def with_packings(
    scene: Scene, source: Source, packings: Sequence[Packing], notes: Notes
) -> Source:
    for packing in dict.fromkeys(packings):
        _note_packing(scene, packing, notes)
    return decoding.unpacked(source, packings)


def _note_packing(scene: Scene, packing: Packing, notes: Notes) -> None:
    if packing.doubt:
        notes.warn(packing.doubt)
    if (packing.scale, packing.offset) != (1, 0):
        scale = f" × {packing.scale:g}" * (packing.scale != 1)
        offset = f" {'-' if packing.offset < 0 else '+'} {abs(packing.offset):g}"
        whose = " or ".join(product.name for product in scene.products)
        if scene.products[0].baseline_offset and packing.offset:
            whose += " from processing baseline 04.00"
        notes.remark(
            f"{whose} was read as the stored number{scale}{offset * bool(packing.offset)}."
        )


def complete(
    scenes: Sequence[Scene],
    needs: Sequence[Sequence[str]],
    rules: Sequence[Expression | None],
    notes: Notes,
) -> list[int]:
    """The scenes that have the bands which they need, and those of their quality rules."""
    lacking = [
        [name for name in (*names, *(rule.names if rule else ())) if not scene.find(name)]
        for scene, names, rule in zip(scenes, needs, rules)
    ]
    short = [f"{one.name} (no {listing(names)})" for one, names in zip(scenes, lacking) if names]
    only_flags = any(names and not set(names) & set(need) for names, need in zip(lacking, needs))
    remedy = "Add the missing files" + (
        f", or set {option('quality')} to none to do without a mask." if only_flags else "."
    )
    if len(short) == len(scenes):
        raise CopeError(
            f"No scene has all the bands that are needed: {listing(short, 3)}. {remedy}"
        )
    if short:
        notes.warn(
            f"{counted(len(short), 'scene')} lacked a band and stayed out: {listing(short, 3)}. "
            f"{remedy}"
        )
    return [at for at, names in enumerate(lacking) if not names]


def derived(
    opened: Opener,
    scene: Scene,
    values: Mapping[str, Source],
    formula: Computed | None,
    rule: Expression | None,
) -> Source:
    """`formula` awaits `values` as its bands. Without one, there is just one band."""
    flags = _bands_of_rule(opened, scene, rule) if rule else {}
    bands = [*values.values(), *flags.values()]
    source = bands[0]
    if formula or rule:
        source, aligned = align(bands, opened.notes)
        reader: Reader = aligned[0]
        if formula:
            reader = replace(formula, bands=dict(zip(values, aligned)))
            source = replace(source, holds_flags=False)
        if rule:
            of_rule = dict(zip(flags, aligned[len(values) :]))
            reader = Masked(reader, of_rule.get("") or Computed(rule, of_rule))
        source = replace(source, reader=reader)
    # Where file names do not give the product, bands that are not read may help to tell it.
    names = [band.name for band in bands] + [b.item.name for b in scene.bands if not scene.file]
    return replace(source, made_by=scene.made_by, made_from=tuple(dict.fromkeys(names)))


def _bands_of_rule(opened: Opener, scene: Scene, rule: Expression) -> dict[str, Source]:
    """By name; or under no name, one band of flags that gives the rule's verdicts itself."""
    sources = {}
    for name in rule.names:
        band = found(scene, name)
        source = open_band(opened, band)
        is_measured = any(one.band(band.name) in one.bands for one in scene.products)
        if not scene.is_flags(band) and (is_measured or not decoding.is_plain_integer(source)):
            sources[name] = real_values(opened, scene, band)
        elif len(rule.names) == 1 and decoding.can_be_redecoded(source):
            sources[""] = decoding.as_verdicts(source, rule)
        else:
            sources[name] = decoding.as_flags(source)
    return sources


def found(scene: Scene, name: str) -> SceneBand:
    band = scene.find(name)
    if band is None:  # `complete` has left such scenes out
        raise LookupError(name)
    return band


def warn_of_changed_meaning(scenes: Sequence[Scene], names: Sequence[str], notes: Notes) -> None:
    """SR_B4 is red on Landsat 8, and near infrared on Landsat 5."""
    products = list(dict.fromkeys(s.products[0] for s in scenes if len(s.products) == 1))
    for name in names:
        roles = distinct(
            next(
                (role for role, band in one.roles.items() if band == one.band(name)), "another band"
            )
            for one in products
            if one.band(name)
        )
        if len(roles) > 1:
            notes.warn(
                f"{name} is {roles[0]} in some scenes and {roles[1]} in others, so a change may be "
                "false. Name bands by what they measure: blue, green, red, nir, swir1 or swir2."
            )
