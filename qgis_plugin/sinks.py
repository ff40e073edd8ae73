"""Which sinks the user asked for, and whether they are safe to write."""

from __future__ import annotations

import os
from typing import Any

from cope_geo.errors import CopeError, option
from cope_geo.output.request import check_not_input

from .inputs import unwrapped
from .parameters import PARAMETERS


def wanted_sinks(algorithm: Any, parameters: dict[str, Any], context: Any) -> dict[str, str]:
    """Each sink's destination, by option."""
    sinks = {}
    for name in algorithm.options():
        if PARAMETERS[name].kind != "sink":
            continue
        # Batch mode gives an output that is left blank as a definition with no destination.
        target = unwrapped(parameters.get(PARAMETERS[name].id), context)
        if target or not PARAMETERS[name].optional:
            sinks[name] = str(target or "")
    return sinks


def check_sinks(
    sinks: dict[str, str], inputs: list[str], package: str | None, *, has_regions: bool
) -> None:
    """A sink replaces its whole file, so that file may serve nothing else."""
    if "verdicts" in sinks and not has_regions:
        raise CopeError(
            f"{option('verdicts')} needs {option('regions')}. Choose a layer there, or skip this "
            "output."
        )
    taken = {os.path.realpath(package)} if package else set()
    for name, path in sinks.items():
        if os.path.splitext(path)[1] and not path.startswith(("ogr:", "memory:", "postgres")):
            check_not_input(path, inputs)
            if os.path.realpath(path) in taken:
                raise CopeError(
                    f"{option(name)} would replace another output, {path}. Give each its own file."
                )
            taken.add(os.path.realpath(path))
