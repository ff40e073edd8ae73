"""A plain name for a file, for a library that would read signs in the real one as syntax."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .errors import CopeError
from .local import absolute

STEM = "cope-geo-alias"


def is_ordinary(path: str) -> bool:
    """GDAL and the NetCDF library take a backslash for a separator, on any system."""
    return path.isprintable() and "\\" not in path.replace(os.sep, "/")


@contextmanager
def aliased(
    path: str,
    is_plain: Callable[[str], bool] = is_ordinary,
    *,
    writes: bool = False,
    called: str = STEM,
) -> Iterator[str]:
    """`path` if it is plain, or else a link to it, beside links to the files that share its stem.

    With `writes`, what is made beside the link is moved beside `path` at the end.
    """
    path = absolute(path)
    if is_plain(path):
        yield path
        return
    home, name = os.path.split(path)
    stem, kind = os.path.splitext(name)
    if not kind[1:].isalnum() or not kind.isascii():
        stem, kind = name, ""
    with tempfile.TemporaryDirectory() as folder:
        alias = os.path.join(folder, called)
        if not is_plain(alias + kind):
            raise CopeError(
                f"{name} can be opened only through the temporary folder, and the path of that, "
                f"{os.path.dirname(folder)}, holds signs that GDAL misreads. Set the environment "
                "variable TMPDIR to a folder with only letters and digits in its path."
            )
        if os.path.exists(path):
            _link(path, alias + kind)
        for other in os.listdir(home):
            if other.startswith(stem + ".") and not os.path.lexists(alias + other[len(stem) :]):
                _link(os.path.join(home, other), alias + other[len(stem) :])
        try:
            yield alias + kind
        except OSError as error:
            if error.errno is not None:
                raise
            raise OSError(str(error).replace(alias, os.path.join(home, stem))) from error
        for made in os.listdir(folder) if writes else ():
            if not os.path.islink(os.path.join(folder, made)):
                shutil.move(
                    os.path.join(folder, made), os.path.join(home, stem + made[len(called) :])
                )


def _link(path: str, alias: str) -> None:
    try:
        os.symlink(path, alias, os.path.isdir(path))
    except OSError:  # Windows lets few users make links
        (shutil.copytree if os.path.isdir(path) else shutil.copyfile)(path, alias)
