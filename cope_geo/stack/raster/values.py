"""How the stored numbers of a raster's band become values."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.interfaces import Band, RasterHeader
from ..source import ReadOptions
from ..values.attributes import STORED_AS, are_flags, decoder_from_attributes
from ..values.decoder import Decoder
from ..values.packing import RANGE_KEYS, Packing, numbers_in

_FILLS = ("_FillValue", "missing_value")
_PACKING = ("scale_factor", "add_offset")
_KEYS = (*_FILLS, *_PACKING, *RANGE_KEYS, "flag_values", "flag_meanings", "flag_masks", "units")
_NAMES = ("standard_name", "long_name")
_OF_AN_AXIS = re.compile(
    r"(axis|bounds|grid_mapping_name|crs_wkt)=|units=(degrees?_?[NE]|.* since )"
    r"|standard_name=(projection_|grid_l)",
    re.I,
)


def tag_of(header: RasterHeader, band: Band, key: str) -> str:
    """The band's own tag, else its variable's, which GDAL keeps as `tas#units`, else the file's."""
    return _tag(header, band, _variable(header, band), key)


def _tag(header: RasterHeader, band: Band, variable: str, key: str) -> str:
    return band.tags.get(key) or header.tags.get(f"{variable}#{key}") or header.tags.get(key) or ""


def _variable(header: RasterHeader, band: Band) -> str:
    """Where a tool dropped the band's tags, it is the only variable that is not a coordinate."""
    if "NETCDF_VARNAME" in band.tags:
        return band.tags["NETCDF_VARNAME"]
    tags = [(*key.split("#", 1), text) for key, text in header.tags.items() if "#" in key]
    names = {name for name, _, _ in tags if f"NETCDF_DIM_{name}_DEF" not in header.tags}
    names -= {name for name, key, text in tags if _OF_AN_AXIS.match(f"{key}={text}")}
    names -= {"NC_GLOBAL", "x", "y", "lon", "lat", "longitude", "latitude"}
    return names.pop() if len(names) == 1 else ""


def holds_flags(header: RasterHeader, band: Band) -> bool:
    return are_flags(
        {key: text for key in _KEYS if (text := tag_of(header, band, key))}, band.dtype
    )


def band_decoder(header: RasterHeader, band: Band, options: ReadOptions) -> Decoder:
    """GDAL's own scale and no-data value come first; CF tags carried over from NetCDF fill in."""
    variable, dtype = _variable(header, band), np.dtype(band.dtype)
    keys = (*_KEYS, *_NAMES, *["_Unsigned"] * (dtype.itemsize == 1))
    attrs: dict[str, Any] = {k: text for k in keys if (text := _tag(header, band, variable, k))}
    attrs.update({"nodata": band.nodata}, **({"units": band.units} if band.units else {}))
    if (band.scale, band.offset) != (1, 0):
        attrs.update(scale_factor=band.scale, add_offset=band.offset)
    elif dtype.kind == "f" and Packing.read(attrs, dtype).packed:
        # gdal_translate -unscale leaves the tags of the integers on the floats that it makes.
        before = {key: attrs.pop(key) for key in _PACKING if key in attrs}
        before.update({key: attrs[key] for key in _FILLS if key in attrs})
        attrs[STORED_AS] = {**before, "dtype": _likely_type(attrs), "presumed": True}
    decoder = decoder_from_attributes(attrs, dtype, is_netcdf=False)
    if STORED_AS in attrs:
        plain = decoder_from_attributes({}, dtype, is_netcdf=False)
        decoder = replace(decoder, suspects=decoder.suspects + plain.suspects)
    if not options.own_nodata:
        decoder = replace(decoder, fills=(), suspects=())
    return decoder.told(options.nodata)


def _likely_type(attrs: dict[str, Any]) -> str:
    most = max((n for key in RANGE_KEYS for n in numbers_in(attrs.get(key))), default=0)
    return "int16" if most < 2**15 else "int32"
