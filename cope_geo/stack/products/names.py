"""The scene, sensor, tile, date and band that a provider's file name stands for."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from ...base.urls import is_remote
from . import catalog
from .offset import (
    FIRST_DAY,
    UNKNOWN_OFFSET,
    UNSURE_ITEM,
    baseline_in_tags,
    offset_in_tags,
    tags_beside,
)
from .product import SceneFile

_TILE = r"(?P<tile>\d\d[A-Z]{3})"
_SAFE = re.compile(
    r"S2(?P<unit>[A-D])_MSI(?P<level>L2A|L1C)_(?P<day>\d{8})(?P<time>T\d{6})"
    rf"(?:_N(?P<baseline>\d{{4}}))?_R\d{{3}}_T{_TILE}(?:_\d{{8}}T\d{{6}})?(?:\.SAFE)?"
)
_ENDING = re.compile(r"\.(?:tiff?|jp2|vrt|img|hdf|h5|he5|nc4?)$", re.I)
_SUBDATASET = re.compile(r'[A-Z][A-Z\d_:]+:"(.+)":(?:.*[:/])?"?([^:/"]+)"?')


@dataclass(frozen=True)
class _Found:
    """A scene's name, as `match`ed in the file's name or, if `in_folder`, in its folder's."""

    match: re.Match[str]
    path: str
    tags: Mapping[str, object]
    in_folder: bool


def recognise(path: str, tags: Mapping[str, object] | None = None) -> SceneFile | None:
    """What a file is, if it or its folder is named as a satellite scene.

    `path` may be GDAL's name for a subdataset. `tags` are the file's own, and bear only on
    Sentinel-2's offset.
    """
    subdataset = _SUBDATASET.fullmatch(path)
    path, inner = subdataset.groups() if subdataset else (path, "")
    path = path.partition("?")[0] if is_remote(path) else os.path.abspath(path)
    *_, folder, name = re.split(r"[\\/]", path)
    stem = _ENDING.sub("", name)
    for in_folder, text in enumerate((stem, folder)):
        for pattern, read in _NAMES:
            if not (match := (pattern.fullmatch if in_folder else pattern.search)(text)):
                continue
            try:
                file = read(_Found(match, path, tags or {}, bool(in_folder)))
            except ValueError:  # its digits are no date
                continue
            rest = stem if in_folder else stem[match.end() :]
            return _with_band(file, inner or file.band or rest)
    return None


def _with_band(file: SceneFile, text: str) -> SceneFile:
    text = re.sub(r"(?:[-_ ]?(?:\(Raw\)|clip(?:ped)?|crop(?:ped)?|subset))+$", "", text).strip(
        "._- "
    )
    cell = re.search(r"_([126]0)m$", text)
    text = text[: cell.start()] if cell else text
    band = file.product and file.product.band(text)
    return replace(file, band=band or text, cell=float(cell[1]) if cell else None)


def _day(digits: str) -> datetime.date:
    """From a year, month and day, or from a year and a day of the year."""
    digits = digits.replace("-", "")
    return datetime.datetime.strptime(digits, "%Y%j" if len(digits) == 7 else "%Y%m%d").date()


def _landsat(found: _Found) -> SceneFile:
    match = found.match
    number, collection = int(match["number"]), match["collection"]
    # Level 2 took the names L2SP and L2SR with Collection 2.
    product = catalog.LANDSAT_OLI if number >= 8 else catalog.LANDSAT_TM
    is_level_2 = match["level"] in ("L2SP", "L2SR") and collection in ("02", None)
    return SceneFile(
        product if is_level_2 else None,
        f"Landsat {number}",
        match["tile"],
        _day(match["day"]),
        match[0],
        "",
        processing=f"Collection {int(collection or 2)}" if collection or is_level_2 else "",
    )


def _hls(found: _Found) -> SceneFile:
    match = found.match
    product = catalog.HLS_LANDSAT if match["kind"] == "L30" else catalog.HLS_SENTINEL
    return SceneFile(
        product if match["version"].startswith("2") else None,
        f"HLS {match['kind']}",
        match["tile"],
        _day(match["day"]),
        match[0],
        "",
        processing=f"version {match['version']}",
    )


def _vegetation_index(found: _Found) -> SceneFile:
    parts = found.match.groupdict()
    sensors = {"MOD": "Terra MODIS", "MYD": "Aqua MODIS", "VNP": "Suomi NPP VIIRS"}
    code, tile = parts["code"], parts.get("tile") or ""
    return SceneFile(
        catalog.MODIS if code.startswith("M") else catalog.VIIRS,
        sensors.get(code[:3]) or f"NOAA-{19 + int(code[2])} VIIRS",
        tile,
        _day(parts["day"]),
        ".".join(filter(None, (code, parts["version"], parts["day"], tile))),
        parts.get("band") or "",
        processing=f"version {parts['version']}",
    )


def _sentinel(found: _Found) -> SceneFile:
    """ESA's names. The product's name, in the file's or a folder's, tells more than a band's."""
    parts = found.match.groupdict()
    scene = f"T{parts['tile']}_{parts['day']}{parts['time']}"
    for whole in _SAFE.finditer(found.path):
        if all(whole[key] == parts[key] for key in ("tile", "day")):
            parts, scene = whole.groupdict(), whole[0].removesuffix(".SAFE")
    # Only Level 2A has the cell size in the names of its bands.
    level = parts.get("level") or ("L2A" if re.search(r"_[126]0m\b", found.path) else "")
    named = {"processing_baseline": parts["baseline"]} if parts.get("baseline") else {}
    file = _sentinel_file(found, parts, scene, named)
    if file.doubt and file.date >= FIRST_DAY:  # no earlier baseline was in use by then
        file = replace(file, has_offset=True, doubt="")
    is_level_1 = level == "L1C" or (not level and found.path.lower().endswith(".jp2"))
    return replace(file, product=None) if is_level_1 else file


def _earth_search(found: _Found) -> SceneFile:
    """Element 84 took the offset off most scenes, but left it in all of its Collection 1."""
    parts = found.match.groupdict()
    file = _sentinel_file(found, parts, found.match[0], {})
    if parts["time"]:
        return replace(file, has_offset=True, doubt="") if file.doubt else file
    if file.has_offset and offset_in_tags(found.tags) is None:
        # Items often say that it is still in when it is not (Element84/earth-search, issue 71).
        return replace(file, doubt=UNSURE_ITEM)
    # A scene from before the offset had none, or lost it when its reprocessed form was converted.
    return replace(file, doubt="") if file.date < FIRST_DAY else file


def _sentinel_file(
    found: _Found, parts: Mapping[str, str], scene: str, named: Mapping[str, object]
) -> SceneFile:
    tags = {**named, **tags_beside(found.path, scene, has_own_folder=found.in_folder), **found.tags}
    baseline, has_offset = baseline_in_tags(tags), offset_in_tags(tags)
    return SceneFile(
        catalog.SENTINEL_2,
        f"Sentinel-2{parts.get('unit') or ''}",
        parts["tile"],
        _day(parts["day"]),
        scene,
        "",
        processing="" if baseline is None else f"baseline {baseline:05.2f}",
        has_offset=bool(has_offset),
        doubt=UNKNOWN_OFFSET if has_offset is None else "",
    )


def _browser(found: _Found) -> SceneFile:
    """Copernicus Browser exports reflectance, with the offset taken off."""
    day = _day(found.match["day"])
    return SceneFile(catalog.SENTINEL_2, "Sentinel-2", "", day, found.match[0], "", fills_type=True)


_VI = r"(?P<code>(?:M[OY]D|VNP|VJ[12])13[AQC]\d)"
_PATTERNS: tuple[tuple[str, Callable[[_Found], SceneFile]], ...] = (
    (  # LC08_L2SP_190028_20220715_20220725_02_T1
        r"L[COTEM]0(?P<number>[1-9])_(?P<level>L[12][A-Z]{2})_(?P<tile>\d{6})_(?P<day>\d{8})"
        r"(?:_\d{8})?(?:_(?P<collection>0\d)_(?:T[12]|RT))?",
        _landsat,
    ),
    (_SAFE.pattern, _sentinel),  # S2A_MSIL2A_20220605T100031_N0400_R122_T33TVL_20220605T160000
    (rf"T{_TILE}_(?P<day>\d{{8}})(?P<time>T\d{{6}})(?!_L2A)", _sentinel),  # T33TVL_20220605T100031
    (  # S2A_33TVL_20220605_0_L2A, or S2A_T33TVL_20220605T100031_L2A
        r"S2(?P<unit>[A-D])_T?(?P<tile>\d\d?[A-Z]{3})_(?P<day>\d{8})(?:_\d+|(?P<time>T\d{6}))_L2A",
        _earth_search,
    ),
    (  # 2022-06-05-00_00_2022-06-05-23_59_Sentinel-2_L2A
        r"(?P<day>\d{4}-\d\d-\d\d)[-\d:_ ]*Sentinel-2_L2A",
        _browser,
    ),
    (  # HLS.S30.T33TVL.2022156T100031.v2.0
        rf"HLS\.(?P<kind>[LS]30)\.T{_TILE}\.(?P<day>\d{{7}})(?:T\d{{6}})?\.v(?P<version>\d\.\d)",
        _hls,
    ),
    (  # MOD13Q1.A2022161.h19v04.061.2022178123456
        rf"{_VI}\.A(?P<day>\d{{7}})(?:\.(?P<tile>h\d\dv\d\d))?\.(?P<version>\d{{3}})(?:\.\d{{13}})?",
        _vegetation_index,
    ),
    (  # AppEEARS: MOD13Q1.061__250m_16_days_NDVI_doy2022161_aid0001
        rf"{_VI}\.(?P<version>\d{{3}})_(?P<band>.+?)_(?:doy)?(?P<day>\d{{7,8}})(?:T?\d{{6}})?"
        r"_(?P<tile>aid\d+)",
        _vegetation_index,
    ),
)
_NAMES = [(re.compile(rf"(?<![A-Za-z\d]){pattern}"), read) for pattern, read in _PATTERNS]
