"""How GDAL is to reach a URL. Both backends follow this."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Iterable
from urllib.parse import quote

from ...base.urls import is_remote, public_name, split_options, split_wrapper, uncached
from .settings import Lookup, Settings
from .vrt import remote_parts

# GDAL drops what it has of such a file on closing it.
FORGETTING = {"CPL_VSIL_CURL_NON_CACHED": "/vsicurl"}
_FIXED = {
    "GDAL_HTTP_MULTIRANGE": "SERIAL",  # GDAL does not retry parallel requests
    "GDAL_NUM_THREADS": "1",  # other threads would print their errors, and the address in them
    "GTIFF_IGNORE_READ_ERRORS": "NO",
}
_LOSS = re.compile(r"IO error|(?:read|seek) error|(?:can ?not|failed to) read|IReadBlock", re.I)
_FRESH = re.compile(r"/vsicurl.*(?:#|%23)[0-9a-f]{32}(-get)?(?:\.\w+)*$")
_IN_ARCHIVE = re.compile(r"(\.(?:zip|kmz|tar|tgz|tar\.gz|7z|rar))/[^?]*$", re.I)


def reaches_server(path: str) -> bool:
    return is_remote(path) or bool(remote_parts(path))


def url_of(address: str) -> str:
    """The URL to request: the archive's, for a file inside one."""
    return quote(_raw_url(address), safe="%/:?#[]@!$&'()*+,;=")


def _raw_url(address: str) -> str:
    before, remote, after = split_wrapper(address)
    url = re.sub("^/vsicurl(?:_streaming)?/", "", split_options(remote)[0])
    return _IN_ARCHIVE.sub(r"\1", url) if before and not after else url


def is_geotiff(address: str) -> bool:
    """A plain URL must be one. A name in GDAL's own form may be of any format."""
    before, remote, _ = split_wrapper(address)
    return not before and (_ends_as_tiff(remote) or not remote.startswith("/vsi"))


def _ends_as_tiff(address: str) -> bool:
    return is_remote(address) and public_name(url_of(address)).lower().endswith((".tif", ".tiff"))


def gdal_path(address: str, use_head: bool) -> str:
    """A new path each time, since GDAL remembers a path's bytes and failures for good.

    They differ in the fragment, which is never sent. It repeats the file's ending, which
    CPL_VSIL_CURL_ALLOWED_EXTENSIONS looks at. Other formats keep their name, since other files
    are found beside it.
    """
    address = uncached(address)
    if not is_geotiff(address):
        return address
    ending = re.search(r"(?:\.\w+)*$", os.path.basename(public_name(address)), re.A)
    mark = uuid.uuid4().hex + ("" if use_head else "-get") + (ending.group() if ending else "")
    url, options = f"{url_of(address).partition('#')[0]}#{mark}", split_options(address)[1]
    if not options:
        return f"/vsicurl/{url}"
    return "/vsicurl?" + "&".join([*options, f"url={quote(url)}"])


def driver(path: str) -> str | None:
    """The only one that may open a path from `gdal_path`, or None for any."""
    return "GTiff" if _FRESH.match(path) else None


def config(path: str, lookup: Lookup) -> dict[str, str]:
    fresh = _FRESH.match(path)
    return {
        **Settings(lookup).defaults(),
        **_FIXED,
        **({"CPL_VSIL_CURL_USE_HEAD": "NO"} if fresh and fresh.group(1) else {}),
        "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR" if fresh or _ends_as_tiff(path) else "TRUE",
    }


def to_forget(path: str) -> str | None:
    """Where a path cannot be new, what to open first, with FORGETTING and a driver that fails."""
    return f"/vsicurl/{_raw_url(path)}" if is_remote(path) and not driver(path) else None


def check_whole(messages: Iterable[str]) -> None:
    """GDAL goes on without a tag, a mask or an index that did not arrive, and only logs it."""
    if any(map(_LOSS.search, messages)):
        raise OSError("part of the file did not arrive")
