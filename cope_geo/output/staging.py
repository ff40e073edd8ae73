"""Write beside the target and rename at the end, so that a name never holds a half-written file."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import shutil
import sqlite3
from collections.abc import Callable

from ..base import signals
from ..base.errors import CopeError
from .sidecars import parts, sidecars
from .swap import swap

_SPARE_BYTES = 2**16
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY)


class Staging:
    """Files reach their real names only when the `with` block ends without an error."""

    def __init__(self) -> None:
        self._folders: dict[str, str] = {}
        self._stale: list[str] = []
        self._seen: dict[str, tuple[int, int] | None] = {}
        self._checks: list[Callable[[], None]] = []
        self._current = ""
        self._ending = contextlib.ExitStack()
        self.written: list[str] = []

    def path(self, target: str, *, is_update: bool = False) -> str:
        """Where to write `target` for now. Files that appear beside it move with it.

        The sidecars of the old file go, unless the new one is an update of it.
        """
        self._current = target
        real = os.path.realpath(target)
        home, name = os.path.split(real)
        if home not in self._folders:
            with signals.held():
                self._folders[home] = hidden_folder(home, ".part")
        self.written.append(target)
        self.watch(*parts(real))
        self.drop(*parts(real)[1:])
        if not is_update:
            self.drop(*sidecars(target), *sidecars(real))
        return os.path.join(self._folders[home], name)

    def write_text(self, target: str, text: str) -> None:
        with open(self.path(target), "w", encoding="utf-8") as file:
            file.write(text)

    def drop(self, *targets: str) -> None:
        """Remove old files, unless they are written anew. Of a link, only the link goes."""
        for target in targets:
            home, name = os.path.split(target)
            self._stale.append(os.path.join(os.path.realpath(home), name))

    def watch(self, *targets: str) -> None:
        """Replace nothing if one of these changes, or appears, from now on."""
        for target in targets:
            self._seen.setdefault(os.path.realpath(target), _state(target))

    def check_last(self, check: Callable[[], None]) -> None:
        """Call `check` just before the files are renamed."""
        self._checks.append(check)

    def __enter__(self) -> Staging:
        self._ending.enter_context(signals.unwinding())
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is None:
                self._commit()
            elif isinstance(error, (OSError, sqlite3.Error)):
                if getattr(error, "errno", None) is None:
                    for staged in self._staged().values():
                        _settle(staged)  # GDAL's words do not tell whether the disk is full
                raise self._failure(error) from error
        except OSError as failure:
            raise self._failure(failure) from failure
        finally:
            with self._ending, signals.held():
                for folder in self._folders.values():
                    shutil.rmtree(folder, ignore_errors=True)

    def _failure(self, error: BaseException) -> CopeError:
        reason = str(getattr(error, "strerror", None) or error)
        for home, folder in self._folders.items():
            reason = reason.replace(folder, home)
        code = getattr(error, "errno", None)
        if code in _NO_ROOM:
            remedy = "Make room on the disk, or choose another folder."
        elif code in _HELD:
            remedy = "If a program has it open, close it there. Otherwise choose another name."
        else:
            remedy = "Choose another format or path."
        reason = " ".join(reason.split())[:300].rstrip(".")
        return CopeError(f"Cannot write {self._current}: {reason}. {remedy} No file was changed.")

    def _staged(self) -> dict[str, str]:
        return {
            os.path.join(home, name): os.path.join(folder, name)
            for home, folder in self._folders.items()
            for name in sorted(os.listdir(folder))
        }

    def _commit(self) -> None:
        moves = self._staged()
        for target, staged in moves.items():
            self._current = target
            _settle(staged)
            if os.path.isdir(target):
                raise OSError(errno.EISDIR, "it is a folder")
            if os.path.exists(target):
                shutil.copymode(target, staged)
        for check in self._checks:
            check()
        for target, state in self._seen.items():
            if _state(target) != state:
                raise CopeError(
                    f"{target} was changed by another program while the outputs were written, so "
                    "none was replaced. Run again when that program is done, or choose another "
                    "name."
                )
        stale = [path for path in self._stale if path not in moves and os.path.isfile(path)]
        if moves or stale:
            with signals.held():
                self._swap({**dict.fromkeys(stale), **moves})
                signals.too_late()

    def _swap(self, new: dict[str, str | None]) -> None:
        """The old files get a folder of their own, which stays if they cannot be put back."""
        folders: dict[str, str] = {}
        aside = {}
        try:
            for target in filter(os.path.lexists, new):
                home, name = os.path.split(target)
                folders[home] = folders.get(home) or hidden_folder(home, ".old")
                aside[target] = os.path.join(folders[home], name)
            swap(new, aside)
        except OSError as error:
            self._current = error.filename or self._current
            raise
        finally:
            for folder in folders.values():
                with contextlib.suppress(OSError):
                    os.rmdir(folder)


def hidden_folder(home: str, suffix: str) -> str:
    """Not by mkdtemp: on Windows its files stay private, and it retries a denial for hours."""
    folder = os.path.join(home, f".cope-geo-{secrets.token_hex(6)}{suffix}")
    os.mkdir(folder)
    return folder


def _state(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _settle(path: str) -> None:
    """Some GDAL drivers say nothing when the disk fills as they close a file.

    So see that it has room.
    """
    if os.path.isdir(path):
        return
    with open(path, "rb+") as file:
        size = file.seek(0, os.SEEK_END)
        file.write(bytes(_SPARE_BYTES))
        file.truncate(size)
        os.fsync(file.fileno())
