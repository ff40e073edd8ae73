"""From what the user typed to files, and what kind of file each one is."""

from __future__ import annotations

import glob
import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import NoReturn

from ..base.buckets import refuse_address
from ..base.errors import CopeError
from ..base.local import local_path
from ..base.urls import is_remote
from .cf.classic import expected_size
from .products.offset import SAFE_METADATA
from .products.wanted import SIDE_FOLDERS, data_files

_DATA = (
    ".tif", ".tiff", ".nc", ".nc4", ".cdf", ".bil", ".bsq", ".bip", ".img", ".asc", ".vrt", ".jp2",
    ".grd",
)  # fmt: skip
# Such a file is often the original of a GeoTIFF or NetCDF file that lies beside it.
_OTHER_DATA = (
    ".grib", ".grib1", ".grib2", ".grb", ".grb1", ".grb2", ".hdf", ".hdf4", ".hdf5", ".h5", ".he5",
    ".rst", ".sdat",
)  # fmt: skip
_BARE = ("", ".dat", ".raw", ".bin", ".flt", ".envi")  # rasters, if a .hdr describes them
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
NETCDF_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_SIGNATURES = (*TIFF_SIGNATURES, *NETCDF_SIGNATURES, b"GRIB", b"\x0e\x03\x13\x01")
_SIDECARS = (
    ".xml", ".ovr", ".msk", ".aux", ".hdr", ".prj", ".stx", ".tfw", ".qml", ".txt", ".csv", ".json",
    ".md5", ".idx", ".sta", ".enp", ".wld", ".rrd", ".dbf", ".cpg", ".clr", ".rdc", ".sgrd",
)  # fmt: skip
_LEFTOVERS = (".bak", ".old", ".orig", ".tmp", ".part", ".crdownload", "~")
_ARCHIVES = (".zip", ".tar", ".gz", ".tgz")
_END_BYTES = 2**18
_SUBDATASET = re.compile(r'(?:NETCDF|HDF5):(?:"(.+)"|(.+?))(?::([^:\\]+))?', re.I)
_IMPOSTORS = (
    (b"PK\x03\x04", "a ZIP archive. Unzip it, and give the files inside"),
    (b"\x1f\x8b", "compressed with gzip. Unpack it first"),
    (b"<!doctype html", "a web page, perhaps a login or error page. Download the data again"),
    (b"<html", "a web page, perhaps a login or error page. Download the data again"),
    (b"version https://git-lfs", "a Git LFS pointer. Fetch the data with git lfs pull"),
)


def split_subdataset(text: str) -> tuple[str, str | None]:
    """The path and variable of GDAL's NETCDF:"path":name or HDF5:"path"://name, or the text."""
    match = _SUBDATASET.fullmatch(text)
    if not match or os.path.exists(text):
        return text, None
    return match.group(1) or match.group(2), match.group(3) and match.group(3).lstrip("/")


def expand(text: str) -> list[str]:
    """A file, the rasters of a folder, or the matches of a pattern, in natural order."""
    path = local_path(text)
    if os.path.basename(path) == SAFE_METADATA and os.path.isfile(path):
        path = os.path.dirname(path) or os.curdir
    if os.path.isfile(path) or is_zarr(path) or _is_virtual(path):
        return [path]
    if os.path.isdir(path):
        return _natural(_in_folder(path) or _refuse_folder(text, path))
    refuse_address(text, takes_urls=True)
    found = [match for match in _matches(path) if not is_sidecar(match)]
    if not found:
        problem = "No file matches" if re.search(r"[*?]", path) else "There is no file"
        raise CopeError(f"{problem} {text}. Check the path.")
    if all(os.path.isdir(match) and not is_zarr(match) for match in found):
        found = list({file: None for match in found for file in expand(match)})
    return _natural(found)


def _matches(path: str) -> list[str]:
    """The folders at its start that exist are no part of the pattern."""
    folder = os.path.dirname(path)
    while folder != os.path.dirname(folder) and not os.path.isdir(folder):
        folder = os.path.dirname(folder)
    start, pattern = glob.escape(folder), path[len(folder) :]
    # Brackets are more often part of a name than a character class, so try that reading first.
    literal = glob.glob(start + pattern.replace("[", "[[]"), recursive=True)
    return literal or glob.glob(start + pattern, recursive=True)


def _in_folder(folder: str) -> list[str]:
    """Its own rasters, or else those of its subfolders. Our results count only if they are all."""
    own = [os.path.join(folder, name) for name in _rasters_in(folder)]
    return _without_results(own) or _without_results(data_files(_below(folder))) or own


def _below(top: str) -> list[str]:
    """Links are followed, but each folder is read once."""
    found, seen = [], set()
    for folder, inner, _ in os.walk(top, onerror=_refuse_unlisted, followlinks=True):
        if os.path.realpath(folder) in seen or is_zarr(folder):
            inner.clear()
            continue
        seen.add(os.path.realpath(folder))
        inner[:] = sorted(name for name in inner if name[0] != "." and name not in SIDE_FOLDERS)
        found += [os.path.join(folder, name) for name in _rasters_in(folder) if name not in inner]
    return found


def _refuse_unlisted(error: OSError) -> NoReturn:
    raise CopeError(
        f"Cannot look in the folder {error.filename}: {error.strerror}. Check its permissions, or "
        "name the files."
    ) from error


def _refuse_folder(text: str, path: str) -> NoReturn:
    archives = sorted(name for name in os.listdir(path) if name.lower().endswith(_ARCHIVES))
    remedy = "Check the path, or name the files."
    if archives:
        remedy = f"It holds archives, such as {archives[0]}. Unpack them in it first."
    raise CopeError(
        f"The folder {text} holds no GeoTIFF or NetCDF files, nor other rasters. {remedy}"
    )


def _without_results(paths: Sequence[str]) -> list[str]:
    """Files whose names differ only in digits from many others are data, and are not opened."""
    shapes = [re.sub(r"\d+", "0", os.path.basename(path)) for path in paths]
    count = Counter(shapes)
    return [path for path, shape in zip(paths, shapes) if count[shape] > 9 or not _is_result(path)]


def _is_result(path: str) -> bool:
    """GeoTIFF and NetCDF keep their tags near one end of the file."""
    try:
        with open(path, "rb") as file:
            ends = file.read(_END_BYTES)
            file.seek(max(len(ends), os.fstat(file.fileno()).st_size - _END_BYTES))
            return b"cope_software" in ends + file.read()
    except OSError:
        return False


def _rasters_in(folder: str) -> list[str]:
    """By their endings, by a header beside them, or by their first bytes."""
    names = [name for name in os.listdir(folder) if name[0] != "." and not is_sidecar(name)]
    usual = {name for name in names if name.lower().endswith(_DATA)}
    converted = {os.path.splitext(name)[0] for name in usual}

    def is_raster(name: str) -> bool:
        (stem, ending), path = os.path.splitext(name), os.path.join(folder, name)
        if {stem, name} & converted or stem in usual or name.lower().endswith(_LEFTOVERS):
            return False
        described = [name, stem] if ending.lower() in _BARE else [name]
        headers = [os.path.join(folder, one + end) for one in described for end in (".hdr", ".HDR")]
        return os.path.isfile(path) and (
            ending.lower() in _OTHER_DATA
            or any(map(os.path.isfile, headers))
            or _first_bytes(path).startswith(_SIGNATURES)
        )

    return [name for name in names if name in usual or is_raster(name)]


def _first_bytes(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(4)
    except OSError:
        return b""


def is_sidecar(path: str) -> bool:
    return path.lower().endswith(_SIDECARS)


def is_zarr(path: str) -> bool:
    return any(os.path.isfile(os.path.join(path, name)) for name in ("zarr.json", ".zgroup"))


def _is_virtual(path: str) -> bool:
    """URLs, and GDAL's own names, such as /vsizip/... or HDF4_EOS:..."""
    if is_remote(path) or path.startswith("/vsi"):
        return not os.path.exists(path)
    start = path.replace(os.sep, "/").partition("/")[0]
    return bool(re.match(r"[A-Z][A-Z0-9_]{2,}:(?!//)", path)) and not os.path.exists(start)


def _natural(paths: Sequence[str]) -> list[str]:
    def key(path: str) -> list[tuple[int, str]]:
        return [
            (int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", path)
        ]

    return sorted(paths, key=key)


def kind_of(path: str) -> str:
    """netcdf, zarr or raster, by content. A file that is something else is refused."""
    if is_zarr(path):
        return "zarr"
    if _is_virtual(path):
        return "raster"
    try:
        with open(path, "rb") as file:
            start = file.read(512)
            size = os.fstat(file.fileno()).st_size
            if start[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
                file.seek(0)
                try:
                    whole = size >= expected_size(file)
                except (EOFError, LookupError):
                    whole = False
                if not whole:
                    raise CopeError(
                        f"{path} is truncated: it ends before its data does. Download or write it "
                        "again."
                    )
                return "netcdf"
    except OSError as error:
        raise CopeError(
            f"Cannot open {path}: {error.strerror}. Check the path and its permissions."
        ) from error
    if not start:
        raise CopeError(f"{path} is empty. Download or write it again.")
    head = start.lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    for mark, verdict in _IMPOSTORS:
        if head.startswith(mark.lower()):
            raise CopeError(f"{path} is {verdict}.")
    return "netcdf" if start.startswith(b"\x89HDF") else "raster"
