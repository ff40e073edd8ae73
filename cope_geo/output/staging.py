"""Write beside the target and rename at the end, so that a name never holds a half-written file."""

from __future__ import annotations

import contextlib
import os
import shutil
import signal
import sqlite3
import tempfile
import threading
from collections.abc import Iterator

from ..errors import CopeError

_SPARE_BYTES = 2**16


class Staging:
    """Files reach their real names only when the `with` block ends without an error."""

    def __init__(self) -> None:
        self._folders: dict[str, str] = {}
        self._stale: list[str] = []
        self._current = ""
        self.written: list[str] = []

    def path(self, target: str) -> str:
        """Where to write `target` for now. Files that appear beside it move with it."""
        self._current = target
        home, name = os.path.split(os.path.realpath(target))
        if home not in self._folders:
            self._folders[home] = tempfile.mkdtemp(prefix=".cope-geo-", suffix=".part", dir=home)
        self.written.append(target)
        return os.path.join(self._folders[home], name)

    def write_text(self, target: str, text: str) -> None:
        with open(self.path(target), "w", encoding="utf-8") as file:
            file.write(text)

    def drop(self, target: str) -> None:
        """Remove an old file that would mislead beside the new ones, unless it is written anew."""
        self._stale.append(os.path.realpath(target))

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is None:
                self._commit()
        except OSError as failure:
            error = failure
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, (OSError, sqlite3.Error)):
            reason = " ".join(str(getattr(error, "strerror", None) or error).split())[:300]
            raise CopeError(
                f"Cannot write {self._current}: {reason}. Check that the disk has room and that "
                "no other program has the file open."
            ) from error

    def _commit(self) -> None:
        moves = {
            os.path.join(home, name): os.path.join(folder, name)
            for home, folder in self._folders.items()
            for name in os.listdir(folder)
        }
        for target, staged in moves.items():
            self._current = target
            _settle(staged)
            if os.path.exists(target):
                open(target, "rb+").close()  # fails now, before any rename, if the file is locked
                shutil.copymode(target, staged)
        with _uninterrupted():
            for target, staged in moves.items():
                os.replace(staged, target)
            for target in set(self._stale) - set(moves):
                with contextlib.suppress(FileNotFoundError):
                    os.remove(target)


def _settle(path: str) -> None:
    """Some GDAL drivers say nothing when the disk fills as they close a file.

    So see that it has room.
    """
    with open(path, "rb+") as file:
        size = file.seek(0, os.SEEK_END)
        file.write(bytes(_SPARE_BYTES))
        file.truncate(size)
        os.fsync(file.fileno())


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C must not leave some files new and some old."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is None
    ):
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
