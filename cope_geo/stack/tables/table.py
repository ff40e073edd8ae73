"""Text tables as spreadsheets save them: any common encoding, separator and decimal mark."""

from __future__ import annotations

import csv
import io
import math
import os
import re
import unicodedata
from dataclasses import dataclass

from ...base import limits
from ...base.buckets import refuse_address
from ...base.errors import CopeError
from ...base.local import local_path
from ...base.notes import Notes
from ...base.text import plain_signs
from .encoding import decode_file

_VALUE = re.compile(
    r"[-+]?[.,]?\d[-+\d.,:/ eETZ']*|true|false"
    r"|\d\d?[- ][a-z]{3,9}[- ]\d+|[a-z]{3,9}[- ](\d\d?, )?\d{4}",
    re.I,
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I | re.A)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}([{}]\d{{3}})+"


@dataclass(frozen=True)
class Table:
    """Trimmed text cells by column. `lines` is each row's line in the file, for messages.

    `empty` names the columns that have a header and nothing else.
    """

    name: str
    columns: dict[str, list[str]]
    lines: list[int]
    separator: str = ","
    empty: tuple[str, ...] = ()

    def numbers(self, column: str) -> list[float]:
        mark = self.decimal_mark()
        values = []
        for line, cell in zip(self.lines, self.columns[column]):
            value = number(cell, mark)
            if value is None:
                problem = f"{cell!r} is not a plain number" if cell else "the cell is empty"
                raise CopeError(
                    f"{self.name}, line {line}, column {column!r}: {problem}. Write numbers such "
                    "as 1234.5, with one decimal mark in the whole table and no thousands "
                    "separator."
                )
            values.append(value)
        return values

    def is_text(self, column: str) -> bool:
        """Whether no cell of the column is a number, as in a column of names or dates."""
        return all(number(cell, mark) is None for cell in self.columns[column] for mark in ".,")

    def decimal_mark(self) -> str:
        """The mark that some cell proves. 1,234 proves nothing: it may be a thousand."""
        cells = [cell for column in self.columns.values() for cell in column]
        for mark, other in (".,", ",."):
            proof = (
                mark in cell and number(cell, mark) is not None and number(cell, other) is None
                for cell in cells
            )
            if any(proof):
                return mark
        doubtful = {
            mark for cell in cells for mark in ".," if re.fullmatch(_GROUPED.format(mark), cell)
        }
        if doubtful == {","}:
            return "," if self.separator == ";" else ""
        return "." if len(doubtful) < 2 else ""


def number(cell: str, mark: str) -> float | None:
    """The value of a cell whose decimal mark is `mark`, if it has one."""
    cell = plain_signs(cell)
    if cell.lower() in ("true", "false"):
        return float(cell.lower() == "true")
    if not mark and re.search("[.,]", cell):
        return None
    whole, point, fraction = cell.partition(mark or ".")
    if re.fullmatch(_GROUPED.format(" '" + ("." if mark == "," else ",")), whole):
        whole = re.sub(r"[ '.,]", "", whole)
    text = whole + ("." if point else "") + fraction
    if "." in whole or not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        return None
    return float(text)


def read_table(path: str) -> Table:
    return parse_table(table_bytes(path), path)


def table_bytes(path: str) -> bytes:
    refuse_address(path)
    path = local_path(path)
    try:
        limits.check(
            os.path.getsize(path), limits.TABLE_BYTES, f"bytes in {path}", "Is it the table?"
        )
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise CopeError(
            f"Cannot read the table {path}: {error.strerror}. Check the path."
        ) from error


def parse_table(data: bytes, name: str) -> Table:
    # A wrong code page can change only names, never a number or a date.
    text, separators = table_text(data, name, Notes())
    text = plain_signs(text)
    tables = [table for mark in separators if (table := _split(text, mark, name))]
    # A separator that is not the table's leaves each line whole, which proves nothing.
    wide = [table for table in tables if len(table.columns) > 1]
    spaced = (
        wide
        and wide[0].separator == " "
        and any(
            _VALUE.fullmatch(cell) and ":" in cell
            for cell in next(iter(tables[0].columns.values()))
        )
    )
    if wide and not spaced:
        return wide[0]
    lone = next(iter(tables[0].columns.items())) if tables else None
    if lone and "," not in lone[0] and not re.search(r"[\t;|]", "".join(lone[1])):
        return tables[0]
    raise CopeError(
        f"{name} is not a table with a header line and then one line of values for each layer, all "
        "with the same number of columns. Save it as CSV."
    )


def table_text(data: bytes, name: str, notes: Notes) -> tuple[str, str]:
    """The lines of a table, and the separators that it may have."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise CopeError(f"{name} is a workbook or an archive, not text. Save the sheet as CSV.")
    text = re.sub("[\ufeff\u200b\x1a\x00]", "", decode_file(data, name, notes))
    text = re.sub(r"\r+\n?", "\n", text)
    declared = re.match(r'"?sep=(.)"?[^\n]*', text)
    return (text[declared.end() :], declared.group(1)) if declared else (text, "\t;|, ")


def split_rows(text: str, separator: str) -> list[tuple[int, list[str]]]:
    """Each row's line and cells, or no rows if the text is not separated so."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a cell may hold a polygon
    reader = csv.reader(
        io.StringIO(text),
        delimiter=separator if separator not in '"\n' else ",",
        skipinitialspace=True,
    )
    try:
        return [(reader.line_num, row) for row in reader]
    except csv.Error:
        return []


def clean(cell: str) -> str:
    """A cell or a name without the spacing and marks that spreadsheets add."""
    cell = unicodedata.normalize("NFKC", cell).strip()
    return re.sub(r"^='?\"(.*)\"$|^'(?=[-\d])", lambda match: match.group(1) or "", cell)


def _split(text: str, separator: str, name: str) -> Table | None:
    rows = [(line, [clean(cell) for cell in row]) for line, row in split_rows(text, separator)]
    rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("#")]
    has_value = [any(_VALUE.fullmatch(cell) for cell in row) for _, row in rows]
    if not any(has_value):
        return None
    # The body is the last run of rows with values: titles come before its header, notes after it.
    end = len(rows) - has_value[::-1].index(True)
    start = end
    while start and has_value[start - 1]:
        start -= 1
    if sum(has_value[:start]) > 2:
        return None
    body = [row for _, row in rows[start:end]]
    header = rows[start - 1][1] if start else [f"column{k + 1}" for k in range(len(body[0]))]
    used = [k for k in range(max(map(len, body))) if any(k < len(row) and row[k] for row in body)]
    if used[-1] >= len(header) or (
        separator == " " and any(len(row) != len(header) for row in body)
    ):
        return None
    # An unnamed first column is the row number that R and pandas write.
    used = [k for k in used if header[k] or k or len(used) == 1]
    names = [header[k] or f"column{k + 1}" for k in used]
    if len(set(names)) < len(names):
        return None
    columns = {
        title: [row[k] if k < len(row) else "" for row in body] for title, k in zip(names, used)
    }
    empty = tuple(title for k, title in enumerate(header) if title and k not in used)
    return Table(name, columns, [line for line, _ in rows[start:end]], separator, empty)
