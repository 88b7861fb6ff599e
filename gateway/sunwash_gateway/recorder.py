"""Carries minutes from the pollers to the outbox, so that a slow or full card never stops the polling."""

import asyncio
import logging
import sqlite3
import time
from collections import Counter, deque
from collections.abc import Callable, Set

from sunwash_gateway.clock import Clock
from sunwash_gateway.disk_space import DiskSpaceKeeper
from sunwash_gateway.outbox import BusMinute, Outbox
from sunwash_runtime.tasks import Worker, wait_for_event

log = logging.getLogger(__name__)

# Readings that may wait in memory while the outbox cannot be written. Judgements, to bound a Raspberry Pi's memory.
_MAX_UNSAVED_READINGS = 20_000
_MAX_UNSAVED_FOR_BOXES = 10_000  # 20 minutes of 480 boxes. Beyond it, only the sensors' readings are taken
# A write waits for the other buses, which saves wear on the card. Judgements: short beside the usual 15 s of a round.
_GATHER_S = 0.05  # between two checks for a bus that is still polling
_LONGEST_GATHER_S = 3.0
_RETRY_S = 5  # after a failed write, and between two checks of the disk. A judgement


class Recorder:
    """Holds minutes in memory until the thread `disk` has written them. It sets `saved` after each write."""

    def __init__(
        self,
        outbox: Outbox,
        disk: Worker,
        clock: Clock,
        counters: Counter[str],
        boxes: Set[str] = frozenset(),
        is_more_coming: Callable[[], bool] = lambda: False,
    ) -> None:
        self._outbox = outbox
        self._disk = disk
        self._clock = clock
        self._counters = counters
        self._boxes = boxes
        self._is_more_coming = is_more_coming
        self._is_failing = False
        self.disk_space = DiskSpaceKeeper(outbox, boxes, counters)
        self._unsaved: deque[BusMinute] = deque()
        self._arrived = asyncio.Event()
        self.unsaved_readings = 0
        self.saved = asyncio.Event()

    def record(self, minute: BusMinute, *, may_drop: bool = True) -> None:
        """Queue a minute without waiting. If too many are queued and `may_drop`, readings are dropped, boxes' first."""
        is_crowded = bool(self._unsaved) and self.unsaved_readings + len(minute.readings) > _MAX_UNSAVED_FOR_BOXES
        if minute.is_draft and (is_crowded or self._is_failing):
            return
        if may_drop and is_crowded:
            minute = self._what_fits(minute)
        if minute.readings:
            self._unsaved.append(minute)
            self.unsaved_readings += len(minute.readings)
            self._arrived.set()

    def _what_fits(self, minute: BusMinute) -> BusMinute:
        sensors = [reading for reading in minute.readings if reading.device not in self._boxes]
        kept = sensors if self.unsaved_readings + len(sensors) <= _MAX_UNSAVED_READINGS else []
        self._counters["box_readings_dropped"] += len(minute.readings) - len(sensors)
        self._counters["sensor_readings_dropped"] += len(sensors) - len(kept)
        return minute._replace(readings=kept)

    async def wait_for_capacity(self) -> None:
        """Wait until few readings are queued. For a source that can wait, and so need never drop any."""
        while self.unsaved_readings > _MAX_UNSAVED_FOR_BOXES // 10:  # noqa: ASYNC110
            await asyncio.sleep(_GATHER_S)

    async def run(self) -> None:
        """Write what arrives, until cancelled. A failed write is tried again."""
        while True:
            await wait_for_event(self._arrived, _RETRY_S)
            await self._gather()
            try:
                saved_readings = await self._disk.do(self.save)
            except sqlite3.OperationalError as error:
                self._counters["outbox_errors"] += 1
                if not self._is_failing:
                    log.error("cannot write the outbox: %s. Readings wait in memory: free some disk space.", error)
                self._is_failing = True
            else:
                self._is_failing = False
                self.unsaved_readings -= saved_readings
                self.saved.set()

    async def _gather(self) -> None:
        """The buses of one round share one write to the card, but a slow one is not waited for."""
        until_s = time.monotonic() + _LONGEST_GATHER_S
        await asyncio.sleep(_GATHER_S)
        while self._unsaved and self._is_more_coming() and time.monotonic() < until_s:  # noqa: ASYNC110
            await asyncio.sleep(_GATHER_S)
        self._arrived.clear()

    def save(self) -> int:
        """Write what has arrived, and say how many readings that was. It runs on the disk's thread."""
        try:
            self.disk_space.keep(self._clock.monotonic_s())
        except sqlite3.OperationalError:  # no reason not to try the minutes
            self._outbox.free_space()
        if self._clock.is_trusted():
            self._outbox.stamp(self._clock.boot_id, self._clock.time_s() - self._clock.monotonic_s())
        minutes = list(self._unsaved.copy())  # copy() is atomic, and the event loop may be appending
        if minutes:
            self._outbox.add(minutes)
        return sum(len(self._unsaved.popleft().readings) for _ in minutes)
