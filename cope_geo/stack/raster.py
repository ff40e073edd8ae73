"""A GDAL raster, such as a GeoTIFF, as a source: each band is a step."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Window
from ..backend import RasterFile, RasterHeader
from ..errors import CopeError, listing, option
from .band_values import band_decoder, tag_of
from .findings import Findings
from .source import ReadOptions, Source
from .space import crs as crs_
from .space.grid import from_transform
from .time import units as time_units
from .time.calendars import Calendar, Stamp
from .time.text import AmbiguousDates, Found, find_dates
from .values import Decoder, numbers_in

_DATE_TAGS = ("date_time", "datetime", "date", "time", "start_datetime", "acquisition_date")


@dataclass(frozen=True)
class RasterReader:
    file: RasterFile
    bands: Sequence[int]
    decoders: Sequence[Decoder]

    def read(self, steps: Sequence[int], window: Window, findings: Findings) -> Array:
        bands = [self.bands[step] for step in steps]
        raw = self.file.read(bands, window)
        decoders = [self.decoders[step] for step in steps]
        if len(set(decoders)) == 1:
            values = decoders[0](raw, findings)
        else:
            values = np.stack([decode(layer, findings) for decode, layer in zip(decoders, raw)])
        if any(self.file.header.bands[band].has_mask for band in bands):
            values = np.where(self.file.read_mask(bands, window) == 0, np.nan, values)
        return values


def raster_source(name: str, file: RasterFile, options: ReadOptions) -> Source:
    header = file.header
    bands = _selected(header, options)
    if any(np.dtype(header.bands[band].dtype).kind == "c" for band in bands):
        raise CopeError(
            "It holds complex numbers. Convert it to real values, such as the amplitude."
        )
    found, why_undated = None, ""
    try:
        found = _band_dates(header, bands)
    except CopeError as error:
        if options.dated and not isinstance(error, AmbiguousDates):
            raise
        why_undated = error.marked
    bands, found, variable = _one_variable(header, bands, found, options.variable)
    crs = options.crs or (header.crs if header.crs and crs_.is_on_earth(header.crs) else None)
    if header.transform is None and options.crs:
        raise CopeError(
            "It has no geotransform, so a CRS cannot place it. Georeference or warp it first."
        )
    grid = from_transform(header.shape, header.transform, crs if header.transform else None)
    first = header.bands[bands[0]]
    block = (min(header.block[0], header.shape[0]), min(header.block[1], header.shape[1]))
    return Source(
        name=name,
        reader=RasterReader(
            file, bands, [band_decoder(header, header.bands[b], options) for b in bands]
        ),
        count=len(bands),
        grid=grid,
        rows=grid.y.index,
        cols=grid.x.index,
        chunks=(len(bands) if header.pixel_interleaved else 1, *block),
        stamps=found.stamps if found and options.dated else None,
        calendar=found.calendar if found else Calendar(),
        why_undated=why_undated,
        descriptions=[header.bands[band].description for band in bands],
        variable=variable or tag_of(header, first, "NETCDF_VARNAME"),
        long_name=tag_of(header, first, "long_name")
        if not tag_of(header, first, "long_name").startswith("(")
        else "",
        standard_name=tag_of(header, first, "standard_name"),
        units=first.units or tag_of(header, first, "units"),
    )


def _selected(header: RasterHeader, options: ReadOptions) -> list[int]:
    bands = [i for i, band in enumerate(header.bands) if not band.is_alpha]
    if not bands:
        raise CopeError("It has no data bands. Is it the right file?")
    for dim, value in options.select.items():
        along = f"NETCDF_DIM_{dim}"
        known = [
            [b + 1] if dim == "band" else numbers_in(header.bands[b].tags.get(along)) for b in bands
        ]
        bands = [
            band for band, values in zip(bands, known) if values and values == numbers_in(value)
        ]
        if not bands:
            raise CopeError(
                f"{option('select')} {dim}={value} matches no band. A raster takes band=1 to "
                f"band={len(header.bands)}."
            )
    dims = {key for key in header.bands[bands[0]].tags if key.startswith("NETCDF_DIM_")}
    varying = [
        key[11:] for key in sorted(dims) if len({header.bands[b].tags.get(key) for b in bands}) > 1
    ]
    if len(varying) > 1:
        raise CopeError(
            f"Its bands run along {listing(varying)}. Fix all but one with {option('select')}, as "
            "in DIM=VALUE."
        )
    return bands


def _band_dates(header: RasterHeader, chosen: list[int]) -> Found | None:
    bands = [header.bands[band] for band in chosen]
    descriptions = [band.description for band in bands]
    axes = [
        (key, header.tags.get(f"{key[11:]}#units", ""), header.tags.get(f"{key[11:]}#calendar"))
        for key in bands[0].tags
        if key.startswith("NETCDF_DIM_")
    ]
    for key, units, name in [*axes, ("GRIB_VALID_TIME", "seconds since 1970-01-01", None)]:
        numbers = [numbers_in(band.tags.get(key, "").split(" sec")[0]) for band in bands]
        if time_units.is_time_units(units) and all(numbers):
            calendar = Calendar.named(name)
            stamps = time_units.decode(np.array([n[0] for n in numbers]), units, calendar)
            if len(set(stamps)) > 1 or len(bands) == 1:
                return Found(stamps, calendar, [""] * len(bands))
    # TIFFTAG_DATETIME is left alone: it says when the file was written.
    whole = {key.lower(): text for key, text in header.tags.items()} if len(bands) == 1 else {}
    tags = [{**whole, **{key.lower(): text for key, text in band.tags.items()}} for band in bands]
    for key in _DATE_TAGS:
        found = find_dates([tag.get(key, "") for tag in tags])
        if found:
            return replace(found, rests=[""] * len(bands))
    # Band_1999 in a long stack counts bands, but then the first ones hold no year and nothing fits.
    return find_dates(descriptions)


def _one_variable(
    header: RasterHeader, bands: list[int], found: Found | None, wanted: str | None
) -> tuple[list[int], Found | None, str]:
    """Earth Engine interleaves variables, as 2015_01_01_NDVI and 2015_01_01_EVI."""
    texts = found.rests if found else [header.bands[band].description for band in bands]
    names = [re.sub(r"^[\W\d_]*X?$|^[\W\d_]+|[\W_]+$", "", text) for text in texts]
    distinct = list(dict.fromkeys(names))
    interleaved = found is not None and len(set(found.stamps)) < len(bands) and len(distinct) > 1
    if wanted in distinct or (wanted and (interleaved or len(distinct) > 1)) or interleaved:
        keep = [i for i, name in enumerate(names) if name == wanted]
        if not keep:
            raise CopeError(
                f"Its bands hold {listing(distinct)}. Choose one with {option('variable')}."
            )
        stamps: list[Stamp] = [found.stamps[i] for i in keep] if found else []
        return [bands[i] for i in keep], found and replace(found, stamps=stamps), str(wanted)
    return bands, found, distinct[0] if len(distinct) == 1 else ""
