"""What a variable's attributes say of its stored numbers: packing, valid range and flag codes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.text import plain_signs

Range = tuple[float, float]
ANYTHING = (-math.inf, math.inf)
RANGE_KEYS = ("valid_range", "valid_min", "valid_max")

_NO_UNITS = r"|1|-|none|n/?a|unitless|dimensionless"
_RATIOS = r"\w*vi|nd\w+i|.*(index|reflectance|albedo|fraction|ratio)"
_SMALL_UNITS = rf"{_RATIOS}|%|percent|k|kelvins?|celsius|(deg|°).*"
_NO_VALUE = r"(^|_)(missing|fill(_?value)?|no_?data)($|_)"


def numbers_in(value: Any) -> list[float]:
    """The numbers of an attribute, which some writers store as text."""
    if isinstance(value, str):
        words = plain_signs(value).strip("{}[]() ").replace(",", " ").split()
        value = [re.sub(r"(?i)(?<=[\d.])(f|u?[bs])$", "", word) for word in words]
    try:
        return [] if value is None else [float(item) for item in np.ravel(value)]
    except (TypeError, ValueError):
        return []


def number_in(value: Any, otherwise: float) -> float:
    return next((number for number in numbers_in(value) if not math.isnan(number)), otherwise)


def has_float_range(attrs: Mapping[str, Any]) -> bool:
    return any(np.asarray(attrs[key]).dtype.kind == "f" for key in RANGE_KEYS if key in attrs)


def has_small_units(attrs: Mapping[str, Any]) -> bool:
    """Ratios, temperatures and angles never run into the thousands."""
    return _has_units(attrs, _SMALL_UNITS)


def _has_units(attrs: Mapping[str, Any], pattern: str) -> bool:
    return re.fullmatch(pattern, str(attrs.get("units", "")).strip(), re.I) is not None


@dataclass(frozen=True)
class Packing:
    """A value is `scale` times a stored number of type `dtype`, plus `offset`."""

    dtype: np.dtype[Any]
    scale: float = 1.0
    offset: float = 0.0

    @classmethod
    def read(cls, attrs: Mapping[str, Any], dtype: Any) -> Packing:
        dtype = np.dtype(dtype)
        kind = {"true": "u", "false": "i"}.get(str(attrs.get("_Unsigned", "")).lower())
        # Before _Unsigned, NetCDF marked unsigned bytes by a valid range that passes 127.
        low, high = _stated_range(attrs)
        if not kind and dtype == np.int8 and low >= 0 and 127 < high <= 255:
            kind = None if has_float_range(attrs) else "u"
        if kind and dtype.kind in "iu":
            dtype = np.dtype(f"{kind}{dtype.itemsize}")
        scale = number_in(attrs.get("scale_factor"), 1.0) or 1.0
        return cls(dtype, scale, number_in(attrs.get("add_offset"), 0.0))

    @property
    def packed(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    @property
    def whole(self) -> bool:
        return self.dtype.kind in "iu"

    @property
    def may_divide(self) -> bool:
        """A scale of 1000, 10000, ...: HDF products give the divisor under this name."""
        large = self.whole and self.offset == 0 and self.scale >= 1000
        return large and math.log10(self.scale).is_integer()

    def held(self, number: float) -> float:
        """An attribute's number as the stored type would hold it."""
        if self.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return float(self.dtype.type(number))
        span = 2 ** (8 * self.dtype.itemsize)
        if self.dtype.kind == "u" and self.dtype.itemsize <= 4 and -span / 2 <= number < 0:
            return number + span
        return number

    def pack(self, value: float) -> float:
        return (value - self.offset) / self.scale

    def unpack(self, span: Range, slack: float = 0.0) -> Range:
        """`slack` widens the span by that many stored steps, to allow for rounding."""
        low, high = (
            (end + side * (slack if self.whole else slack * 1e-5 * max(abs(end), 1))) * self.scale
            if math.isfinite(end)
            else end * self.scale
            for end, side in zip(span, (-1, 1))
        )
        return min(low, high) + self.offset, max(low, high) + self.offset

    def fits(self, number: float) -> bool:
        limits = np.iinfo(self.dtype)
        return limits.min - 1 <= number <= limits.max + 1


def _stated_range(attrs: Mapping[str, Any]) -> Range:
    both = numbers_in(attrs.get("valid_range"))
    low, high = both[:2] if len(both) >= 2 and not np.isnan(both).any() else ANYTHING
    return number_in(attrs.get("valid_min"), low), number_in(attrs.get("valid_max"), high)


def valid_range(attrs: Mapping[str, Any], packing: Packing) -> Range:
    """In stored numbers. One that holds nothing, such as 1e20 to -1e20, was never set."""
    low, high = _stated_range(attrs)
    if packing.whole and packing.packed and _is_unpacked((low, high), attrs, packing):
        if low >= high:
            return ANYTHING
        low, high = sorted(float(np.round(packing.pack(end))) for end in (low, high))
        return low, high
    if packing.dtype.kind == "u" and low < 0 <= high:
        low = 0
    low, high = packing.held(low), packing.held(high)
    return (low, high) if low < high else ANYTHING


def _is_unpacked(span: Range, attrs: Mapping[str, Any], packing: Packing) -> bool:
    """CF gives the range in stored numbers, but many providers give it in real ones."""
    ends = [end for end in span if math.isfinite(end)]
    if not all(end.is_integer() for end in ends):
        return True
    if has_float_range(attrs):
        limits = np.iinfo(packing.dtype)
        least, most = packing.unpack((limits.min, limits.max))
        # Ends that no unpacked value comes near can only be meant as stored numbers.
        is_beyond = max(map(abs, ends), default=0) > 10 * max(-least, most)
        if is_beyond and packing.offset == 0 and all(map(packing.fits, ends)):
            return False
        return span[0] <= most and span[1] >= least
    # GDAL's text has lost the type. With an offset, only real ends can be packed again.
    is_text = any(isinstance(attrs.get(key), str) for key in RANGE_KEYS)
    return is_text and packing.offset != 0 and all(packing.fits(packing.pack(e)) for e in ends)


def is_divisor(attrs: Mapping[str, Any], packing: Packing, valid: Range) -> bool:
    """A ratio whose valid numbers end near its scale is plainly meant to be divided by it."""
    is_ratio = _has_units(attrs, f"{_NO_UNITS}|{_RATIOS}")
    return packing.may_divide and is_ratio and packing.scale <= valid[1] <= 2 * packing.scale


def flag_codes(
    attrs: Mapping[str, Any], packing: Packing, valid: Range
) -> tuple[list[float], list[float]]:
    """The flags that stand in place of a value, as stored: the certain, and the likely.

    The flags of a categorical variable are its values, and are in neither.
    """
    flags = [flag for flag in numbers_in(attrs.get("flag_values")) if math.isfinite(flag)]
    if not flags or "flag_masks" in attrs:
        return [], []
    if packing.whole and not all(flag.is_integer() for flag in flags):
        flags = [float(round(packing.pack(flag))) for flag in flags]
    flags = [packing.held(flag) for flag in flags]
    words = attrs.get("flag_meanings", "")
    meanings = " ".join(map(str, np.ravel(words))).replace(",", " ").split()
    meanings = meanings if len(meanings) == len(flags) else [""] * len(flags)
    certain = [
        flag
        for flag, meaning in zip(flags, meanings)
        if re.search(_NO_VALUE, meaning, re.I) or not valid[0] <= flag <= valid[1]
    ]
    rest = [flag for flag in flags if flag not in certain]
    # Classes are counted from 0 or 1; codes keep clear of the measurements.
    counted = 1 in rest and (0 in rest or 2 in rest)
    apart = len(rest) <= 16 and all(abs(flag) > 100 for flag in rest)
    measured = packing.packed or not _has_units(attrs, f"{_NO_UNITS}|.*(flag|class|categ|code).*")
    if counted or not (measured or apart):
        return certain, []
    rest = [flag for flag in rest if 0 not in rest or abs(flag) > 100]
    return (certain + rest, []) if packing.packed and apart else (certain, rest)
