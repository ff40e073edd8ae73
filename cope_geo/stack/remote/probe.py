"""Ask a server which version of a file it holds now."""

from __future__ import annotations

import hashlib
import time
from http.client import HTTPException
from typing import NamedTuple

from .client import Answer, fetch
from .diagnosis import IN_MID_READ, Fault, of_content, of_error
from .settings import Settings

_SAMPLE = 4096


class State(NamedTuple):
    """`version` is None if the server did not say. `fault` is why GDAL would fail to open it."""

    version: str | None
    fault: Fault


def probe(settings: Settings) -> State:
    """A failure that may pass is waited out, for as long as the server asks."""
    state = _once(settings)
    for pause in settings.pauses():
        if state.version or not state.fault.may_pass:
            break
        time.sleep(max(pause, state.fault.wait))
        state = _once(settings)
    return state


def _once(settings: Settings) -> State:
    first = _tried(settings, 0)
    if isinstance(first, Fault):
        return State(None, first)
    tag, sample = first.headers["ETag"], first.body
    size = (first.headers["Content-Range"] or "").rpartition("/")[2]
    # A time to the second can miss a change. A TIFF keeps its tags at either end.
    if not tag and size.isdecimal() and int(size) > _SAMPLE:
        last = _tried(settings, int(size) - _SAMPLE)
        if isinstance(last, Fault):
            return State(None, last if last.is_busy else IN_MID_READ)
        sample += last.body
    version = f"{tag or first.headers['Last-Modified']} {size} {hashlib.sha256(sample).hexdigest()}"
    return State(version, of_content(settings, first))


def _tried(settings: Settings, start: int) -> Answer | Fault:
    try:
        return fetch(settings, start, _SAMPLE)
    except (OSError, HTTPException, ValueError) as error:
        return of_error(settings, error)
