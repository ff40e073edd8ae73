"""The entry point: run a command, and turn what went wrong into one message and an exit status."""

from __future__ import annotations

import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from ..base.errors import CopeError, CopeWarning, spell
from ..base.signals import as_command
from ..job.job import flag
from .parser import build_parser, spread_thresholds
from .repeats import dropped
from .streams import discard_output, silenced, tell, warn

BAD_INPUT = 2
_SIGNALLED = 128  # plus the number of the signal, as shells report it


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that lacks ° or ² must not end the run
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, CopeWarning):
                warn([message])
            else:
                show_other(message, category, *place, **more)

        warnings.showwarning = show
        warnings.simplefilter("default", CopeWarning)
        return _run(arguments)


def _run(arguments: Sequence[str] | None) -> int:
    try:
        with as_command(is_last=arguments is None):
            words = spread_thresholds(sys.argv[1:] if arguments is None else arguments)
            options = build_parser().parse_args(words)
            warn(dropped(options))
            with silenced():
                lines = _answer(options)
            _print(lines)
    except CopeError as error:
        return _fail(spell(error.marked, flag), BAD_INPUT)
    except MemoryError:
        return _fail(
            "Out of memory. Clip or coarsen the rasters, or use a larger machine.", BAD_INPUT
        )
    except KeyboardInterrupt as stop:
        number = getattr(stop, "number", signal.SIGINT)
        return _fail("Interrupted. No file was changed.", _SIGNALLED + number)
    return 0


def _answer(options: Namespace) -> Sequence[str]:
    if options.command == "simulate":
        from .simulate import simulate

        return simulate(options)
    from . import commands

    own = {"info": commands.info, "demo": commands.demo}
    own |= dict.fromkeys(["combine", "show"], commands.from_saved)
    return own.get(options.command, commands.analysis)(options)


def _print(lines: Sequence[str]) -> None:
    try:
        print("".join(f"{line}\n" for line in lines), end="", flush=True)
    except OSError as error:
        discard_output()
        if not isinstance(error, BrokenPipeError):  # the reader, such as head, has seen enough
            tell(f"cope-geo: Cannot print the answer: {error.strerror}. Any files were written.")
            raise SystemExit(1) from error


def _fail(message: str, status: int) -> int:
    tell(f"cope-geo: {message}")
    return status
