"""Sends the journal's changes to InfluxDB, and moves the cursor only when the server has them."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial

import aiohttp

from sunwash_runtime.tasks import Worker, wait_for_event
from sunwash_stream.influx.checkpoints import Checkpointer
from sunwash_stream.influx.client import InfluxClient, Refusal, Unavailable
from sunwash_stream.influx.derived import DayPoints, changed_points, health_points, zone_points
from sunwash_stream.influx.lines import LineMaker
from sunwash_stream.influx.pruning import Pruner
from sunwash_stream.journal import Journal
from sunwash_stream.journal.feed import LOGS, Fields, PointKey
from sunwash_stream.processor import Processor

log = logging.getLogger(__name__)

# A judgement: few requests, each with a body of about a megabyte or less.
_LINES_PER_WRITE = 5000
# The least wait between rounds, so that batches share a write, and the longest if nothing is written. Judgements:
# Grafana stays seconds behind at most, and no minute lacks its link status.
_IDLE_S, _LONGEST_WAIT_S = 0.5, 30.0
# The rest after deriving the zones' points, over the time that it took, and its limit. Judgements: under a flood of
# batches, few states are worth deriving.
_REST_FACTOR, _LONGEST_REST_S = 20, 5.0
# The wait after a failure doubles up to this. A judgement: a server that is back is soon up to date.
_LONGEST_RETRY_S = 15.0
# The limit on a server's Retry-After. A judgement: a wrong header must not stop the writes for hours.
_LONGEST_RETRY_AFTER_S = 600.0


class Follower:
    """Keeps one site's InfluxDB up to date with its journal."""

    def __init__(
        self, processor: Processor, journal: Journal, worker: Worker, clock: Callable[[], float] | None = time.time
    ) -> None:
        """`journal` is the connection of the worker's thread. Without a clock, no stream runs and has a status."""
        assert processor.site.influxdb is not None
        self._settings = processor.site.influxdb
        self._client = InfluxClient(self._settings)
        self._processor = processor
        self._journal = journal
        self._worker = worker
        self._maker = LineMaker(processor.site, journal)
        self._checkpointer = Checkpointer(processor.site.id, journal, worker, self._client)
        self._pruner = Pruner(processor.site, processor.journal, self._client)
        self._clock = clock
        self._import_sent = 0
        self._rest_s = 0.0
        self._day_points: dict[str, DayPoints] = {}  # by zone
        self._revision_stored = self._minute_stored = -1
        self._zone_points: dict[PointKey, Fields] = {}
        with journal.writing():
            journal.feed.follow(self._settings.place)
            self._stored = journal.feed.derived()

    async def run(self, written: asyncio.Event) -> None:
        """Catch up whenever `written` is set, and retry after any outage, until cancelled."""
        retry_s, last_problem = _IDLE_S, ""
        async with self._client.session() as session:
            while True:
                try:
                    await self.catch_up(session)
                except Unavailable as problem:
                    self._maker.forget()
                    if str(problem) != last_problem:
                        log.warning("InfluxDB at %s: %s. The journal keeps everything.", self._settings.url, problem)
                    last_problem = str(problem)
                    await asyncio.sleep(max(retry_s, min(problem.retry_after_s, _LONGEST_RETRY_AFTER_S)))
                    retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
                else:
                    if last_problem:
                        log.info("InfluxDB has caught up")
                    retry_s, last_problem = _IDLE_S, ""
                    await asyncio.sleep(max(_IDLE_S, self._rest_s))
                    await wait_for_event(written, _LONGEST_WAIT_S)

    async def catch_up(self, session: aiohttp.ClientSession) -> None:
        """Send all that lies beyond the cursor, and then prune if the site file asks for that. Raises `Unavailable`."""
        last_import = self._processor.state.last_import
        await self._store_derived()
        await self._checkpointer.send_changes(session)
        while page := await self._worker.do(self._next_page):
            lines, seq = page
            refusals = []
            for start in range(0, len(lines), _LINES_PER_WRITE):
                refusals += await self._client.write(session, lines[start : start + _LINES_PER_WRITE])
            await self._worker.do(partial(self._advance, seq, refusals))
            await self._checkpointer.send_changes(session)
        if last_import != self._import_sent:
            await self._worker.do(partial(self._mark_import_sent, last_import))
        if self._settings.prune_box_minutes:
            await self._pruner.prune(session)

    def _mark_import_sent(self, last_import: int) -> None:
        with self._journal.writing():
            self._journal.set_note("import_sent", last_import)
        self._import_sent = last_import

    async def _store_derived(self) -> None:
        """Put what has changed of the zones and of health into the journal, from where it is sent like the rest."""
        revision, now_s = self._processor.revision, self._clock() if self._clock else 0
        if (revision, now_s // 60) == (self._revision_stored, self._minute_stored):
            return
        if revision != self._revision_stored:
            await self._derive_zone_points()
        changed = changed_points(self._stored, self._zone_points | dict(health_points(self._processor, now_s)))
        await self._worker.do(partial(self._write_derived, changed))
        lasting = {key: fields for key, fields in self._stored.items() if key.measurement not in LOGS}
        self._stored = lasting | changed
        self._revision_stored, self._minute_stored = revision, int(now_s // 60)

    async def _derive_zone_points(self) -> None:
        started_s, self._zone_points = time.thread_time(), {}
        for zone in list(self._processor.state.zones.values()):
            self._zone_points.update(zone_points(self._processor.site, zone))
            if ledger := zone.ledger:  # years of days would hold up an alert
                days = self._day_points.setdefault(zone.id, DayPoints(zone.id))
                self._zone_points.update(await self._worker.do(partial(days.of, ledger)))
        self._rest_s = min(_REST_FACTOR * (time.thread_time() - started_s), _LONGEST_REST_S)

    def _write_derived(self, points: dict[PointKey, Fields]) -> None:
        with self._journal.writing():
            self._journal.feed.store_derived(points)

    def _next_page(self) -> tuple[list[str], int] | None:
        lines: list[str] = []
        seq = None
        with self._journal.snapshot(), closing(self._journal.feed.changes()) as changes:
            for change in changes:
                lines += self._maker.lines(change)
                seq = change.seq
                if len(lines) >= _LINES_PER_WRITE:
                    break
        return None if seq is None else (lines, seq)

    def _advance(self, seq: int, refusals: list[Refusal]) -> None:
        refused = sum(refusal.lines for refusal in refusals)
        with self._journal.writing():
            self._journal.feed.advance(seq)
            self._journal.rejects.count("refused_by_influxdb", refused)
        if refusals:
            log.warning(
                "InfluxDB refused %d points for good, which stay in the journal: %s", refused, refusals[0].cause
            )
