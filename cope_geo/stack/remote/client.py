"""Requests of our own, made as GDAL would make them. rasterio shows no status and no header."""

from __future__ import annotations

import base64
import csv
import netrc
import os
import ssl
from contextlib import suppress
from email.message import Message
from functools import cache
from http.cookiejar import MozillaCookieJar
from typing import NamedTuple
from urllib import request as web
from urllib.parse import unquote_to_bytes, urlsplit

from ...base.urls import split_credentials
from .access import url_of
from .settings import Settings


class Answer(NamedTuple):
    status: int
    headers: Message
    body: bytes


def fetch(settings: Settings, start: int, count: int) -> Answer:
    """Raises as urllib does."""
    url, credentials = split_credentials(url_of(settings.address))
    if not url.lower().startswith(("http://", "https://")) or set(credentials) & set("/?#"):
        raise ValueError
    handlers = [_Signer(url, credentials, settings), _proxies(settings), _cookies(settings)]
    opener = web.build_opener(*handlers, web.HTTPSHandler(context=_security(settings)))
    request = web.Request(url, headers={"Range": f"bytes={start}-{start + count - 1}"})
    with opener.open(request, timeout=settings.timeout) as answer:
        body = answer.read(count)
        if len(body) < count and answer.length:
            raise ConnectionResetError
        return Answer(answer.status, answer.headers, body)


class _Signer(web.BaseHandler):
    """The user's headers go to the URL's own server, and not to one that it redirects to."""

    handler_order = 400  # before urllib's own headers

    def __init__(self, url: str, credentials: str, settings: Settings) -> None:
        self._origin, self._settings = urlsplit(url)[:2], settings
        self._headers = _headers(credentials, settings)

    def http_request(self, request: web.Request) -> web.Request:
        place = urlsplit(request.full_url)
        headers = {
            "User-agent": self._settings.http("USERAGENT") or "GDAL",
            **_stored_login(place.hostname or "", self._settings),
            **(self._headers if place[:2] == self._origin else {}),
        }
        for key, value in headers.items():
            request.add_unredirected_header(key, value)
        return request

    https_request = http_request


def _basic(login: bytes) -> dict[str, str]:
    return {"Authorization": f"Basic {base64.b64encode(login).decode()}"} if login else {}


def _headers(credentials: str, settings: Settings) -> dict[str, str]:
    headers = _basic(unquote_to_bytes(credentials) or settings.http("USERPWD").encode())
    if settings.http("AUTH").upper() == "BEARER" and settings.http("BEARER"):
        headers["Authorization"] = f"Bearer {settings.http('BEARER')}"
    lines = [f"Cookie: {settings.http('COOKIE')}"]
    with suppress(OSError), open(settings.http("HEADER_FILE"), encoding="latin-1") as file:
        lines += file.read().splitlines()
    listed = settings.http("HEADERS")
    if "\r\n" in listed:
        lines += listed.split("\r\n")
    else:
        items = next(csv.reader([listed], escapechar="\\", skipinitialspace=True))
        lines += items if all(":" in item for item in items) else [listed]
    lines += [f"{k[7:]}: {value}" for k, value in settings.options.items() if k[:7] == "header."]
    pairs = (line.partition(":") for line in lines)
    return headers | {key.strip(): value.strip() for key, _, value in pairs if value.strip()}


def _stored_login(host: str, settings: Settings) -> dict[str, str]:
    if settings.is_on("NETRC", "YES"):
        with suppress(OSError, UnicodeError, netrc.NetrcParseError):
            path = settings.http("NETRC_FILE") or os.path.expanduser("~/.netrc")
            if entry := netrc.netrc(path).authenticators(host):
                return _basic(f"{entry[0]}:{entry[2]}".encode())
    return {}


def _cookies(settings: Settings) -> web.BaseHandler:
    jar = MozillaCookieJar()
    if path := settings.http("COOKIEFILE"):
        with suppress(OSError):
            jar.load(path, ignore_discard=True, ignore_expires=True)
    for cookie in jar:
        cookie.expires = cookie.expires or None  # curl writes 0 for a session's cookie
    return web.HTTPCookieProcessor(jar)


def _proxies(settings: Settings) -> web.BaseHandler:
    proxies, login = web.getproxies(), settings.http("PROXYUSERPWD")
    plain = settings.http("PROXY")
    for scheme, proxy in (("http", plain), ("https", settings.lookup("GDAL_HTTPS_PROXY") or plain)):
        if proxy:
            kind, _, host = proxy.rpartition("://")
            proxies[scheme] = f"{kind or 'http'}://{login + '@' if login else ''}{host}"
    return web.ProxyHandler(proxies)


def _security(settings: Settings) -> ssl.SSLContext:
    bundles = map(settings.lookup, ("GDAL_CURL_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"))
    bundle = next((path for path in bundles if path and os.path.isfile(path)), "")
    own = settings.http("SSLCERT"), settings.http("SSLKEY"), settings.http("KEYPASSWD")
    return _context(bundle, settings.is_on("UNSAFESSL", "NO"), *own)


@cache
def _context(bundle: str, is_unsafe: bool, own: str, key: str, password: str) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if bundle:
        context.load_verify_locations(bundle)
    if is_unsafe:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if own:
        context.load_cert_chain(own, key or None, password)
    return context
