"""What `cope-geo info` and `cope:describe` show: one variable, or each of several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..analysis.analysis import Host
from ..base.errors import CopeError, listing, option, spell
from ..stack.cf.roles import data_variables
from ..stack.opening import Input, files_of, open_stack
from ..stack.options import Reading
from ..stack.paths import kind_of
from .info import describe, info_lines

_MOST_DESCRIBED = 8  # each variable is read whole


@dataclass(frozen=True)
class Overview:
    lines: list[str]
    warnings: list[str]


def facts_and_lines(
    inputs: Sequence[Input], reading: Reading, host: Host
) -> tuple[dict[str, Any], list[str]]:
    """Of one variable."""
    stack = open_stack(host.backend, inputs, reading, host.monitor.check)
    stack.check_units()
    facts = describe(stack, _variables(inputs, host), host.monitor, host.spelling)
    return facts, info_lines(stack, facts)


def overview(inputs: Sequence[Input], reading: Reading, host: Host) -> Overview:
    """An analysis refuses a file of several variables. Here each is shown, to choose from."""
    try:
        facts, lines = facts_and_lines(inputs, reading, host)
    except CopeError:
        is_chosen = reading.variable or files_of(inputs)[0].variable
        names = [] if is_chosen else _variables(inputs, host)
        several = _of_each(names, inputs, reading, host) if len(names) > 1 else None
        if several is None:
            raise
        return several
    return Overview(lines, facts["warnings"])


def _of_each(
    names: list[str], inputs: Sequence[Input], reading: Reading, host: Host
) -> Overview | None:
    """None if no variable can be read."""
    lines: list[str] = []
    warnings: list[str] = []
    for name in names[:_MOST_DESCRIBED]:
        try:
            facts, own = facts_and_lines(inputs, replace(reading, variable=name), host)
        except CopeError as error:
            warnings.append(f"{name}: {spell(error.marked, host.spelling)}")
        else:
            lines += ["", *own]
            warnings += [f"{name}: {text}" for text in facts["warnings"]]
    opening = (
        f"There are {len(names):,} variables: {listing(names, 100)}. An analysis needs one: "
        f"choose it with {option('variable')}."
    )
    if len(names) > _MOST_DESCRIBED:
        opening += f" The first {_MOST_DESCRIBED} follow."
    return Overview([spell(opening, host.spelling), *lines], warnings) if lines else None


def _variables(inputs: Sequence[Input], host: Host) -> list[str]:
    """Those of the first input, if its format lists them."""
    first = files_of(inputs)[0]
    try:
        kind = "raster" if first.address else kind_of(first.name)
        if kind == "raster":
            return []
        opener = host.backend.open_zarr if kind == "zarr" else host.backend.open_netcdf
        return data_variables(opener(first.name))
    except (CopeError, OSError):  # opening the stack says what is wrong
        return []
