"""Which file a name means. One that exists is that file, whatever signs it holds."""

from __future__ import annotations

import os


def local_path(text: str) -> str:
    """A leading ~ is the home folder, unless the current folder holds something of that name."""
    first = text.replace(os.sep, "/").partition("/")[0]
    return text if os.path.lexists(first) else os.path.expanduser(text)


def absolute(path: str) -> str:
    """No library takes this for a URL or a prefix. `abspath` would misread .. after a link."""
    if os.pardir in path.replace(os.sep, "/").split("/"):
        folder, name = os.path.split(path)
        path = os.path.join(os.path.realpath(folder), name)
    return os.path.abspath(path)


def split_source(text: str, mark: str = "|") -> tuple[str, str]:
    """The file of a source such as path|layername=roads, and the rest from `mark` on."""
    cuts = [at for at in range(len(text)) if text.startswith(mark, at)]
    for cut in (len(text), *reversed(cuts)):
        if not cuts or os.path.exists(local_path(text[:cut])):
            return text[:cut], text[cut:]
    return text[: cuts[0]], text[cuts[0] :]
