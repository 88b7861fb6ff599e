"""The minutes that the stream has not yet acknowledged, on disk."""

import json
import zlib
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from gateway.minutes import DeviceMinute
from sunwash_runtime.database import open_database, transaction

_MIGRATIONS = [
    """
    CREATE TABLE minutes (
        id INTEGER PRIMARY KEY AUTOINCREMENT,  -- never reused, so a late ack cannot delete a newer row
        start_s INTEGER NOT NULL,              -- UTC, or monotonic time while boot_id is set
        boot_id TEXT,
        draft_of TEXT,                         -- the bus that is still sampling this minute
        count INTEGER NOT NULL,
        readings BLOB NOT NULL                 -- zlib of JSON [[device, interval_s, values], ...]
    );
    CREATE INDEX drafts ON minutes (draft_of) WHERE draft_of IS NOT NULL;
    CREATE INDEX unstamped ON minutes (boot_id) WHERE boot_id IS NOT NULL;
    CREATE TABLE buses (name TEXT PRIMARY KEY, last_minute_s INTEGER, memory TEXT NOT NULL)
    """
]
_READY = "boot_id IS NULL AND draft_of IS NULL"

Memory = dict[str, Any]  # what a driver needs after a restart: its counters' totals, or its place in a file


class BusMinute(NamedTuple):
    bus: str
    start_s: int
    boot_id: str | None  # set while the wall clock cannot be trusted
    readings: list[DeviceMinute]
    memory: Memory
    is_draft: bool  # from the minute's first sample: it serves only if the gateway dies before the last


class BusState(NamedTuple):
    last_minute_s: int | None
    memory: Memory


class StoredMinute(NamedTuple):
    id: int
    start_s: int
    readings: list[DeviceMinute]


def outbox_path(data_dir: Path, site_id: str) -> Path:
    return data_dir / f"outbox-{site_id}.sqlite"


def readings_waiting(path: Path) -> int:
    """A look into an outbox that a gateway may be using."""
    with closing(open_database(path, _MIGRATIONS)) as database:
        return int(database.execute("SELECT total(count) FROM minutes WHERE draft_of IS NULL").fetchone()[0])


class Outbox:
    def __init__(self, path: Path) -> None:
        self._db = open_database(path, _MIGRATIONS)
        self._db.execute("UPDATE minutes SET draft_of = NULL WHERE draft_of IS NOT NULL")
        self.waiting = self._count(_READY)  # readings ready to send

    def close(self) -> None:
        self._db.close()

    def _count(self, condition: str, *values: object) -> int:
        return int(self._db.execute(f"SELECT total(count) FROM minutes WHERE {condition}", values).fetchone()[0])

    def stranded(self, boot_id: str) -> int:
        """Readings from earlier boots that never learnt the time. They are kept, but cannot be sent."""
        return self._count("boot_id IS NOT NULL AND boot_id != ?", boot_id)

    def bus_state(self, bus: str) -> BusState:
        row = self._db.execute("SELECT last_minute_s, memory FROM buses WHERE name = ?", (bus,)).fetchone()
        return BusState(row[0], json.loads(row[1])) if row else BusState(None, {})

    def add(self, minutes: Sequence[BusMinute]) -> None:
        with transaction(self._db):
            for minute in minutes:
                self._db.execute("DELETE FROM minutes WHERE draft_of = ?", (minute.bus,))
                self._db.execute(
                    "INSERT INTO minutes (start_s, boot_id, draft_of, count, readings) VALUES (?, ?, ?, ?, ?)",
                    (
                        minute.start_s,
                        minute.boot_id,
                        minute.bus if minute.is_draft else None,
                        len(minute.readings),
                        zlib.compress(json.dumps(minute.readings, separators=(",", ":")).encode(), 1),
                    ),
                )
            for bus, last in {minute.bus: minute for minute in minutes}.items():
                last_minute_s = None if last.boot_id else last.start_s
                self._db.execute("REPLACE INTO buses VALUES (?, ?, ?)", (bus, last_minute_s, json.dumps(last.memory)))
        self.waiting += sum(len(minute.readings) for minute in minutes if not minute.is_draft and not minute.boot_id)

    def stamp(self, boot_id: str, wall_minus_monotonic_s: float) -> None:
        """Give this boot's monotonic minutes their real time."""
        finished = "boot_id = ? AND draft_of IS NULL"
        if count := self._count(finished, boot_id):
            self._db.execute(
                f"UPDATE minutes SET start_s = (start_s + ?) / 60 * 60, boot_id = NULL WHERE {finished}",
                (int(wall_minus_monotonic_s), boot_id),
            )
            self.waiting += count

    def oldest(self, max_readings: int) -> list[StoredMinute]:
        """The oldest minutes within this many readings, and at least one if any is ready."""
        minutes: list[StoredMinute] = []
        rows = self._db.execute(f"SELECT id, start_s, count, readings FROM minutes WHERE {_READY} ORDER BY id")
        for row_id, start_s, count, packed in rows:
            max_readings -= count
            if max_readings < 0 and minutes:
                break
            readings = [DeviceMinute(*reading) for reading in json.loads(zlib.decompress(packed))]
            minutes.append(StoredMinute(row_id, start_s, readings))
        rows.close()
        return minutes

    def delete(self, row_ids: Sequence[int]) -> None:
        with transaction(self._db):
            counts = self._db.execute(
                "DELETE FROM minutes WHERE id IN (SELECT value FROM json_each(?)) RETURNING count",
                (json.dumps(row_ids),),
            ).fetchall()
        self.waiting -= sum(count for (count,) in counts)
