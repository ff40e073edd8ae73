"""The entry point: run a command, and turn what went wrong into one message and an exit status."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ..base.errors import CopeError, CopeWarning, spell
from ..job.job import flag
from .parser import build_parser, spread_thresholds

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that lacks ° or ² must not end the run
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, CopeWarning):
                print(f"Warning: {message}", file=sys.stderr)
            else:
                show_other(message, category, *place, **more)

        warnings.showwarning = show
        warnings.simplefilter("default", CopeWarning)
        return _run(arguments)


def _run(arguments: Sequence[str] | None) -> int:
    try:
        words = spread_thresholds(sys.argv[1:] if arguments is None else arguments)
        options = build_parser().parse_args(words)
        if options.command == "simulate":
            from .simulate import simulate

            simulate(options)
        else:
            from . import commands

            own = {"info": commands.info, "demo": commands.demo, "combine": commands.combine}
            own.get(options.command, commands.analysis)(options)
    except CopeError as error:
        return _fail(spell(error.marked, flag), BAD_INPUT)
    except MemoryError:
        return _fail(
            "Out of memory. Clip or coarsen the rasters, or use a larger machine.", BAD_INPUT
        )
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _fail(message: str, status: int) -> int:
    print(f"cope-geo: {message}", file=sys.stderr)
    return status
