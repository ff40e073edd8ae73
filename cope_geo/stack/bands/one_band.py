"""One band of each scene as it is, but for its quality mask and a change in its packing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...base.errors import CopeError, listing, option
from ..cf.source import ArrayReader
from ..one_input import Input, Opener
from ..options import Reading
from ..products import recognise
from ..raster.source import RasterReader
from ..source import Source
from ..variable_names import distinct, stem_of
from . import decoding
from .contents import SceneBand, array_bands, is_named_as_flags, raster_bands
from .deriving import complete, derived, found, open_band, warn_of_changed_meaning, with_packings
from .grouping import Scene, band_names, find_scenes
from .indices import INDICES
from .quality import as_term, own_rule, rules_for, warn_of_unused


def may_be_scenes(files: Sequence[Input], reading: Reading) -> bool:
    """By names alone, so that other inputs are not opened twice."""
    return bool(own_rule(reading.quality)) or any(
        is_named_as_flags(stem_of(item.name)) or recognise(item.name)
        if item.array is None
        else any(is_named_as_flags(band.name) for band in array_bands(item, item.array))
        for item in files
    )


def has_flags(source: Source) -> bool:
    """Whether the file that a source reads holds a quality band too."""
    reader, item = source.reader, Input(source.name)
    bands = []
    if isinstance(reader, RasterReader):
        bands = raster_bands(item, reader.file.header)
    elif isinstance(reader, ArrayReader):
        bands = array_bands(item, reader.file)
    return len(bands) > 1 and any(is_named_as_flags(band.name) for band in bands)


def band_sources(
    opened: Opener, files: Sequence[Input], reading: Reading
) -> tuple[list[Source], bool] | None:
    """A source for each scene, and whether a quality mask acts on any.

    It is None if the inputs are not the bands of scenes, or no one band is asked for.
    """
    rule, notes = own_rule(reading.quality), opened.notes
    picked = distinct(item.variable or "" for item in files if item.array is None)
    asked = reading.variable or (picked[0] if len(picked) == 1 else None)
    scenes = find_scenes(opened, files, [*filter(None, [asked]), *(rule.names if rule else ())])
    asked = asked or _selected(scenes, reading)
    flags = distinct(band.name for one in scenes for band in one.named if one.is_flags(band))
    has_company = any(len(one.named) > 1 for one in scenes)
    if not (rule or (flags and has_company) or any(one.file for one in scenes)):
        return None
    name = _chosen(scenes, asked, [*flags, *(rule.names if rule else ())], reading)
    if name is None:
        if rule:
            raise CopeError(
                f"{option('quality')} masks one band or an index. Set {option('variable')} to one "
                f"of {listing(band_names(scenes), 30) or 'the bands'}, or set {option('index')}."
            )
        if reading.quality.strip().lower() == "auto" and has_company:
            warn_of_unused(flags, notes)
        return None
    is_flags = any((band := one.find(name)) and one.is_flags(band) for one in scenes)
    quality = "none" if is_flags and not rule else reading.quality
    warn_of_changed_meaning(scenes, [name], notes)
    rules = rules_for(scenes, quality, notes, expects_flags=False)
    sources = []
    for at in complete(scenes, [[name]] * len(scenes), rules, notes):
        source = _in_its_own_units(opened, scenes[at], found(scenes[at], name))
        sources.append(derived(opened, scenes[at], {name: source}, None, rules[at]))
    return sources, any(rules)


def _selected(scenes: Sequence[Scene], reading: Reading) -> str | None:
    """The band that `select` picks by its label along a dimension."""
    bands = (band for scene in scenes[:1] for band in scene.named)
    picks = reading.select or {}
    return next((b.name for b in bands if any(picks.get(dim) == b.name for dim in b.select)), None)


def _chosen(
    scenes: Sequence[Scene], asked: str | None, flags: Sequence[str], reading: Reading
) -> str | None:
    """The band that was asked for, or the only one besides the flags."""
    names = band_names(scenes)
    are_bands = any(
        len({band.name for band in one.named if not one.is_flags(band)}) > 1 for one in scenes
    )
    if asked:
        if any(one.find(asked) for one in scenes):
            return asked
        is_part = any(asked.lower() in name.lower() for name in names)
        if asked.upper() in INDICES and are_bands and not is_part:
            raise CopeError(
                f"The scenes hold the bands {listing(names, 30)}, and no {asked}. To compute it, "
                f"leave {option('variable')} out and set {option('index')} to {asked.lower()}."
            )
        return None
    others = {band.name for one in scenes for band in one.named if band not in map(one.find, flags)}
    if len(others or names) == 1:
        return next(iter(others or names))
    # Other names may be those of tiles or of replicates, which `check_one_variable` tells apart.
    is_sure = flags or any(one.band(name) for one in scenes[0].products for name in names)
    if are_bands and is_sure and reading.dates is None and not reading.select:
        raise CopeError(
            f"The scenes hold the bands {listing(names, 30)}. Set {option('index')} to ndvi, to "
            f"another index or to an expression of bands, or choose one with {option('variable')}."
        )
    return None


def _in_its_own_units(opened: Opener, scene: Scene, band: SceneBand) -> Source:
    """A threshold is meant in the file's units, so a scale that it does not state stays out."""
    source = open_band(opened, band)
    packings = decoding.packings_in(scene, band, source)
    if not packings:
        return replace(source, holds_flags=source.holds_flags or scene.is_flags(band))
    if decoding.stored_as(source)[0].scale == 1 and packings[0].scale != 1:
        shifts = bool(scene.products[0].baseline_offset)
        packings = [
            replace(one, scale=1.0, offset=round(one.offset / one.scale) * shifts)
            for one in packings
        ]
        opened.notes.remark(
            f"{band.name} was not scaled, so the threshold is in stored numbers. For real values, "
            f"set {option('index')} to {as_term(band.name)}, in place of {option('variable')}."
        )
    return with_packings(scene, source, packings, opened.notes)
