"""What is a URL, and which part of it may be shown: never its credentials or its query."""

from __future__ import annotations

import re
from urllib.parse import unquote

_START = r"https?://|/vsicurl(?:_streaming)?[/?]"
_OPTIONS = re.compile(r"/vsicurl[/?](?=\w+=)(.*)", re.S)
# After a colon that no port follows comes a password, which may hold an unescaped / ? or #.
_CREDENTIALS = re.compile(r"[^/?#:@\[]*:(?!\d*(?:[/?#]|$))[^@]*@(?:[^/?#]*@)?|[^/?#]*@")
_IN_TEXT = re.compile(rf"(?:{_START})\S*?(?=[.,:;)'\"”]*(?:\s|$))", re.I)
_NEEDLESS_ESCAPES = re.compile(r"(?:%(?![01]|2[35BF]|3F|40)[0-9A-F]{2})+", re.I)


def is_remote(name: str) -> bool:
    return bool(re.match(rf"(?:/vsi\w+/+\{{?)*?/?(?:{_START}|vsicurl/)", name, re.I))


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
    if not is_remote(name):
        return name
    url = re.split("[?#]", split_credentials(split_options(name)[0])[0])[0]
    return _NEEDLESS_ESCAPES.sub(lambda match: unquote(match.group()), url)


def public_text(text: str) -> str:
    """A message, with the public name of each URL that it quotes."""
    return _IN_TEXT.sub(lambda match: public_name(match.group()), text)
