"""How a band's stored numbers are read: by its product's packing, or as flags."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.interfaces import Band
from ..cf.select import labels_of
from ..cf.source import ArrayReader
from ..probing import Probe
from ..products import Packing, packing_of, recognise
from ..raster.source import RasterReader
from ..source import Source
from ..values.decoder import Decoder
from ..values.findings import Findings
from .contents import SceneBand
from .expression import Expression
from .grouping import Scene
from .readers import ByStep

_SAMPLED_READS = 32
_OF_OFFSET = re.compile("processing_baseline|boa_(add_)?offset", re.I)


def stored_as(source: Source) -> tuple[Band, Mapping[str, Any]]:
    """The type, scale and offset that the input states, and the attributes of its file."""
    reader = source.reader
    if isinstance(reader, RasterReader):
        header, decoder = reader.file.header, reader.decoders[0]
        band, tags = header.bands[reader.bands[0]], header.tags
    elif isinstance(reader, ArrayReader):
        variable, decoder = reader.file.variables[reader.name], reader.decoder
        band, tags = Band(variable.dtype, tags=variable.attrs), reader.file.attrs
    else:
        return Band(np.float64), {}
    return replace(band, scale=decoder.scale, offset=decoder.offset), tags


def is_plain_integer(source: Source) -> bool:
    band = stored_as(source)[0]
    return np.dtype(band.dtype).kind in "iu" and (band.scale, band.offset) == (1, 0)


def packings_in(scene: Scene, band: SceneBand, source: Source) -> list[Packing]:
    """One for all steps, or one for each; none unless the scene's possible products agree."""
    products = [one for one in scene.products if one.band(band.name) in one.bands]
    if band.is_numbered or not products:
        return []
    (stored, tags), file = stored_as(source), scene.file
    if file and products[0].baseline_offset:
        file = recognise(band.item.name, tags)
    is_doubtful = np.dtype(stored.dtype).kind == "f" and stored.scale == 1
    sample = _sample(source) if is_doubtful else None
    own = products[0].bands[products[0].band(band.name) or ""]
    if sample is not None and np.median(np.abs(sample)) > 2**16 * own.scale + abs(own.offset):
        sample = np.round(sample)  # too large to be unpacked: stored numbers that were resampled
    packings = []
    for said in _tags_of_steps(source):
        one_step = replace(stored, tags={**stored.tags, **said})
        first, *others = (
            packing_of(one, band.name, one_step, file, tags=tags, sample=sample) for one in products
        )
        if not first or any(one and one.scale != first.scale for one in others):
            return []
        packings.append(first)
    return packings


def _tags_of_steps(source: Source) -> list[dict[str, str]]:
    """A cube that was built from a catalogue has each scene's properties as coordinates."""
    reader = source.reader
    if not isinstance(reader, ArrayReader):
        return [{}]
    columns = {
        name: labels_of(reader.file, name)
        for name, variable in reader.file.variables.items()
        if _OF_OFFSET.search(name) and variable.dims in ((), (reader.steps.dim,))
    }
    return [
        {name: labels[step % len(labels)] for name, labels in columns.items()}
        for step in range(source.count if columns else 1)
    ]


def _sample(source: Source) -> Array | None:
    windows, rng = Probe([source]).windows, np.random.default_rng(0)
    steps = rng.permutation(source.count).tolist()
    for turn in range(min(_SAMPLED_READS, len(windows) * len(steps))):
        step, window = steps[turn % len(steps)], windows[turn % len(windows)]
        values = source.read([step], window, Findings())
        if (held := values[np.abs(values) > 0]).size:
            return held
    return None


def unpacked(source: Source, packings: Sequence[Packing]) -> Source:
    sources = {packing: _unpacked(source, packing) for packing in packings}
    if len(sources) == 1:
        return sources[packings[0]]
    return replace(source, reader=ByStep([sources[packing].reader for packing in packings]))


def _unpacked(source: Source, packing: Packing) -> Source:
    """Bands of one file that state packings of their own keep them."""
    first = stored_as(source)[0]

    def change(decoder: Decoder) -> Decoder:
        decoder = replace(decoder, fills=(*decoder.fills, *packing.fill), doubts_zero=False)
        if (decoder.scale, decoder.offset) not in ((first.scale, first.offset), (1, 0)):
            return decoder
        return replace(decoder, scale=packing.scale, offset=packing.offset, watch=None)

    return _redecoded(source, change)


def as_flags(source: Source) -> Source:
    """As stored, since a no-data tag on flags often hides a code that has a meaning."""
    source = replace(source, holds_flags=True)
    return _redecoded(source, lambda decoder: Decoder(signedness=decoder.signedness))


def as_verdicts(source: Source, rule: Expression) -> Source:
    """What a rule of this one band of flags gives."""
    return _redecoded(source, lambda old: _Verdicts(signedness=old.signedness, rule=rule))


@dataclass(frozen=True)
class _Verdicts(Decoder):
    """Looks up each code's verdict, which is faster than working it out for every cell."""

    rule: Any = None

    def __call__(self, raw: Array, findings: Findings, sample: slice | None = None) -> Array:
        if raw.dtype.kind in "iu" and raw.dtype.itemsize <= 2 and raw.dtype.isnative:
            size = raw.dtype.itemsize
            table = _table(self.rule, self.signedness or raw.dtype.kind, size)
            return table.take(raw.view(f"u{size}"), mode="wrap")
        verdicts: Array = self.rule({self.rule.names[0]: super().__call__(raw, findings)})
        return verdicts.astype(np.float32, copy=False)


@lru_cache(maxsize=16)
def _table(rule: Expression, kind: str, size: int) -> Array:
    codes = np.arange(256**size, dtype=f"u{size}").view(f"{kind}{size}")
    return rule({rule.names[0]: codes.astype(np.float32)}).astype(np.float32)


def can_be_redecoded(source: Source) -> bool:
    return isinstance(source.reader, (RasterReader, ArrayReader))


def _redecoded(source: Source, change: Callable[[Decoder], Decoder]) -> Source:
    reader = source.reader
    if isinstance(reader, RasterReader):
        reader = replace(reader, decoders=[change(one) for one in reader.decoders])
    elif isinstance(reader, ArrayReader):
        reader = replace(reader, decoder=change(reader.decoder))
    return replace(source, reader=reader)
