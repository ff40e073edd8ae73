"""From stored numbers to values: missing data is masked first, and the rest unpacked."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import CopeError, option
from ..typed import plain_signs
from .findings import Findings

_FLOAT_SENTINELS = (-999.0, -999.9, -9999.0, -9999.9, -99999.0, -32767.0, -32768.0, 1e20, -1e20)
_HUGE = 1e30  # -3.4e38 and its roundings
_NETCDF_FILLS = {
    "i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "i8": -9223372036854775806,
    "u8": 18446744073709551614, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip

Range = tuple[float, float]
_ANYTHING = (-math.inf, math.inf)


@dataclass(frozen=True)
class NoData:
    """What the user says is missing, besides what the file marks.

    `values` are stored ones, and end the guessing. `ranges` are unpacked, as QGIS has them.
    """

    values: tuple[float, ...] = ()
    ranges: tuple[Range, ...] = ()

    @classmethod
    def read(cls, value: Any) -> NoData | None:
        if value is None or isinstance(value, NoData):
            return value
        if isinstance(value, str) and value.strip().lower() == "none":
            return cls()
        value = plain_signs(value) if isinstance(value, str) else value
        try:
            return cls(tuple(float(item) for item in np.atleast_1d(value)))
        except (TypeError, ValueError) as error:
            raise CopeError(
                f"{option('nodata')} must be a number, or none; got {value!r}."
            ) from error


@dataclass(frozen=True)
class Decoder:
    """`fills` and `valid` are in stored units; `valid_unpacked` and `blanks` are in real ones."""

    fills: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    valid: Range = _ANYTHING
    valid_unpacked: Range = _ANYTHING
    blanks: tuple[Range, ...] = ()
    signedness: str = ""
    guesses: bool = True

    def told(self, nodata: NoData | None) -> Decoder:
        if nodata is None:
            return self
        guesses = self.guesses and bool(nodata.ranges)
        return replace(
            self, fills=self.fills + nodata.values, blanks=nodata.ranges, guesses=guesses
        )

    def __call__(self, raw: Array, findings: Findings) -> Array:
        """Floats with NaN for missing. `raw` is never changed, and may be returned as it is.

        Values taken for missing without a tag are added to `findings`.
        """
        if not raw.dtype.isnative:
            raw = raw.astype(raw.dtype.newbyteorder("="))
        if self.signedness and raw.dtype.kind in "iu":
            raw = raw.view(f"{self.signedness}{raw.dtype.itemsize}")
        missing = self._missing(raw, findings) if raw.size else None
        # float32 holds 16-bit values exactly, unless a large offset crowds out their last digits.
        narrow = raw.dtype == np.float32 or raw.dtype.itemsize <= 2
        dtype = np.float32 if narrow and abs(self.offset) <= 1e4 * abs(self.scale) else np.float64
        packed = self.scale != 1 or self.offset != 0
        values: Array = raw.astype(dtype, copy=packed or missing is not None)
        if missing is not None:
            np.copyto(values, np.nan, where=missing)
        if packed:
            values *= self.scale
            values += self.offset
        if self.valid_unpacked != _ANYTHING:
            low, high = self.valid_unpacked
            values = np.where((values < low) | (values > high), np.nan, values)
        slack = 1e-3 * abs(self.scale) if packed else 0.0
        for low, high in self.blanks:
            values = np.where((values >= low - slack) & (values <= high + slack), np.nan, values)
        return values

    def _missing(self, raw: Array, findings: Findings) -> Array | None:
        least, most = float(np.fmin.reduce(raw, axis=None)), float(np.fmax.reduce(raw, axis=None))
        tests = [raw == fill for fill in self._stored(self.fills, raw) if least <= fill <= most]
        low, high = self._stored(self.valid, raw)
        if least < low or most > high:
            tests.append((raw < low) | (raw > high))
        if math.isinf(least) or math.isinf(most):
            tests.append(np.isinf(raw))
        missing = np.logical_or.reduce(tests) if tests else None
        suspects = []
        if max(-least, most) >= _HUGE:
            suspects.append(np.abs(raw) >= _HUGE)
        if self.guesses:
            suspects += [raw == s for s in self._sentinels(raw) if least <= s <= most]
        for suspect in suspects:
            fresh = suspect if missing is None else suspect & ~missing
            if fresh.any():
                findings.guessed.add(float(f"{raw.flat[int(fresh.argmax())]:.10g}"))
                missing = suspect if missing is None else missing | suspect
        return missing

    def _sentinels(self, raw: Array) -> list[float]:
        """Integers packed with an offset fill their range, so only its very end is suspect."""
        if raw.dtype.kind == "f":
            return self._stored(_FLOAT_SENTINELS, raw)
        return [-32768, -2147483648, *([-9999] if self.offset == 0 else [])]

    @staticmethod
    def _stored(numbers: tuple[float, ...], raw: Array) -> list[float]:
        """Attribute values as the data's type would hold them."""
        if raw.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return [float(raw.dtype.type(number)) for number in numbers]
        span = 2 ** (8 * raw.dtype.itemsize)
        unsigned = raw.dtype.kind == "u"
        return [
            n + span if unsigned and -span / 2 <= n < 0 and raw.dtype.itemsize <= 4 else n
            for n in numbers
        ]


def decoder_from_attributes(attrs: Mapping[str, Any], dtype: Any, *, is_netcdf: bool) -> Decoder:
    """Read the CF attributes of packing and missing data."""
    dtype = np.dtype(dtype)
    fills = [*numbers_in(attrs.get("_FillValue")), *numbers_in(attrs.get("missing_value"))]
    fills = [fill for fill in fills if not math.isnan(fill)]
    scale, offset = (
        (numbers_in(attrs.get(key)) or [plain])[0]
        for key, plain in (("scale_factor", 1.0), ("add_offset", 0.0))
    )
    stated = [attrs[key] for key in ("valid_range", "valid_min", "valid_max") if key in attrs]
    low, high = (
        numbers_in(attrs.get("valid_range"))[:2]
        if len(numbers_in(attrs.get("valid_range"))) >= 2
        else _ANYTHING
    )
    low, high = (
        (numbers_in(attrs.get("valid_min")) or [low])[0],
        (numbers_in(attrs.get("valid_max")) or [high])[0],
    )
    signedness = {"true": "u", "false": "i"}.get(str(attrs.get("_Unsigned", "")).lower(), "")
    if (signedness or dtype.kind) == "u" and low < 0 <= high:
        low = 0
    # CF gives the valid range in the packed type. A float range on packed integers is unpacked.
    unpacked = (
        dtype.kind in "iu"
        and (scale, offset) != (1, 0)
        and any(np.asarray(v).dtype.kind == "f" for v in stated)
    )
    guesses = not fills and not stated
    default = _NETCDF_FILLS.get(dtype.str[1:])
    if is_netcdf and "_FillValue" not in attrs and default is not None:
        fills.append(default)
    return Decoder(
        fills=tuple(fills),
        scale=scale,
        offset=offset,
        valid=_ANYTHING if unpacked else (low, high),
        valid_unpacked=(low, high) if unpacked else _ANYTHING,
        signedness=signedness,
        guesses=guesses,
    )


def numbers_in(value: Any) -> list[float]:
    """The numbers of an attribute, which some writers store as text."""
    if isinstance(value, str):
        value = (
            plain_signs(value)
            .strip("{}[] ")
            .replace(",", " ")
            .replace("f ", " ")
            .rstrip("f")
            .split()
        )
    try:
        return [] if value is None else [float(item) for item in np.ravel(value)]
    except (TypeError, ValueError):
        return []
