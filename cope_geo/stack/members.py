"""Open the members of an ensemble, each as a stack of its own."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..base import limits
from ..base.errors import CopeError, listing, option
from ..base.interfaces import Backend
from ..base.notes import Notes
from .cf.bands import band_names
from .cf.groups import GroupView
from .cf.roles import attribute, choose_variable
from .cf.select import Position, choices
from .opening import Input, files_of, open_stack
from .options import Reading
from .paths import kind_of
from .products import recognise
from .stack import LayerStack

_MEMBER_NAMES = (
    r"reali[sz]ations?|(ens(emble)?_?)?members?(_id)?|number|ens(emble)?|runs?|models?|source_id"
)


@dataclass(frozen=True)
class Member:
    """`dim` is the dimension that it was picked along, in inputs that all members share.

    With `is_repeatable`, the command line would find the same member in the same files.
    """

    name: str
    stack: LayerStack
    dim: str | None = None
    is_repeatable: bool = True


def open_members(
    backend: Backend,
    given: Sequence[Input | LayerStack],
    reading: Reading,
    dim: str | None,
    check: Callable[[], None],
) -> list[Member]:
    """Along a member dimension if the inputs have one, or else one for each file or stack."""
    inputs = [one for one in given if isinstance(one, Input)]
    files = files_of(inputs) if inputs else []
    found = [_member_dimension(backend, item, reading, dim) for item in files]
    along = next(filter(None, found), None)
    count = len(along.labels) if along else len(files) + len(given) - len(inputs)
    limits.check(count, limits.LAYERS, "members", "Give fewer.")
    if along is None:
        if dim is not None:
            raise CopeError(
                f"The data has no dimension {dim!r} with several members. Correct "
                f"{option('dim')}, or leave it out if each input is one member."
            )
        if reading.index and any((one := recognise(item.name)) and one.band for item in files):
            raise CopeError(
                f"In an ensemble each file is one member, but these are the bands of scenes. Leave "
                f"{option('ensemble')} out."
            )
        stacks = [
            stack
            for one in given
            for stack in (
                [open_stack(backend, [item], reading, check) for item in files_of([one])]
                if isinstance(one, Input)
                else [one]
            )
        ]
        return _one_each(stacks)
    if len(inputs) < len(given) or any(one != along for one in found):
        raise CopeError(
            f"{files[found.index(along)].name} holds several members along {along.name!r}, but "
            "the other inputs do not hold the same ones. Give one input for each member, or "
            "inputs that all hold every member."
        )
    members = []
    for position, label in enumerate(along.labels):
        select = {**(reading.select or {}), along.name: Position(position)}
        stack = open_stack(backend, files, replace(reading, select=select), check)
        stack = replace(stack, reading=replace(stack.reading, select=reading.select))
        members.append(Member(f"{along.name} {label}", stack, along.name, along.is_usual))
    return members


def _one_each(stacks: Sequence[LayerStack]) -> list[Member]:
    names = [stack.sources[0].name for stack in stacks]
    keys = [
        (tuple(os.path.realpath(s.name) if s.on_disk else id(s) for s in one.sources),
         one.sources[0].variable, one.reading.key)
        for one in stacks
    ]  # fmt: skip
    if twice := [name for name, key in zip(names, keys) if keys.count(key) > 1]:
        raise CopeError(
            f"{twice[0]} is given twice, which would overstate the confidence. Give it once."
        )
    plain = len({one.reading.key for one in stacks}) == 1
    plain = plain and all(len(one.sources) == 1 for one in stacks)
    for spelled in ([os.path.basename(name) for name in names], names):
        if len(set(spelled)) == len(stacks):
            return [Member(*one, is_repeatable=plain) for one in zip(spelled, stacks)]
    return [Member(f"member {at}", one, None, False) for at, one in enumerate(stacks, start=1)]


@dataclass(frozen=True)
class _Dimension:
    name: str
    labels: tuple[str, ...]
    is_usual: bool


def _member_dimension(
    backend: Backend, item: Input, reading: Reading, dim: str | None
) -> _Dimension | None:
    try:
        file, kind = item.array, "array" if item.array is not None else kind_of(item.name)
        if kind == "raster":
            return None
        if file is None:
            file = (backend.open_zarr if kind == "zarr" else backend.open_netcdf)(item.name)
        wanted = reading.variable or item.variable
        name = next(iter(band_names(file, wanted)), None) or choose_variable(file, wanted)
        view = GroupView(file, name, Notes())
    except (OSError, CopeError):  # opening it as a member says what is wrong
        return None
    variable, fixed = view.variables[name], {str(key).lower() for key in reading.select or ()}
    sizes = {
        one: size
        for one, size in zip(variable.dims, variable.shape)
        if size > 1 and one.lower() not in fixed
    }
    usual = [
        one
        for one in sizes
        if re.fullmatch(_MEMBER_NAMES, one, re.I)
        or (
            one in view.variables
            and attribute(view.variables[one], "standard_name") == "realization"
        )
    ]
    found = usual if dim is None else [one for one in sizes if one == dim]
    if len(found) > 1:
        raise CopeError(
            f"{item.name} has several member dimensions: {listing(found)}. Fix all but one with "
            f"{option('select')}."
        )
    if not found:
        return None
    labels = choices(view, name, found[0], sizes[found[0]])[1]
    return _Dimension(found[0], tuple(labels), usual == found)
