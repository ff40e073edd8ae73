"""From a variable's attributes to the decoder of its values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .decoder import Decoder
from .packing import (
    ANYTHING,
    RANGE_KEYS,
    Packing,
    Range,
    flag_codes,
    has_float_range,
    has_small_units,
    is_divisor,
    numbers_in,
    valid_range,
)
from .zeros import may_be_missing

# Two attributes of our own tell what befell the values on their way from the file.
STORED_AS = "cope:stored_as"  # the type, and the attributes that a library has applied already
COMPUTED = "cope:computed"  # the values are not a file's, so its attributes may be stale

_FLOAT_SENTINELS = (-999.0, -999.9, -9999.0, -9999.9, -99999.0, -32767.0, -32768.0, 1e20, -1e20)
_NOT_A_TIME = -(2**63)  # how xarray saves a missing span of time
_ROUNDING = 0.05  # of a stored step
_NETCDF_FILLS = {
    "i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "i8": -9223372036854775806,
    "u8": 18446744073709551614, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip


def decoder_from_attributes(attrs: Mapping[str, Any], dtype: Any, *, is_netcdf: bool) -> Decoder:
    """Read the CF attributes of packing and missing data."""
    dtype, before = np.dtype(dtype), attrs.get(STORED_AS, {})
    if dtype.kind == "b":  # a comparison keeps the attributes of what was compared
        return Decoder()
    stored_type = np.dtype(before.get("dtype", dtype))
    arriving = Packing.read(attrs, dtype)
    applied = Packing.read(before, stored_type)
    stored = applied if applied.packed else replace(arriving, dtype=_type(arriving, applied))

    def arrives(span: Range) -> Range:
        return applied.unpack(span, _ROUNDING) if applied.packed else span

    def spans(numbers: list[float]) -> tuple[Range, ...]:
        return tuple(arrives((stored.held(number),) * 2) for number in numbers)

    fills, applied_fills = _fills(attrs), _fills(before)
    tagged = bool(fills or applied_fills)
    default = _NETCDF_FILLS.get(stored_type.str[1:])
    is_netcdf = is_netcdf or before.get("is_netcdf", False)
    if is_netcdf and "_FillValue" not in {*attrs, *before} and default is not None:
        (applied_fills if applied.packed else fills).append(default)
    if (dtype.kind, dtype.itemsize) == ("i", 8):
        fills.append(_NOT_A_TIME)
    if arriving.dtype.kind == "i" and dtype.kind == "u":
        fills = [
            fill - 256**dtype.itemsize if not arriving.fits(fill + 1) else fill for fill in fills
        ]
    valid = valid_range(attrs, stored)
    certain, likely = flag_codes(attrs, stored, valid)
    # Numbers that are still packed, or still in a narrow type, have not been through a sum.
    computed = COMPUTED in attrs and not (arriving.whole and dtype.itemsize <= 2)
    stale = computed and not arriving.packed
    limited = ANYTHING if stale else valid
    sentinels = [s for s in _sentinels(stored, tagged) if math.isinf(limited[s > 0])]
    decoder = Decoder(
        fills=tuple(fills),
        scale=arriving.scale,
        offset=arriving.offset,
        valid=arrives(valid),
        stale=stale,
        codes=spans(certain + (applied_fills if applied.packed else [])),
        suspects=spans(likely + sentinels),
        rounding=_ROUNDING * abs(applied.scale) if applied.packed and applied.whole else 0.0,
        signedness=arriving.dtype.kind if arriving.dtype.kind != dtype.kind else "",
        loose=None if stored.packed or stored.whole else _loose(attrs, valid, computed),
        doubts_zero=may_be_missing(attrs),
    )
    notices = []
    if is_divisor(attrs, stored, valid) and not before.get("presumed"):
        decoder = replace(decoder, scale=1 / (stored.scale * applied.scale))
        notices.append(
            f"The scale {stored.scale:g} was taken as a divisor, as MODIS means it: the valid "
            f"values then end at {valid[1] / stored.scale:g}, not at {valid[1] * stored.scale:g}. "
            "If it is a factor, remove the valid range from the data."
        )
    elif stored.may_divide or (stored.scale > 1 and has_small_units(attrs)):
        decoder = replace(decoder, watch=(stored.scale, 1000.0))
    if computed and not arriving.whole:
        notices += _doubts_of_computed(attrs, arriving, valid, bool(certain or likely))
    return replace(decoder, notices=(*notices, *_doubts_of_scale(attrs)))


def are_flags(attrs: Mapping[str, Any], dtype: Any) -> bool:
    """Whether the values are classes or bits, rather than measurements with a few codes."""
    packing = Packing.read(attrs, dtype)
    certain, likely = flag_codes(attrs, packing, valid_range(attrs, packing))
    n_flags = len(numbers_in(attrs.get("flag_values")))
    return "flag_masks" in attrs or (n_flags > len(certain + likely) + 1 and not packing.packed)


def _type(arriving: Packing, applied: Packing) -> np.dtype[Any]:
    """Masking turns integers into floats, but the attributes still speak of the integers."""
    return applied.dtype if applied.whole and not arriving.whole else arriving.dtype


def _loose(attrs: Mapping[str, Any], valid: Range, computed: bool) -> Range | None:
    """Computing drops the packing and keeps the range, and so does saving what was computed."""
    end = valid[1]
    if not (100 <= end < 2**16 and float(end).is_integer()):
        return None
    if computed:  # one of integers is doubted whatever the values
        return (end, end / 30) if has_float_range(attrs) else None
    is_typed = any(np.asarray(attrs.get(key)).dtype.kind in "iu" for key in RANGE_KEYS)
    return (end, end / 1000) if is_typed else None


def _fills(attrs: Mapping[str, Any]) -> list[float]:
    keys = ("_FillValue", "missing_value", "nodata")
    return [fill for key in keys for fill in numbers_in(attrs.get(key)) if not math.isnan(fill)]


def _sentinels(stored: Packing, tagged: bool) -> list[float]:
    """Finely packed integers fill their type, so at most its very end is suspect."""
    if stored.dtype.kind != "i":
        return list(_FLOAT_SENTINELS) if stored.dtype.kind == "f" else []
    if stored.offset == 0 and (abs(stored.scale) > 0.009 or not tagged):
        return [-9999, -32768, -2147483648]
    return [] if tagged else [-32768, -2147483648]


def _doubts_of_computed(
    attrs: Mapping[str, Any], arriving: Packing, valid: Range, flagged: bool
) -> list[str]:
    if arriving.packed:
        return [
            f"The array's scale_factor of {arriving.scale:g} and add_offset of {arriving.offset:g} "
            "were applied, though it holds floats and is not straight from a file. If it is "
            "unpacked already, remove both from its attrs."
        ]
    if flagged or (valid != ANYTHING and not has_float_range(attrs)):
        return [
            "The array is not straight from a file, so its valid range or flag_values may no "
            "longer match its values, and codes may count as data. Mask them with where() before "
            "computing and remove those attrs, or give the file's path."
        ]
    return []


def _doubts_of_scale(attrs: Mapping[str, Any]) -> list[str]:
    if numbers_in(attrs.get("scale_factor")) == [0]:
        return ["The scale is 0, which would make all values equal. It was taken as 1."]
    if any(len(set(numbers_in(attrs.get(key)))) > 1 for key in ("scales", "offsets")):
        return [
            "The bands differ in scale or offset, and these were not applied. Give the file's "
            "path in place of the array."
        ]
    return []
