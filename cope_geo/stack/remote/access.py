"""How GDAL is to reach a URL. Both backends follow this."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterable
from urllib.parse import quote

from ...base.urls import public_name, split_options

TIMEOUT = 30
_CONFIG = {
    "GDAL_HTTP_MAX_RETRY": "2",
    "GDAL_HTTP_RETRY_DELAY": "0.2",
    "GDAL_HTTP_MULTIRANGE": "SERIAL",  # GDAL does not retry parallel requests
    "GDAL_HTTP_CONNECTTIMEOUT": str(TIMEOUT),
    "GDAL_HTTP_LOW_SPEED_TIME": str(TIMEOUT),
    "GDAL_HTTP_LOW_SPEED_LIMIT": "1",
    "GDAL_NUM_THREADS": "1",  # other threads would print their errors, and the address in them
    "GTIFF_IGNORE_READ_ERRORS": "NO",
}
_LOSS = re.compile(r"IO error|(?:read|seek) error|(?:can ?not|failed to) read|IReadBlock", re.I)


def url_of(address: str) -> str | None:
    """The URL to request, or None for a file inside a remote archive."""
    url = re.sub("^/vsicurl(?:_streaming)?/", "", split_options(address)[0])
    if url.startswith("/vsi"):
        return None
    return quote(url, safe="%/:?#[]@!$&'()*+,;=")


def gdal_path(address: str, use_head: bool) -> str:
    """A new path each time, since GDAL remembers a path's bytes and failures for good.

    They differ in the fragment, which is never sent. A name in GDAL's own form may be of any
    format, and then stays as it is, since other files are found beside it.
    """
    url = url_of(address)
    is_tiff = public_name(address).lower().endswith((".tif", ".tiff"))
    if url is None or (address.startswith("/vsi") and not is_tiff):
        return address
    url = f"{url.partition('#')[0]}#{uuid.uuid4().hex}"
    options = split_options(address)[1] + ([] if use_head else ["use_head=no"])
    if not options:
        return f"/vsicurl/{url}"
    return "/vsicurl?" + "&".join([*options, f"url={quote(url)}"])


def driver(path: str) -> str | None:
    """The only one that may open a path from `gdal_path`, or None for any."""
    return "GTiff" if re.search("(#|%23)[0-9a-f]{32}$", path) else None


def config(path: str) -> dict[str, str]:
    return {**_CONFIG, "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR" if driver(path) else "TRUE"}


def check_whole(messages: Iterable[str]) -> None:
    """GDAL goes on without a tag, a mask or an index that did not arrive, and only logs it."""
    if any(map(_LOSS.search, messages)):
        raise OSError("part of the file did not arrive")
