"""An index of each scene's bands, by name or as an expression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...base.errors import CopeError, listing, option
from ..one_input import Input, Opener
from ..options import Reading
from ..source import Source
from ..time.calendars import Calendar, Date, Stamp
from ..values.statistic import Statistic
from .decoding import is_plain_integer
from .deriving import complete, derived, found, real_values, warn_of_changed_meaning
from .expression import Expression, parse
from .grouping import SYNONYMS, Scene, band_names, find_scenes
from .indices import INDICES, Index
from .quality import own_rule, rules_for
from .readers import Computed


def index_sources(
    opened: Opener, files: Sequence[Input], reading: Reading
) -> tuple[list[Source], bool]:
    """A source for each scene, and whether a quality mask acts on any."""
    if reading.variable:
        raise CopeError(
            f"{option('index')} chooses the bands itself. Leave {option('variable')} out."
        )
    text, notes = (reading.index or "").strip(), opened.notes
    index = INDICES.get(text.upper())
    formula, rule = parse(index.formula if index else text, "index"), own_rule(reading.quality)
    name = text.upper() if index else formula.text
    wanted = [name, *formula.names, *(rule.names if rule else ()), *SYNONYMS.values()]
    scenes = find_scenes(opened, files, wanted)
    formulas = [
        parse(name, "index") if index and _comes_ready(scene, name, formula) else formula
        for scene in scenes
    ]
    _check_bands(scenes, formulas, name, index)
    warn_of_changed_meaning(scenes, formula.names, notes)
    is_raw = formula in formulas or any(_is_delivered(scene, name) for scene in scenes)
    rules = rules_for(scenes, reading.quality, notes, expects_flags=is_raw)
    sources = []
    for at in complete(scenes, [one.names for one in formulas], rules, notes):
        scene, own = scenes[at], formulas[at]
        bands = {band: real_values(opened, scene, found(scene, band)) for band in own.names}
        if index and own is formula:
            _check_scaled(bands, name, index)
            notes.remark(_in_words(scene, name, formula, index))
        is_one_band = isinstance(own.tree, str)
        computed = Computed(own, {}, is_normalised=bool(index and index.is_normalised))
        source = derived(opened, scene, bands, None if is_one_band else computed, rules[at])
        units = source.units if is_one_band and not index else ""
        sources.append(_as_quantity(source, scene, name, units, opened.options.dated))
    return sources, any(rules)


def _comes_ready(scene: Scene, name: str, formula: Expression) -> bool:
    """A product's own index is used. A file of the user's is used if the bands are not there."""
    has_bands = all(map(scene.find, formula.names))
    return bool(scene.find(name)) and (_is_delivered(scene, name) or not has_bands)


def _is_delivered(scene: Scene, name: str) -> bool:
    return any(product.band(name) for product in scene.products)


def _check_bands(
    scenes: Sequence[Scene], formulas: Sequence[Expression], name: str, index: Index | None
) -> None:
    """Refuse a band that no scene has."""
    held = {band for scene, own in zip(scenes, formulas) for band in own.names if scene.find(band)}
    missing = [band for band in formulas[0].names if band not in held] if scenes else [name]
    if not missing or any(all(map(s.find, own.names)) for s, own in zip(scenes, formulas)):
        return
    names = band_names(scenes)
    offer = f"The bands are {listing(names, 30)}." if names else "The inputs name no bands."
    products = scenes[0].products if scenes else []
    if index is None:
        raise CopeError(
            f"{option('index')} uses the band {missing[0]!r}, which no scene has. {offer} Give an "
            f"expression of bands, or one of {listing(one.lower() for one in INDICES)}."
        )
    if len(products) == 1 and all(map(products[0].band, missing)):
        raise CopeError(
            f"{name} needs {listing(f'{products[0].band(one)} ({one})' for one in missing)}, which "
            f"no scene has. {offer} Add what is missing."
        )
    raise CopeError(
        f"{name} needs the band for {listing(missing)}, and the names do not say which that is. "
        f"{offer} Set {option('index')} to {index.formula}, with the names of your bands in it."
    )


def _check_scaled(bands: Mapping[str, Source], name: str, index: Index) -> None:
    if not index.is_normalised and any(map(is_plain_integer, bands.values())):
        raise CopeError(
            f"{name} needs reflectance from 0 to 1, but the bands hold whole numbers with no "
            f"scale. If 10000 stands for 1, set {option('index')} to "
            f"{index.formula.replace('+ 1)', '+ 10000)')}."
        )


def _in_words(scene: Scene, name: str, formula: Expression, index: Index) -> str:
    bands = {role: found(scene, role).name for role in formula.names}
    meant = [f"{role} = {band}" for role, band in bands.items() if role != band.lower()]
    return (
        f"{name} is {formula.text}"
        + (f", with {listing(meant)}" if meant else "")
        + (f" for {scene.products[0].name}." if len(scene.products) == 1 else ".")
        + " Values beyond -1 and 1 count as missing." * index.is_normalised
    )


def _as_quantity(source: Source, scene: Scene, name: str, units: str, dated: bool) -> Source:
    if scene.file and source.count == 1 and dated:
        day = scene.file.date
        stamps = [Stamp(Date(day.year, day.month, day.day))]
        source = replace(source, stamps=stamps, calendar=Calendar(), why_undated="")
    return replace(
        source,
        variable=name,
        long_name="",
        standard_name="",
        units=units,
        units_metadata="",
        statistic=Statistic(),
    )
