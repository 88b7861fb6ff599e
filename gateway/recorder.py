"""Carries minutes from the pollers to the outbox, so that a slow or full card never stops the polling."""

import asyncio
import logging
import sqlite3
from collections import Counter, deque

from gateway.clock import Clock
from gateway.outbox import BusMinute, Outbox
from sunwash_runtime.tasks import Worker, wait_for_event

log = logging.getLogger(__name__)

_MAX_UNSAVED_READINGS = 10_000
_GATHER_S = 0.05  # buses that finish together share one write to the card
_RETRY_S = 5


class Recorder:
    def __init__(self, outbox: Outbox, disk: Worker, clock: Clock, counters: Counter[str]) -> None:
        self._outbox = outbox
        self._disk = disk
        self._clock = clock
        self._counters = counters
        self._unsaved: deque[BusMinute] = deque()
        self._arrived = asyncio.Event()
        self.unsaved_readings = 0
        self.saved = asyncio.Event()

    def record(self, minute: BusMinute, *, may_drop: bool = True) -> None:
        if may_drop and self.unsaved_readings + len(minute.readings) > _MAX_UNSAVED_READINGS and self._unsaved:
            self._counters["readings_dropped"] += 0 if minute.is_draft else len(minute.readings)
            return
        self._unsaved.append(minute)
        self.unsaved_readings += len(minute.readings)
        self._arrived.set()

    async def wait_for_room(self) -> None:
        """For a source that can wait, and so need never drop."""
        while self.unsaved_readings > _MAX_UNSAVED_READINGS // 10:  # noqa: ASYNC110
            await asyncio.sleep(_GATHER_S)

    async def run(self) -> None:
        failing = False
        while True:
            await wait_for_event(self._arrived, _RETRY_S)
            await asyncio.sleep(_GATHER_S)
            try:
                saved_readings = await self._disk.do(self.save)
            except sqlite3.OperationalError as error:
                self._counters["outbox_errors"] += 1
                if not failing:
                    log.error("cannot write the outbox: %s. Readings wait in memory: free some disk.", error)
                failing = True
            else:
                failing = False
                self.unsaved_readings -= saved_readings
                self.saved.set()

    def save(self) -> int:
        """Write what has arrived, and say how many readings that was. It runs on the disk's thread."""
        if self._clock.is_trusted():
            self._outbox.stamp(self._clock.boot_id, self._clock.time_s() - self._clock.monotonic_s())
        minutes = list(self._unsaved.copy())
        if minutes:
            self._outbox.add(minutes)
        return sum(len(self._unsaved.popleft().readings) for _ in minutes)
