"""What is known of a product, and of one of its files."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

# The resolution and period that MODIS and VIIRS put before a band, or Sentinel-2 after it.
_SAMPLING = re.compile(
    r"^_*(?:\d+_?k?m|cmg_0_05_deg)_(?:16_days|monthly)_|_[126]0m$|(?<=^b)0(?=\d)"
)


@dataclass(frozen=True)
class Packing:
    """A value is its stored number times `scale`, plus `offset`. Numbers in `fill` are missing.

    `doubt` is a warning for the user, where the files do not settle the offset.
    """

    scale: float = 1.0
    offset: float = 0.0
    fill: tuple[float, ...] = ()
    units: str = ""
    doubt: str = ""


@dataclass(frozen=True, eq=False)
class Product:
    """`bands` hold measurements and `flags` hold codes, which are never scaled or averaged.

    `roles` gives the band for blue, green, red, nir, swir1 and swir2, and for an index that comes
    ready, such as ndvi. `good` is an expression of the band `quality`, and `drops` says in words
    what fails it. `marks` are bands whose names alone point to the product, and `sensors` is a
    pattern for its sensors in a name. `baseline_offset` is added from Sentinel-2's baseline 04.00.
    """

    name: str
    bands: Mapping[str, Packing]
    roles: Mapping[str, str]
    quality: str
    good: str
    drops: str
    flags: tuple[str, ...]
    marks: tuple[str, ...]
    sensors: str
    aliases: Mapping[str, str] = field(default_factory=dict)
    baseline_offset: float = 0.0

    def band(self, name: str) -> str | None:
        """The product's own name for a band: SR_B4 for B4, B04, sr_b4 or red."""
        own = {band: band for band in (*self.bands, *self.flags)}
        known = {**self.roles, **self.aliases, **own}
        return {_plain(alias): band for alias, band in known.items()}.get(_plain(name))


@dataclass(frozen=True)
class SceneFile:
    """What a file's name, folder and metadata say of it.

    `product` is None for a scene that has no rules here, such as Landsat Level 1. All files of one
    scene share `scene`. `band` is the product's own name for it, or else as the file names it, and
    is empty for a file of a whole scene. `cell` is in metres. `processing` is in words, such as
    "Collection 2" or "baseline 04.00", and is empty if unknown. `has_offset` says whether the
    product's `baseline_offset` is still to be added, and `doubt` is a warning if that was assumed.
    `fills_type` says that reflectance from 0 to 1 was stretched over the whole integer type.
    """

    product: Product | None
    sensor: str
    tile: str
    date: datetime.date
    scene: str
    band: str
    cell: float | None = None
    processing: str = ""
    has_offset: bool = False
    doubt: str = ""
    fills_type: bool = False


@lru_cache(maxsize=1024)
def _plain(name: str) -> str:
    words = re.sub(r"[\W_]+", "_", name.lower()).strip("_")
    return _SAMPLING.sub("", re.sub(r"^(?:sr_)?b(?:and)?_?(?=\d)", "b", words))
