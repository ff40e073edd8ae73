"""Ctrl-C, SIGTERM and SIGHUP: each unwinds the run, and none breaks into a step that must finish.

Python hears signals on its main thread alone, so on any other thread all of this does nothing.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


class _Command:
    """The handler while a command runs."""

    is_too_late = False

    def __call__(self, number: int, frame: object) -> None:
        if not self.is_too_late:
            raise Stopped(number)


_command = _Command()


@contextmanager
def as_command(*, is_last: bool) -> Iterator[None]:
    """Each signal raises `Stopped`, until it is `too_late`.

    With `is_last` they are ignored afterwards, so that the process ends with the command's status.
    """
    _command.is_too_late = False
    usual = (signal.SIG_DFL, signal.default_int_handler)
    with _handled(_command, lambda old: old in usual, then=signal.SIG_IGN if is_last else None):
        yield


def too_late() -> None:
    """The outputs are in place, so a command goes on to say so."""
    _command.is_too_late = True


@contextmanager
def unwinding() -> Iterator[None]:
    """A signal that would end the process on the spot ends it once the block has cleaned up."""
    arrived: list[int] = []

    def unwind(number: int, frame: object) -> None:
        arrived.append(number)
        raise Stopped(number)

    try:
        with _handled(unwind, lambda old: old == signal.SIG_DFL):
            yield
    finally:
        for number in arrived:
            signal.raise_signal(number)


@contextmanager
def held() -> Iterator[None]:
    """Signals wait until the block is over."""
    arrived: list[int] = []
    try:
        with _handled(lambda number, _: arrived.append(number), lambda old: old is not None):
            yield
    finally:
        for number in arrived:
            signal.raise_signal(number)


@contextmanager
def _handled(handler: Any, replaces: Callable[[Any], bool], then: Any = None) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    with ExitStack() as restore:
        for number in _STOPS if is_main else ():
            if replaces(old := signal.getsignal(number)):
                restore.callback(signal.signal, number, old if then is None else then)
                signal.signal(number, handler)
        yield
