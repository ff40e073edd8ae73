"""What is a URL, and which part of it may be shown: never its credentials or its query."""

from __future__ import annotations

import re
from urllib.parse import unquote

_START = r"https?://|/vsicurl(?:_streaming)?[/?]"
_SCHEME = r"[a-z][a-z\d+]+://"
# GDAL's names nest, as in /vsizip/{...}, GTIFF_DIR:1:... and /vsisubfile/0_99,...
_WRAPPER = r"(?:/vsi\w+[/?]|[a-z]\w+:(?!//)).*?"
_REMOTE = re.compile(rf"(?:{_WRAPPER})?(?:{_START})|/?vsicurl/", re.I | re.S)
_CACHED = re.compile(r"/vsicached\?(?:[^&]*&)*?file=([^&]*).*", re.S)
_OPTIONS = re.compile(r"/vsicurl[/?](?=[\w.-]+=)(.*)", re.S)
# After a colon that no port follows comes a password, which may hold an unescaped / ? or #.
_CREDENTIALS = re.compile(r"[^/?#:@\[]*:(?!\d*(?:[/?#]|$))[^@]*@(?:[^/?#]*@)?|[^/?#]*@")
_IN_TEXT = re.compile(rf"(?:\b{_SCHEME}|{_START}|/vsicached\?)\S*?(?=[.,:;)'\"”]*(?:\s|$))", re.I)
_NEEDLESS_ESCAPES = re.compile(r"(?:%(?![01]|2[35BF]|3F|40)[0-9A-F]{2})+", re.I)


def uncached(name: str) -> str:
    """The name without GDAL's /vsicached?file=..., which changes nothing of what is read."""
    return _CACHED.sub(lambda match: unquote(match.group(1)), name)


def is_remote(name: str) -> bool:
    return bool(_REMOTE.match(uncached(name)))


def split_wrapper(name: str) -> tuple[str, str, str]:
    """What GDAL's syntax puts before a remote name, that name, and what follows it."""
    name = uncached(name)
    start = re.search(_START, name, re.I)
    at = start.start() if start else 0
    before, rest = name[:at], name[at:]
    closing = '"' if before.count('"') % 2 else "}" if "{" in before else None
    end = rest.rfind(closing) if closing and closing in rest else len(rest)
    return before, rest[:end], rest[end:]


def split_options(name: str) -> tuple[str, list[str]]:
    """The URL and the other options of GDAL's /vsicurl?key=value&url=..., or else the name."""
    match = _OPTIONS.search(name)
    if not match:
        return name, []
    options = match.group(1).split("&")
    url = next((unquote(one[4:]) for one in options if one.startswith("url=")), "/vsicurl/")
    return name[: match.start()] + url, [one for one in options if not one.startswith("url=")]


def split_credentials(url: str) -> tuple[str, str]:
    """The URL without its user:password, and these."""
    scheme, mark, rest = url.partition("://")
    match = _CREDENTIALS.match(rest)
    cut = match.end() if match else 0
    return scheme + mark + rest[cut:], rest[:cut][:-1]


def public_name(name: str) -> str:
    """What to call an input. Escapes are undone, or the 20 of %20 would pass for part of a date."""
    if not (is_remote(name) or re.match(_SCHEME, name, re.I)):
        return name
    before, remote, after = split_wrapper(name)
    url = re.split("[?#]", split_credentials(split_options(remote)[0])[0])[0]
    return before + _NEEDLESS_ESCAPES.sub(lambda match: unquote(match.group()), url) + after


def public_text(text: str) -> str:
    """A message, with the public name of each URL that it quotes."""
    return _IN_TEXT.sub(lambda match: public_name(match.group()), text)
