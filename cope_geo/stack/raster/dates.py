"""The dates of a raster's bands: from tags, R's sidecar, descriptions, or a VRT's sources."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...base.errors import option
from ...base.interfaces import Band, RasterHeader
from ...base.urls import public_name
from ..time import units as time_units
from ..time.calendars import Calendar
from ..time.text import AmbiguousDates, Found, find_dates
from ..values.packing import numbers_in
from ..variable_names import stem_of
from . import grib

# In lower case, without separators. TIFFTAG_DATETIME is left out: it is when the file was written.
_DATE_TAGS = (
    "datetime", "date", "time", "startdatetime", "acquisitiondate", "acquisitiontime",
    "acquisitiondatetime", "dateacquired", "rangebeginningdate", "timecoveragestart",
)  # fmt: skip
_TERRA_FIELDS = {"years": 1, "yearmonths": 2, "days": 3, "seconds": 6}


def read_sidecar(path: str) -> Mapping[str, Any]:
    """R's terra keeps the times and units of layers in NAME.aux.json."""
    try:
        with open(f"{path}.aux.json", encoding="utf-8-sig", errors="replace") as file:
            content = json.load(file)
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def source_path(band: Band) -> str:
    """The file that a band of a VRT comes from, as it may be shown. A mosaic has no one file."""
    paths = re.findall(r"<SourceFilename[^>]*>([^<]*)", "".join(band.sources))
    return public_name(html.unescape(paths[0])) if len(paths) == 1 else ""


def band_dates(
    header: RasterHeader, chosen: Sequence[int], sidecar: Mapping[str, Any]
) -> Found | None:
    bands = [header.bands[band] for band in chosen]
    return (
        _from_axis(header, bands)
        or _from_tags(header, bands)
        or _from_sidecar(sidecar, chosen, len(header.bands))
        # Band_1999 in a long stack counts bands, but then the first ones hold no year.
        or find_dates([band.description for band in bands])
        or _from_sources(bands)
    )


def _from_axis(header: RasterHeader, bands: Sequence[Band]) -> Found | None:
    readings = [([stamp for band in bands if (stamp := grib.stamp(band))], Calendar())]
    for dim in [key[11:] for key in bands[0].tags if key.startswith("NETCDF_DIM_")]:
        units = header.tags.get(f"{dim}#units", "")
        numbers = [numbers_in(band.tags.get(f"NETCDF_DIM_{dim}", "")) for band in bands]
        if time_units.is_time_units(units) and all(numbers):
            calendar = Calendar.named(header.tags.get(f"{dim}#calendar"))
            values = np.array([one[0] for one in numbers])
            readings.append((time_units.decode(values, units, calendar), calendar))
    for stamps, calendar in readings:
        if len(stamps) == len(bands) and (len(set(stamps)) > 1 or len(bands) == 1):
            return Found(stamps, calendar, [""] * len(bands))
    return None


def _from_tags(header: RasterHeader, bands: Sequence[Band]) -> Found | None:
    whole = {**header.format_tags, **header.tags} if len(bands) == 1 else {}
    tags = [
        {re.sub(r"[ _]", "", key.lower()): text for key, text in {**whole, **band.tags}.items()}
        for band in bands
    ]
    readings = (find_dates([tag.get(key, "") for tag in tags]) for key in _DATE_TAGS)
    return next(filter(None, readings), None)


def _from_sidecar(sidecar: Mapping[str, Any], chosen: Sequence[int], count: int) -> Found | None:
    times, fields = sidecar.get("time"), _TERRA_FIELDS.get(str(sidecar.get("timestep", "seconds")))
    if not isinstance(times, list) or not fields:
        return None
    if len(times) != count:
        raise AmbiguousDates(
            f"The .aux.json file has {len(times)} dates for {count} bands. Delete it if it is left "
            f"from an older raster, or give the dates with {option('dates')}."
        )
    numbers = [re.findall(r"\d+", str(times[band]))[:fields] for band in chosen]
    padded = [[number.zfill(2) for number in date] for date in numbers]
    return find_dates([f"{'-'.join(date[:3])} {':'.join(date[3:])}" for date in padded])


def _from_sources(bands: Sequence[Band]) -> Found | None:
    """Bands that share a source would share its date, which is then not theirs."""
    paths = [source_path(band) for band in bands]
    if len(set(paths)) < len(paths):
        return None
    folders = [["", *re.split(r"[\\/]", path)][-2] for path in paths]
    return find_dates([stem_of(path) for path in paths]) or (
        find_dates(folders) if len(bands) > 1 else None
    )
