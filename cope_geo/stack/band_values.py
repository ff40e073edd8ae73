"""How the stored numbers of a raster's band become values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..backend import Band, RasterHeader
from .source import ReadOptions
from .values import Decoder, decoder_from_attributes, numbers_in


def tag_of(header: RasterHeader, band: Band, key: str) -> str:
    return band.tags.get(key) or header.tags.get(key) or ""


def band_decoder(header: RasterHeader, band: Band, options: ReadOptions) -> Decoder:
    """GDAL's own scale and no-data value come first; CF tags carried over from NetCDF fill in."""
    keys = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")
    attrs = {key: band.tags[key] for key in keys if key in band.tags}
    decoder = decoder_from_attributes(attrs, band.dtype, is_netcdf=False)
    if band.nodata is not None and not np.isnan(band.nodata):
        decoder = replace(decoder, fills=(*decoder.fills, band.nodata), guesses=False)
    if not options.own_nodata:
        decoder = replace(decoder, fills=(), guesses=False)
    scale, offset = band.scale, band.offset
    if (scale, offset) == (1, 0) and np.dtype(band.dtype).kind in "iu":
        scale = (numbers_in(tag_of(header, band, "scale_factor")) or [1.0])[0]
        offset = (numbers_in(tag_of(header, band, "add_offset")) or [0.0])[0]
    return replace(decoder, scale=scale, offset=offset).told(options.nodata)
