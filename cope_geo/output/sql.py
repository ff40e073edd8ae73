"""SQL on tables whose names are not known ahead."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice
from typing import Any

_VARIABLES = 999  # in one statement, for every version of SQLite
_INSERT = "INSERT INTO {table} VALUES "


def on_table(statement: str, table: str) -> str:
    """With the quoted name in place of {table}."""
    return statement.replace("{table}", '"' + table.replace('"', '""') + '"')


def insert(
    database: sqlite3.Connection,
    table: str,
    columns: Sequence[Iterable[Any]],
    check: Callable[[], None] = lambda: None,
) -> None:
    """Many rows go in each statement, which costs more than they do."""
    values, width = chain.from_iterable(zip(*columns)), len(columns)
    start, marks = on_table(_INSERT, table), "(" + ", ".join("?" * width) + ")"
    while batch := list(islice(values, _VARIABLES // width * width)):
        check()
        database.execute(start + ", ".join([marks] * (len(batch) // width)), batch)
