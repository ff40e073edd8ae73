"""A text table with coordinates or WKT, as features."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...base.errors import CopeError, option
from ...base.features import Column, Features, distinct
from ...base.notes import Notes
from ...base.text import plain_signs
from ...stack.space import crs as crs_
from ...stack.tables.table import Table, clean, number, split_rows, table_bytes, table_text
from .. import wkb
from ..shapes import Shapes
from .endings import sidecar

_UNIT = r"(dd|deg|degrees?|degrees?(east|north)|e|n|wgs84)?"
# The names of the columns of place, without case, spaces and punctuation. The first match wins.
_PLACES = (
    (r"(geom(etry)?)?wkt(geom(etry)?)?|(the)?geom(etry)?",),
    (rf"(decimal|gps)?(lon|lng|long|longitude){_UNIT}", rf"(decimal|gps)?(lat|latitude){_UNIT}"),
    (r"(point|coord)?x(coord(inate)?)?|easting", r"(point|coord)?y(coord(inate)?)?|northing"),
)
_ABSENT = ("", "na", "n/a", "#n/a", "nan", "null", "none")
_UNITS = re.compile(r"[\[(]?(deg\D*|°[EN]?|m|met(re|er)s?|-)[\])]?", re.I)  # under the header
_SRID = re.compile(r"SRID=(\d+);", re.I)


def read_points(
    path: str, label: str, name: str, from_wkt: Callable[[str], bytes | None], notes: Notes
) -> Features:
    """`label` is what to call the file, and `name` is its option."""
    text, separators = table_text(table_bytes(path), label, Notes() if name == "mask" else notes)
    table, place, is_lonlat = _table(text, separators, label, name)
    crs = crs_.WGS84 if is_lonlat else None
    stated = sidecar(path, ".prj").decode("utf-8-sig", "replace").strip()
    if len(place) == 1:
        srid = _SRID.match(next(filter(None, table.columns[place[0]]), ""))
        stated = f"EPSG:{srid.group(1)}" if srid else stated
    if stated:
        own = crs_.read_crs(stated, name)
        crs = own if not is_lonlat or crs_.is_angular(own) else crs
    columns = {title: _column(title, cells, table) for title, cells in table.columns.items()}
    if len(place) == 1:
        geometry = _from_wkt(table, place[0], from_wkt)
        del columns[place[0]]
    else:
        in_degrees = crs is None or crs_.is_angular(crs)
        x, y = (_coordinates(table, title, in_degrees=in_degrees) for title in place)
        geometry = _points(x, y, table)
        for line, value in zip(table.lines, y):
            if is_lonlat and abs(value or 0) > 90:
                raise CopeError(
                    f"{label}, line {line}: {value:g} is no latitude. Check that the columns are "
                    "in degrees, and not swapped."
                )
        columns.update({t: Column(t, "float", values) for t, values in zip(place, (x, y))})
    if name == "mask":
        _check_no_flags([column for title, column in columns.items() if title not in place], label)
    return Features(geometry, crs or _assumed_crs(geometry, label, notes), list(columns.values()))


def _table(text: str, separators: str, label: str, name: str) -> tuple[Table, list[str], bool]:
    """The table, its columns of place, and whether they are called longitude and latitude."""
    for separator in separators:
        rows = [(line, [cell.strip() for cell in row]) for line, row in split_rows(text, separator)]
        rows = [(line, row) for line, row in rows if any(row)]
        for start, (_, header) in enumerate(rows[:50]):  # titles may come first
            words = [re.sub(r"[\W_]", "", clean(cell).lower()) for cell in header]
            for patterns in _PLACES:
                found = [[k for k, w in enumerate(words) if re.fullmatch(p, w)] for p in patterns]
                if not all(found):
                    continue
                if any(len(one) > 1 for one in found):
                    raise CopeError(f"{label} has several columns for one coordinate. Keep one.")
                at = [one[0] for one in found]
                titles = distinct([cell or f"column{k + 1}" for k, cell in enumerate(header)])
                table = _body(rows[start + 1 :], header, titles, at, separator, label)
                if len(at) == 2 or any("(" in cell for cell in table.columns[titles[at[0]]]):
                    return table, [titles[k] for k in at], patterns is _PLACES[1]
    raise CopeError(
        f"{label} has no columns that place its rows. For {option(name)}, give it a header line "
        "with lon and lat, x and y, or WKT."
    )


def _body(
    rows: list[tuple[int, list[str]]],
    header: list[str],
    titles: list[str],
    place: list[int],
    separator: str,
    label: str,
) -> Table:
    def is_note(row: list[str]) -> bool:
        return not any(row[1:]) and not re.match(r"[-+\u2212]?[\d.]|[\w=; ]+\([-\d (]", row[0])

    rows = [
        (n, row) for n, row in rows if row != header and not (row[0][:1] == "#" and is_note(row))
    ]
    while rows and len(rows[-1][1]) <= max(*place, 1) and is_note(rows[-1][1]):
        rows.pop()
    if rows and all(k < len(rows[0][1]) and _UNITS.fullmatch(rows[0][1][k]) for k in place):
        rows.pop(0)
    if rows and re.fullmatch(r"(grand )?totals?:?|sum", rows[-1][1][0], re.I):
        raise CopeError(f"{label}, line {rows[-1][0]}, is a total and not a place. Delete it.")
    for line, row in rows:
        if any(row[len(header) :]):
            raise CopeError(
                f"{label}, line {line}, has more cells than the header. Put quotes around cells "
                f"that hold {separator!r}."
            )
    columns = {
        title: [row[k] if k < len(row) else "" for _, row in rows] for k, title in enumerate(titles)
    }
    kept = {t: cells for own, (t, cells) in zip(header, columns.items()) if own or any(cells)}
    return Table(label, kept, [line for line, _ in rows], separator)


def _coordinates(table: Table, title: str, *, in_degrees: bool) -> list[float | None]:
    values: list[float | None] = []
    mark = table.decimal_mark()
    for line, cell in zip(table.lines, table.columns[title]):
        text = clean(cell)
        compass = re.fullmatch(r"([\d.,]+) ?°? ?([NESW])", text, re.I) if in_degrees else None
        if compass:
            text = ("-" if compass.group(2) in "SWsw" else "") + compass.group(1)
        # Degrees have no thousands, so either mark is the decimal one.
        degrees = number(text.rstrip("°").replace(",", "."), ".") if in_degrees else None
        value = number(text, mark) if degrees is None else degrees
        if value is None and text.lower() not in _ABSENT:
            raise CopeError(
                f"{table.name}, line {line}, column {title!r}: {cell!r} is not a plain number. "
                "Write coordinates such as -12.5."
            )
        values.append(value)
    return values


def _points(xs: list[float | None], ys: list[float | None], table: Table) -> list[bytes | None]:
    for line, x, y in zip(table.lines, xs, ys):
        if (x is None) != (y is None):
            raise CopeError(f"{table.name}, line {line}, has only one coordinate. Give both.")
    known = [[np.array([[x, y]])] for x, y in zip(xs, ys) if x is not None]
    points = iter(wkb.encode(Shapes.build(known, list(range(len(known)))), wkb.POINT))
    return [None if x is None else next(points) for x in xs]


def _from_wkt(
    table: Table, title: str, from_wkt: Callable[[str], bytes | None]
) -> list[bytes | None]:
    geometry = []
    for line, cell in zip(table.lines, table.columns[title]):
        is_absent = cell.lower() in _ABSENT
        geometry.append(None if is_absent else from_wkt(plain_signs(_SRID.sub("", clean(cell)))))
        if geometry[-1] is None and not is_absent:
            raise CopeError(
                f"{table.name}, line {line}, column {title!r}: {cell[:40]!r} is not WKT. Write "
                "geometry such as POINT (11 42)."
            )
    return geometry


def _assumed_crs(geometry: list[bytes | None], label: str, notes: Notes) -> str:
    kinds = (wkb.POINT, wkb.LINE, wkb.POLYGON)
    if any((np.abs(wkb.decode(geometry, kind).xy) > (360, 90)).any() for kind in kinds):
        raise CopeError(
            f"{label} has no CRS, and its coordinates are not longitude and latitude. Put a .prj "
            "file of the same name beside it, holding the CRS (such as EPSG:32632), or save it as "
            "a GeoPackage."
        )
    notes.warn(
        f"{label} has no CRS, so its coordinates were taken as longitude and latitude on WGS 84. "
        "A .prj file of the same name can state the CRS."
    )
    return crs_.WGS84


def _check_no_flags(columns: list[Column], label: str) -> None:
    """A grid of 0 and 1 in a table would keep every cell, if it were read as points."""
    if len(columns) == 1 and set(columns[0].values) == {0, 1}:
        raise CopeError(
            f"{label} marks its points with 0 and 1 in {columns[0].name!r}, but every point of "
            f"{option('mask')} keeps its cell. Delete the rows that are to be left out."
        )


def _column(title: str, cells: list[str], table: Table) -> Column:
    """Numbers and ISO dates get their type. Codes with a leading zero stay text."""
    filled = {cell: plain_signs(clean(cell)) for cell in cells if cell}

    def typed(kind: str, convert: Callable[[str], object]) -> Column:
        return Column(title, kind, [convert(filled[cell]) if cell else None for cell in cells])

    def all_match(pattern: str) -> bool:
        return bool(filled) and all(re.fullmatch(pattern, text, re.A) for text in filled.values())

    if all_match(r"-?(0|[1-9]\d{0,18})") and all(abs(int(n)) < 2**63 for n in filled.values()):
        return typed("int", int)
    if all_match(r"-?(0|[1-9]\d{0,14}|[1-9]\d{0,2}([ .,]\d{3})+(?=[.,]))([.,]\d+)?([eE][-+]?\d+)?"):
        mark = table.decimal_mark()
        if all(number(text, mark) is not None for text in filled.values()):
            return typed("float", lambda text: number(text, mark))
    if all_match(r"\d{4}-\d\d-\d\d"):
        with suppress(ValueError):
            return typed("date", datetime.date.fromisoformat)
    return Column(title, "text", [cell or None for cell in cells])
