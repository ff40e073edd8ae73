"""The indices that are known by name."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ..products import Product
from .expression import parse


@dataclass(frozen=True)
class Index:
    """One that `is_normalised` passes -1 or 1 only where a reflectance is below 0."""

    formula: str
    is_normalised: bool = True


INDICES = {
    "NDVI": Index("(nir - red) / (nir + red)"),
    "EVI": Index("2.5 * (nir - red) / (nir + 6 * red - 7.5 * blue + 1)", is_normalised=False),
    "NBR": Index("(nir - swir2) / (nir + swir2)"),
    "NDWI": Index("(green - nir) / (green + nir)"),  # McFeeters (1996), for open water
    "NDMI": Index("(nir - swir1) / (nir + swir1)"),
}


def indices_of(product: Product, bands: Iterable[str]) -> list[str]:
    """Those that these bands of a product give, as `index` spells them."""
    held = set(map(product.band, bands)) - {None}
    return [
        name.lower()
        for name, index in INDICES.items()
        if product.band(name) in held
        or held.issuperset(map(product.band, parse(index.formula, "index").names))
    ]
