"""SQL on tables whose names are not known ahead."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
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


@contextmanager
def without_triggers(database: sqlite3.Connection, table: str) -> Iterator[None]:
    """A layer's triggers call functions of GDAL's, and need SQLite's R*Tree module.

    Use it in a transaction, which puts them back after an error.
    """
    triggers = database.execute(
        "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", [table]
    ).fetchall()
    for trigger, _ in triggers:
        database.execute(on_table("DROP TRIGGER {table}", trigger))
    yield
    for _, sql in triggers:
        database.execute(sql)
