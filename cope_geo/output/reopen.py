"""Read GeoPackages of ours back: as results, or as the parts of a compound."""

from __future__ import annotations

import os
import sqlite3
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..base.buckets import refuse_address
from ..base.errors import CopeError, listing, option
from ..base.interfaces import Backend
from ..base.local import local_path, split_source
from ..base.notes import OF_FILE, Note
from ..base.text import ending
from ..present.record import FORMAT_VERSION
from ..result.compound import Placed, placed, require_one_threshold
from ..result.layout import Layout
from ..result.parts import Joint, Part
from ..result.result import Result
from .edits import edited_layers
from .layers import RUN
from .own_files import has_table, own_file, reading, stored_records
from .stored.codec import Unknown
from .stored.format2 import read_parts
from .stored.older import Unusable, as_result
from .stored.polygons import Drawn, mesh, read_polygons
from .stored.table import PARTS, read_result

_WHOLE = 3  # the first format that holds a whole result


@dataclass(frozen=True)
class _Found:
    """`held` is the most that the file has. `edits` warns of those that do not count."""

    name: str
    record: dict[str, Any]
    held: Result | Placed | Drawn
    edits: Sequence[str] = ()


def load(path: str, backend: Backend, check: Callable[[], None]) -> Result:
    """What is amiss with the file comes as notes with the code `OF_FILE`."""
    path = split_source(path)[0]
    found = _read(path, os.path.basename(path), backend, check)
    held = found.held
    if isinstance(held, Drawn):
        grid = mesh([held])
        held = as_result(found.name, found.record, held.sampled(grid, Layout(), None), path)
    elif isinstance(held, Placed):
        held = as_result(found.name, found.record, [held], path)
    notes = (*held.notes, *(Note(text, True, OF_FILE) for text in found.edits))
    return replace(held, notes=notes, joint=held.joint and _warned(held.joint, found.edits))


def reopen(paths: Sequence[str], backend: Backend, check: Callable[[], None]) -> list[Placed]:
    short = [os.path.basename(path) for path in paths]
    parts: list[Placed | Drawn] = []
    for path, name in zip(paths, short if len(set(short)) == len(short) else paths):
        found = _read(path, name, backend, check)
        held = placed(found.held, name) if isinstance(found.held, Result) else found.held
        if isinstance(held, Drawn):
            require_one_threshold(len(held.shapes), name)
            parts.append(held)
        else:
            parts.append(replace(held, claim=_warned(held.claim, found.edits)))
    first = next((one for one in parts if isinstance(one, Placed)), None)
    if first:
        where: Any = first.grid, first.layout, first.name
    else:
        where = mesh([one for one in parts if isinstance(one, Drawn)]), Layout(), None
    return [one if isinstance(one, Placed) else one.sampled(*where)[0] for one in parts]


def _read(path: str, name: str, backend: Backend, check: Callable[[], None]) -> _Found:
    refuse_address(path)
    path = local_path(path)
    if not os.path.isfile(path):
        raise CopeError(f"{path} does not exist, or is not a file. Check the path.")
    if (own := own_file(path, backend)) and ending(path) != ".gpkg":
        raise Unusable(f"it is {own.description}").of(path)
    try:
        with reading(path) as file:
            record = _record(file, path)
            # A release that knows only format 1 leaves this table behind when it overwrites.
            if record["format"] > 1 and has_table(file, PARTS):
                held = _stored(file, path, name, record, check)
                return _Found(name, record, held, _edits(file, name))
            if not has_table(file, "classes"):
                raise Unusable("it has no layer classes")
        return _Found(name, record, read_polygons(path, name, record, backend))
    except (Unusable, sqlite3.Error, OSError) as error:
        raise Unusable(str(error)).of(path) from error


def _record(file: sqlite3.Connection, path: str) -> dict[str, Any]:
    if not has_table(file, RUN):
        raise Unusable(f"it has no table {RUN}")
    records = stored_records(file)
    if len(records) != 1 or not isinstance(records[0].get("format"), int):
        raise Unusable(f"its table {RUN} was edited")
    if records[0]["format"] > FORMAT_VERSION:
        raise _too_new(path, records[0])
    return records[0]


def _too_new(path: str, record: dict[str, Any]) -> CopeError:
    return CopeError(f"{path} was written by {record.get('software')}. Update cope-geo.")


def _stored(
    file: sqlite3.Connection,
    path: str,
    name: str,
    record: dict[str, Any],
    check: Callable[[], None],
) -> Result | Placed:
    try:
        if record["format"] >= _WHOLE:
            return read_result(file, path, check)
        return read_parts(dict(file.execute("SELECT cope_key, cope_data FROM cope_parts")), name)
    except Unknown as error:
        raise _too_new(path, record) from error
    except (zlib.error, EOFError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise Unusable(f"its table {PARTS} was edited or damaged") from error


def _edits(file: sqlite3.Connection, name: str) -> list[str]:
    if not (edited := edited_layers(file)):
        return []
    return [
        f"The layers of {name} were edited after its run ({listing(edited)}). The edits do not "
        "count: what the run found was used. To leave an area out, run the analysis again with "
        f"{option('mask')}."
    ]


def _warned(claim: Any, texts: Sequence[str]) -> Any:
    """A part holds the warnings, so that they last through later compounds."""
    if isinstance(claim, Part):
        return replace(claim, warnings=[*claim.warnings, *texts])
    return Joint([_warned(claim.members[0], texts), *claim.members[1:]], claim.is_any)
