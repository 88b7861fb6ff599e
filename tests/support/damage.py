"""What a worn card does to a file."""

import sqlite3
from contextlib import closing

PAGE = 4096


def fold_log(path):
    """So that the pages are in the file itself."""
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def overwrite(path, offset, length):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(b"\xa5" * length)


def ruin_page_with(path, content):
    overwrite(path, path.read_bytes().index(content) // PAGE * PAGE, PAGE)


def garble(path, content):
    """Within a record, where SQLite cannot notice."""
    overwrite(path, path.read_bytes().index(content) + len(content) // 2, 4)


def stored(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchone()[0]
