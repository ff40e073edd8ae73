"""Inputs grouped into scenes, each with its bands and its product."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..one_input import Input, Opener
from ..products import PRODUCTS, Product, SceneFile, products_of, recognise
from ..variable_names import distinct, name_in, stem_of
from .contents import SceneBand, bands_in, is_named_as_flags

# What catalogues call these bands, for scenes of no known product.
SYNONYMS = {"nir": "nir08", "swir1": "swir16", "swir2": "swir22"}


@dataclass(eq=False)
class Scene:
    """The bands of one date and place, or of one cube. `hint` is text that may name the sensor."""

    file: SceneFile | None
    hint: str
    bands: list[SceneBand] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.file.scene if self.file else os.path.basename(self.bands[0].item.name)

    @property
    def made_by(self) -> str:
        return f"{self.file.sensor} {self.file.processing}".strip() if self.file else ""

    @cached_property
    def products(self) -> list[Product]:
        """Several, if the names do not tell which. Only what they agree on is then used."""
        if self.file:
            return [self.file.product] if self.file.product else []
        found = products_of([band.name for band in self.named], self.hint)
        # A stack that names both Landsat 5 and 8 has no one meaning of SR_B4.
        named = [one for one in PRODUCTS if re.search(one.sensors, self.hint, re.I)]
        alike = [one for one in named if any(one.quality == other.quality for other in found)]
        return alike if len(alike) > 1 else found

    @property
    def named(self) -> list[SceneBand]:
        return [band for band in self.bands if not band.is_numbered]

    def find(self, name: str) -> SceneBand | None:
        """By its own name, or by any that the product has for it; at its finest resolution."""
        for spelling in (name, name.lower(), SYNONYMS.get(name.lower())):
            if found := [one for one in self.bands if spelling in (one.name, one.name.lower())]:
                return _finest(found)
        meant = set()
        for product in self.products:
            own = product.band(name)
            meant.add(_finest([one for one in self.named if own and product.band(one.name) == own]))
        return meant.pop() if len(meant) == 1 else None

    def is_flags(self, band: SceneBand) -> bool:
        return is_named_as_flags(band.name) or any(
            product.band(band.name) in product.flags for product in self.products
        )


def band_names(scenes: Sequence[Scene]) -> list[str]:
    return distinct(band.name for scene in scenes for band in scene.bands)


def _finest(bands: Sequence[SceneBand]) -> SceneBand | None:
    return min(bands, key=lambda band: band.cell or 0, default=None)


def find_scenes(opened: Opener, files: Sequence[Input], wanted: Sequence[str]) -> list[Scene]:
    """`wanted` are names of bands, which tell where a band's name stands in a file's."""
    # Layers of one file, as QGIS gives them, are all found in that file.
    files = list({one.name if one.array is None else id(one): one for one in files}.values())
    known = [None if item.array is not None else recognise(item.name) for item in files]
    sizes = Counter(file.scene for file in known if file)
    scenes, lone = _Scenes(), []
    for item, file in zip(files, known):
        opened.check()
        if file and file.band and (sizes[file.scene] > 1 or _is_own_band(file)):
            scenes.add(file.scene, file, "", SceneBand(file.band, item, cell=file.cell))
            continue
        bands, hint = bands_in(opened.backend, item)
        named = [band for band in bands if not band.is_numbered]
        if file:
            whole = [SceneBand(file.band, item)] if not named else []
            scenes.add(file.scene, file, "", *whole, *bands)
        elif len(named) > 1 or (item.array is not None and not named):
            scenes.add(id(item), None, f"{os.path.basename(item.name)} {hint}", *bands)
        elif item.array is not None:
            scenes.add(item.name, None, hint, *bands)
        else:
            lone.append((named[0] if named else SceneBand("", item), [] if named else bands, hint))
    for (band, numbered, hint), (name, key) in zip(
        lone, _by_name([one[0] for one in lone], wanted)
    ):
        hint = f"{os.path.basename(band.item.name)} {hint}"
        scenes.add(key, None, hint, replace(band, name=name), *numbered)
    place = {id(item): at for at, item in enumerate(files)}
    return sorted(scenes.all, key=lambda scene: place[id(scene.bands[0].item)])


def _is_own_band(file: SceneFile) -> bool:
    return bool(file.product and file.product.band(file.band))


class _Scenes:
    """A band that a scene has already starts another, so that a repeat is never dropped unseen."""

    def __init__(self) -> None:
        self.all: list[Scene] = []
        self._by_key: dict[Hashable, list[Scene]] = {}

    def add(self, key: Hashable, file: SceneFile | None, hint: str, *bands: SceneBand) -> None:
        if not bands:
            return
        alike, first = self._by_key.setdefault(key, []), (bands[0].name, bands[0].cell)
        free = (one for one in alike if first not in [(b.name, b.cell) for b in one.bands])
        scene = next(free, None)
        if scene is None:
            scene = Scene(file, hint)
            alike.append(scene)
            self.all.append(scene)
        scene.bands += bands


def _by_name(bands: Sequence[SceneBand], wanted: Sequence[str]) -> list[tuple[str, Hashable]]:
    """For files of one band: its name, and the path without that name, which a scene shares."""
    paths = [band.item.name for band in bands]
    differing = _differing([name_in(stem_of(path)) for path in paths])
    sought = {name.lower() for name in wanted}
    found: dict[int, tuple[str, Hashable]] = {}
    for at, band in enumerate(bands):
        for names in (sought, {band.name.lower()}):
            if cut := next((cut for cut in _cuts(paths[at]) if cut[0].lower() in names), None):
                found.setdefault(at, cut)
    keys = {key for _, key in found.values()}
    for at, band in enumerate(bands):
        if at not in found:
            cuts = list(_cuts(paths[at]))
            fitting = [cut for cut in cuts if cut[1] in keys and name_in(cut[0])]
            fitting += [cut for cut in cuts if cut[0] == differing[at]]
            name, key = fitting[0] if fitting else (differing[at], paths[at])
            found[at] = band.name if band.name.lower() in sought else name or band.name, key
    return [found[at] for at in range(len(bands))]


def _cuts(path: str) -> Iterator[tuple[str, Hashable]]:
    """Each run of words in a file's name, the longest first, and then its folder's whole name.

    With each comes the rest of the path, less any folder of that same name.
    """
    folders, stem = re.split(r"[\\/]", path)[:-1], stem_of(path)
    words = list(re.finditer(r"[^\W_]+", stem))
    spans = [(a.start(), b.end()) for at, a in enumerate(words) for b in words[at:]]
    runs = [
        (stem[start:end], stem[:start], stem[end:])
        for start, end in sorted(spans, key=lambda span: (span[0] - span[1], -span[0]))
    ]
    for name, *rest in runs + [(folder, stem) for folder in folders[-1:]]:
        yield name, (*(one for one in folders if one.lower() != name.lower()), *rest)


def _differing(names: Sequence[str]) -> list[str]:
    """Without the words that all have at the start or the end: red for site_red_v2."""
    parts = [re.split(r"([\W_]+)", name) for name in names]
    for end in (0, -1):
        while parts and min(map(len, parts)) > 2 and len({one[end] for one in parts}) == 1:
            parts = [one[:-2] if end else one[2:] for one in parts]
    return ["".join(one) for one in parts]
