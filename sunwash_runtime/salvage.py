"""Reads what is still readable in a damaged database."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from sunwash_runtime.database import Damaged, Database, connect

Row = dict[str, Any]

# Unreadable row ids that are tried one by one, before the steps start to double. A judgement: more than the rows on one
# page.
_SINGLE_STEPS = 1000
_LAST_ROWID = 2**62
_UNREADABLE = Damaged, sqlite3.DatabaseError, UnicodeDecodeError, MemoryError  # the last, from a garbled length


def readable_rows(path: Path, table: str) -> Iterator[Row]:
    """The table's rows that can still be read.

    Each row is looked up by itself, so a bad page costs only the rows on it or under it.
    """
    with closing(connect(path, read_only=True)) as database:
        try:
            database.execute("PRAGMA writable_schema = ON")  # or a file that is cut short is refused whole
        except _UNREADABLE:
            return
        last, position, failures = -1, 0, 0
        while True:
            try:
                found = _nearest(database, table, position, backwards=False) if position <= _LAST_ROWID else None
            except _UNREADABLE:
                failures += 1
                position += 2 ** max(0, failures - _SINGLE_STEPS)
                continue
            if failures > _SINGLE_STEPS:
                yield from _stepped_over(database, table, last, min(position, _LAST_ROWID))
            if found is None:
                return
            yield found[1]
            last, position, failures = found[0], found[0] + 1, 0


def _stepped_over(database: Database, table: str, after: int, before: int) -> Iterator[Row]:
    """The readable rows that a doubled step passed, read backwards from where it landed."""
    try:
        while (found := _nearest(database, table, before - 1, backwards=True)) and found[0] > after:
            before = found[0]
            yield found[1]
    except _UNREADABLE:
        return


def _nearest(database: Database, table: str, rowid: int, *, backwards: bool) -> tuple[int, Row] | None:
    condition = "rowid <= ? ORDER BY rowid DESC" if backwards else "rowid >= ? ORDER BY rowid"
    cursor = database.execute(f"SELECT rowid, * FROM {table} WHERE {condition} LIMIT 1", (rowid,))
    if (row := cursor.fetchone()) is None:
        return None
    if (row[0] > rowid) if backwards else (row[0] < rowid):
        raise database.damaged("rows are out of order")
    return row[0], dict(zip((column[0] for column in cursor.description[1:]), row[1:], strict=True))
