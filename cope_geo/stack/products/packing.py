"""The scale, offset and fill that turn a band's stored numbers into values, applied once."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.interfaces import Band
from .offset import UNKNOWN_OFFSET, offset_in_tags
from .product import Packing, Product, SceneFile


def packing_of(
    product: Product,
    name: str,
    band: Band,
    file: SceneFile | None = None,
    *,
    tags: Mapping[str, object] | None = None,
    sample: Array | None = None,
) -> Packing | None:
    """The whole packing of a band, to use in place of the scale and offset in its header.

    It is None for flags and for bands that the product lacks, which are read as any raster is.
    A cube has no `file`, and `tags` are then its attributes. Floats are taken to be unpacked
    already, unless `sample`, some of their stored numbers, shows that they are not.
    """
    own = product.bands.get(product.band(name) or "")
    if own is None:
        return None
    # MODIS and VIIRS state the number to divide by, and GDAL reports it as the scale.
    scale = own.scale if math.isclose(band.scale * own.scale, 1, rel_tol=1e-6) else band.scale
    if scale != 1:
        return replace(own, scale=scale, offset=band.offset)
    if np.dtype(band.dtype).kind == "f" and not _is_packed(sample):
        # A fill value of 0 is a possible reflectance once it is unpacked.
        return Packing(1.0, band.offset, tuple(filter(None, own.fill)), own.units)
    if band.offset:
        return replace(own, offset=own.offset or band.offset * own.scale)
    if file and file.fills_type and np.dtype(band.dtype).kind == "u":
        return Packing(1 / np.iinfo(band.dtype).max, 0.0, (0,))
    if not product.baseline_offset:
        return own
    has_offset, doubt = offset_in_tags({**(tags or {}), **band.tags}), ""
    if file and (has_offset is None or not file.doubt):
        has_offset, doubt = file.has_offset, file.doubt
    elif has_offset is None:
        doubt = UNKNOWN_OFFSET
    return replace(own, offset=product.baseline_offset if has_offset else 0.0, doubt=doubt)


def _is_packed(sample: Array | None) -> bool:
    """Whole numbers beyond any reflectance, as when integers became floats to hold NaN."""
    if sample is None:
        return False
    values = np.asarray(sample)[np.isfinite(sample)]
    return bool((values > 2).any() and (values == np.round(values)).all())
