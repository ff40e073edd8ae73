"""Addresses such as s3://bucket/key, which are not read, and what to give instead."""

from __future__ import annotations

import os
import re
from urllib.parse import quote

from .errors import CopeError
from .text import ending
from .urls import split_credentials

# pathlib leaves one slash of the two.
_ADDRESS = re.compile(r"([a-z][a-z0-9+]+):/(/?)(.*)", re.I | re.S)
_AMAZON = "https://{bucket}.s3.amazonaws.com/{key}"
_GOOGLE = "https://storage.googleapis.com/{bucket}/{key}"
_AZURE = "https://ACCOUNT.blob.core.windows.net/{bucket}/{key}"
_URLS = {
    **dict.fromkeys(("s3", "s3a", "s3n"), _AMAZON),
    **dict.fromkeys(("gs", "gcs"), _GOOGLE),
    **dict.fromkeys(("az", "azure", "abfs", "abfss", "wasb", "wasbs"), _AZURE),
}
_AZURE_HOST = re.compile(r"([\w-]+)@(\w+)\.(?:dfs|blob)\.core\.windows\.net(?=/)")


def _parts(text: str) -> tuple[str, str] | None:
    """The scheme and the rest, unless `text` is a path."""
    match = _ADDRESS.fullmatch(text)
    if not match or os.path.lexists(match[1] + ":"):
        return None
    scheme = match[1].lower()
    return (scheme, match[3]) if match[2] or scheme in _URLS else None


def _public(scheme: str, rest: str) -> str:
    """Without credentials or a query."""
    address = f"{scheme}://{rest}"
    return (address if _AZURE_HOST.match(rest) else split_credentials(address)[0]).partition("?")[0]


def refuse_address(text: str, *, takes_urls: bool = False) -> None:
    """For an input that is no URL that can be read. `takes_urls` holds for rasters."""
    parts = _parts(text)
    if parts is None:
        return
    scheme, shown = parts[0], _public(*parts)
    if scheme == "file":
        raise CopeError(f"{shown} is a URL of a local file. Give the file's plain path.")
    remedy = "Download it, and give its path."
    if takes_urls and scheme in _URLS and ending(shown) in (".tif", ".tiff"):
        remedy = (
            "Give the HTTPS URL of each file, which here is "
            f"{_https(scheme, shown.partition('://')[2])} if the bucket is public. Otherwise give "
            "a signed URL, or download the file and give its path."
        )
    elif takes_urls:
        remedy += " Only a GeoTIFF is read where it lies, by its HTTPS URL."
    raise CopeError(f"Cannot read {shown}: {scheme}:// addresses are not supported here. {remedy}")


def refuse_as_output(text: str) -> None:
    parts = _parts(text)
    if parts:
        raise CopeError(
            f"Cannot write {_public(*parts)}: outputs go to files on this computer. Give a plain "
            "path, and upload the result afterwards."
        )


def _https(scheme: str, rest: str) -> str:
    bucket, _, key = rest.partition("/")
    form, azure = _URLS[scheme], _AZURE_HOST.match(rest)
    if azure:
        bucket, form = azure[1], form.replace("ACCOUNT", azure[2])
    elif form == _AMAZON and "." in bucket:  # Amazon's certificate covers no name with a dot
        form = "https://s3.REGION.amazonaws.com/{bucket}/{key}"
    return form.format(bucket=bucket, key=quote(key, safe="/*"))
