"""What Processing needs to write a file under any name, and with all its digits."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from cope_geo.base.alias import aliased, is_ordinary
from cope_geo.base.features import Features
from cope_geo.base.text import ending
from cope_geo.output.dbf import keep_digits


@contextmanager
def sink_file(path: str, features: Features) -> Iterator[str]:
    """The name under which Processing is to write `features`, so that they end in `path`."""
    stem = os.path.splitext(os.path.basename(path))[0]
    called = re.sub(r"\W+", "_", stem).strip("_") or "layer"
    with aliased(path, _is_plain, writes=True, called=called) as alias:
        yield alias
    if ending(path) == ".shp":
        keep_digits(path, features)


def _is_plain(path: str) -> bool:
    """A colon ends a provider's name, and a bar the path.

    A GeoPackage's layer is called after its file, and may not start with a sign.
    """
    has_syntax = re.search("[:|]", os.path.splitdrive(path)[1])
    return is_ordinary(path) and not has_syntax and bool(re.match(r"\w", os.path.basename(path)))
