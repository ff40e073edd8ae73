"""Why a URL cannot be read, from the server's answer. GDAL's text is vague and quotes the query."""

from __future__ import annotations

import socket
import ssl
import time
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from http.client import InvalidURL
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.parse import urlsplit

from ...base.urls import split_wrapper
from ..paths import NETCDF_SIGNATURES, TIFF_SIGNATURES
from .access import is_geotiff, url_of
from .client import Answer
from .settings import LONGEST_PAUSE, Settings


class Fault(NamedTuple):
    """`is_busy` says that the server asked to be left alone, and `wait` for how many seconds."""

    text: str
    may_pass: bool = False
    is_busy: bool = False
    wait: float = 0.0


IN_MID_READ = Fault(
    "The server failed in mid-read, or the file is truncated or damaged. Try again later, or "
    "download it.",
    may_pass=True,
)
_INVALID = "It is no valid http(s) URL. Check it, and percent-encode any / ? or # in a password."
CHANGED = Fault(
    "It changed on the server while it was being read. Start again once it is no longer being "
    "replaced, or download it."
)


def of_error(settings: Settings, error: Exception) -> Fault:
    if isinstance(error, HTTPError):
        error.close()
        return _of_status(error.code, _asked_wait(error.headers))
    cause = getattr(error, "reason", None)
    silence = f"The server gave no answer in {settings.timeout:g} seconds. Try again later."
    for kind, text in (
        (ConnectionRefusedError, "The server refused the connection. Check the host and the port."),
        (socket.gaierror, "The host is unknown. Check its name, the network and any proxy."),
        (socket.timeout, silence),
        (ssl.SSLError, "No secure connection can be made. Check the server's certificate."),
        ((ValueError, InvalidURL), _INVALID),
    ):
        if isinstance(error, kind) or isinstance(cause, kind):
            return Fault(text)
    return Fault("The connection failed. Check the network and any proxy.", may_pass=True)


def _asked_wait(headers: Message) -> float:
    """Retry-After holds seconds, or a time by the server's clock."""
    text = (headers["Retry-After"] or "").strip()
    if text.isdecimal():
        return float(text)
    then, now = parsedate_tz(text), parsedate_tz(headers["Date"] or "")
    return max(0.0, mktime_tz(then) - (mktime_tz(now) if now else time.time())) if then else 0.0


def _of_status(status: int, wait: float) -> Fault:
    if status in (404, 410):
        return Fault(f"The server has no such file (HTTP {status}). Check the URL.")
    if status in (401, 403):
        return Fault(
            f"The server denies access (HTTP {status}). Check the credentials, or sign the URL "
            "again if it has expired."
        )
    if status != 429 and status < 500:
        return Fault(f"The server rejects the request (HTTP {status}). Check the URL.")
    busy = f"The server is busy or failing (HTTP {status})"
    if wait > LONGEST_PAUSE:
        return Fault(f"{busy}, and asks for a wait. Try again in {wait:.0f} seconds.", is_busy=True)
    return Fault(f"{busy}. Try again later.", may_pass=True, is_busy=True, wait=wait)


def of_content(settings: Settings, answer: Answer) -> Fault:
    """Why GDAL might not open a file that the server does send."""
    start, address = answer.body[:512], settings.address
    allowed = settings.lookup("CPL_VSIL_CURL_ALLOWED_EXTENSIONS")
    if allowed and not _is_allowed(urlsplit(url_of(address)).path, allowed):
        return Fault(
            f"GDAL's setting CPL_VSIL_CURL_ALLOWED_EXTENSIONS allows only {allowed}. Add this "
            "file's ending, or remove the setting."
        )
    if b"<html" in start.lower() or b"<!doctype html" in start.lower():
        return Fault(
            "It is a web page, perhaps a login page or a folder's list. Give the URL of the "
            "GeoTIFF itself."
        )
    if start.startswith(NETCDF_SIGNATURES):
        return Fault("It is a NetCDF or HDF5 file, and only GeoTIFFs are read by URL. Download it.")
    if answer.status != 206 and (start.startswith(TIFF_SIGNATURES) or not is_geotiff(address)):
        return Fault("The server does not answer range requests. Download the file.")
    if start and not start.startswith(TIFF_SIGNATURES):
        if split_wrapper(address)[0]:
            return Fault("No raster can be read from inside it. Check the name, or download it.")
        return Fault("It is no GeoTIFF, and only GeoTIFFs are read by URL. Download it.")
    if name := next(filter(settings.http, ("HEADERS", "BEARER")), None):
        return IN_MID_READ._replace(
            text=f"{IN_MID_READ.text} An older GDAL also ignores GDAL_HTTP_{name}: put the header "
            "in a file, and name that in GDAL_HTTP_HEADER_FILE."
        )
    return IN_MID_READ


def _is_allowed(path: str, allowed: str) -> bool:
    endings = tuple(allowed.lower().replace(",", " ").split())
    is_bare = "." not in path.rpartition("/")[2]
    return path.lower().endswith(endings) or (is_bare and "{noext}" in endings)
