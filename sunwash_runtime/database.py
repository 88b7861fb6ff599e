"""SQLite files that survive a power cut and carry a format version."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sunwash.errors import SunwashError

_BUSY_TIMEOUT_S = 30


def open_database(path: Path, migrations: Sequence[str]) -> sqlite3.Connection:
    """Open or create `path`. The script `migrations[n]` takes it from format n to n + 1."""
    try:
        database = sqlite3.connect(path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False)
        try:
            _prepare(database, path, migrations)
        except BaseException:
            database.close()
            raise
    except sqlite3.OperationalError as error:
        raise SunwashError(f"{path}: {error}. Check the folder's permissions and free space.") from None
    except sqlite3.DatabaseError as error:
        raise SunwashError(f"{path}: {error}. It is left untouched: move it away, or restore a copy.") from None
    return database


def _prepare(database: sqlite3.Connection, path: Path, migrations: Sequence[str]) -> None:
    def version() -> int:
        return int(database.execute("PRAGMA user_version").fetchone()[0])

    if version() > len(migrations):
        raise SunwashError(
            f"{path}: format {version()} is newer than this sunwash reads ({len(migrations)}). Upgrade sunwash."
        )
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")
    database.execute("PRAGMA journal_size_limit = 33554432")
    if version() < len(migrations):
        with transaction(database):
            for script in migrations[version() :]:
                for statement in script.split(";\n"):
                    database.execute(statement)
            database.execute(f"PRAGMA user_version = {len(migrations)}")


@contextmanager
def transaction(database: sqlite3.Connection, *, read_only: bool = False) -> Iterator[None]:
    """All or nothing, and on disk when the block ends. A read-only one sees a single moment."""
    database.execute("BEGIN" if read_only else "BEGIN IMMEDIATE")
    try:
        yield
        database.execute("COMMIT")
    finally:
        if database.in_transaction:
            database.execute("ROLLBACK")
