"""Why a URL cannot be read. GDAL's own text is vague and quotes the query, so ask the server."""

from __future__ import annotations

import base64
import socket
import ssl
from http.client import HTTPException, InvalidURL
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.parse import unquote_to_bytes
from urllib.request import Request, build_opener

from ...base.urls import split_credentials
from ..paths import NETCDF_SIGNATURES, TIFF_SIGNATURES
from .access import TIMEOUT, url_of


class Fault(NamedTuple):
    text: str
    may_pass: bool = False


_IN_MID_READ = Fault(
    "The server failed in mid-read, or the file is truncated or damaged. Try again later, or "
    "download it.",
    may_pass=True,
)


def diagnose(address: str) -> Fault:
    url = url_of(address)
    if url is None:
        return Fault("No GeoTIFF can be read from this archive. Check the URL, or download it.")
    try:
        return _of_content(*_first_bytes(url))
    except HTTPError as error:
        error.close()
        return _of_status(error.code)
    except (ValueError, InvalidURL):
        return Fault(
            "It is no valid http(s) URL. Check it, and percent-encode any / ? or # in a password."
        )
    except (OSError, HTTPException) as error:
        return _of_connection(getattr(error, "reason", None), error)


def _first_bytes(url: str) -> tuple[int, bytes]:
    url, credentials = split_credentials(url)
    if not url.lower().startswith(("http://", "https://")) or set(credentials) & set("/?#"):
        raise ValueError
    request = Request(url, headers={"Range": "bytes=0-511"})
    if credentials:
        token = base64.b64encode(unquote_to_bytes(credentials)).decode()
        request.add_unredirected_header("Authorization", f"Basic {token}")
    with build_opener().open(request, timeout=TIMEOUT) as answer:
        return answer.status, answer.read(512)


def _of_status(status: int) -> Fault:
    if status in (404, 410):
        return Fault(f"The server has no such file (HTTP {status}). Check the URL.")
    if status in (401, 403):
        return Fault(
            f"The server denies access (HTTP {status}). Check the credentials, or sign the URL "
            "again if it has expired."
        )
    if status == 429 or status >= 500:
        return Fault(
            f"The server is busy or failing (HTTP {status}), also after retries. Try again later.",
            may_pass=True,
        )
    return Fault(f"The server rejects the request (HTTP {status}). Check the URL.")


def _of_connection(*errors: object) -> Fault:
    for kind, text in (
        (ConnectionRefusedError, "The server refused the connection. Check the host and the port."),
        (socket.gaierror, "The host is unknown. Check its name, the network and any proxy."),
        (socket.timeout, f"The server gave no answer in {TIMEOUT} seconds. Try again later."),
        (ssl.SSLError, "No secure connection can be made. Check the server's certificate."),
    ):
        if any(isinstance(error, kind) for error in errors):
            return Fault(text)
    return Fault("The connection failed. Check the network and any proxy.", may_pass=True)


def _of_content(status: int, start: bytes) -> Fault:
    if b"<html" in start.lower() or b"<!doctype html" in start.lower():
        return Fault(
            "It is a web page, perhaps a login page or a folder's list. Give the URL of the "
            "GeoTIFF itself."
        )
    if start.startswith(NETCDF_SIGNATURES):
        return Fault("It is a NetCDF or HDF5 file, and only GeoTIFFs are read by URL. Download it.")
    if start and not start.startswith(TIFF_SIGNATURES):
        return Fault("It is no GeoTIFF, and only GeoTIFFs are read by URL. Download it.")
    if status != 206:
        return Fault("The server does not answer range requests. Download the file.")
    return _IN_MID_READ
