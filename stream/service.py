"""The stream, put together: for each site a journal, a broker connection and InfluxDB."""

import asyncio
import datetime as dt
import logging
import resource
import sqlite3
import sys
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager
from functools import partial
from pathlib import Path

import aiomqtt

from stream.chores.daily_reports import keep_reporting
from stream.chores.nightly import keep_passing, pass_over_boxes
from stream.chores.settling import Settler
from stream.engine.report import site_warnings
from stream.influx.follower import Follower
from stream.journal import Journal, journal_path
from stream.links import STREAM_WHEN_FULL, note_own_disk
from stream.outlets.delivery import Delivery
from stream.outlets.notifier import Notifier, recipients_of
from stream.processor import Processor
from stream.weather.keeping import keep_forecast
from sunwash.messages import CREW, STREAM, CrewAck, Status, topic
from sunwash.site import Site
from sunwash_runtime.disk import DiskWatch
from sunwash_runtime.lock import hold_data_folder
from sunwash_runtime.mqtt import Link
from sunwash_runtime.tasks import Worker, run_together, wait_for_event

log = logging.getLogger(__name__)

_LOOK_AROUND_S = 0.5  # for washes that another process has recorded
_LOOK_ANYWAY_S = 5.0  # for backlogs and gateways that have timed out
_STATE_REST_FACTOR, _LONGEST_STATE_REST_S = 20, 1.0  # under a flood of batches, few states are worth working out
_RETAINED_ARRIVE_S = _RETRY_S = 1.0
_STATUS_EVERY_S = 60
_FILES_A_SITE = 12
_THREAD_TURN_S = 0.0002
_SETTLE_EVERY_S, _LOOK_AT_A_SITE_S = 1.0, 0.1
_SETTLE_REST_FACTOR = 100  # summarising unfinished days takes a hundredth of the time at most
_LONGEST_SETTLE_REST_S = 900


class SiteStream:
    def __init__(self, processor: Processor, clock: Callable[[], float], *, notifies: bool = True) -> None:
        self.processor = processor
        self.online = asyncio.Event()
        self._site = site = processor.site
        self.clock = clock
        self.counters: Counter[str] = Counter()
        self._changed, self._urgent, self.written = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._revisions_seen = -1, -1
        self._disk = DiskWatch(processor.journal.path.parent, STREAM_WHEN_FULL)
        self._status_topic = topic(site.id, "status", STREAM)
        self._topics = [topic(site.id, channel, "+") for channel in ("readings", "crew", "alert", "status")]
        self._home_assistant_topic = f"{site.home_assistant.prefix}/status"
        self._topics += [self._home_assistant_topic] * site.home_assistant.discovery
        recipients = recipients_of(site) if notifies else []
        self._notifiers = [Notifier(processor, recipient, self.counters, clock) for recipient in recipients]
        # A kept session lets the broker queue the crew's messages while the stream is down.
        self._link = Link(
            site.broker,
            f"sunwash/{site.id}/{STREAM}",
            self.counters,
            status_topic=self._status_topic,
            keep_session=True,
        )

    async def run(self) -> None:
        jobs: list[Callable[[], Awaitable[None]]] = [self._look_around, *(each.run for each in self._notifiers)]
        jobs += [partial(keep_forecast, self.processor, self.clock)] if self._site.forecast else []
        await run_together(self._link.stay_connected(self._session), *map(self.despite_a_full_disk, jobs))

    async def despite_a_full_disk(self, job: Callable[[], Awaitable[None]]) -> None:
        while True:
            with self.surviving_a_full_disk():
                await job()
            await asyncio.sleep(_RETRY_S)

    async def _look_around(self) -> None:
        """With the broker down too."""
        while True:
            if self.processor.look_around():
                self.written.set()
            self._stir()
            await asyncio.sleep(_LOOK_AROUND_S)

    def _stir(self) -> None:
        """Wake whoever has something new to send."""
        revisions = self.processor.revision, self.processor.urgent_revision
        if revisions[1] != self._revisions_seen[1]:
            self._urgent.set()
        if revisions != self._revisions_seen:
            self._changed.set()
            self.written.set()
        self._revisions_seen = revisions

    def take_crew_message(self, zone_id: str, payload: bytes, *, retained: bool = False) -> CrewAck | None:
        done = self.processor.take_crew_message(zone_id, payload, self.clock(), retained=retained)
        self._stir()
        return done

    async def _session(self, client: aiomqtt.Client) -> None:
        await client.subscribe([(name, 1) for name in self._topics])
        delivery = Delivery(self.processor, client)
        with self.surviving_a_full_disk():
            await delivery.announce_to_home_assistant()
        try:
            await run_together(self._listen(client, delivery), self._deliver(delivery), self._report(client))
        finally:
            self.online.clear()

    @contextmanager
    def surviving_a_full_disk(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            self.counters["journal_errors"] += 1
            if self.counters["journal_errors"] % 100 == 1:
                log.error(
                    "cannot write %s: %s. Gateways keep their readings meanwhile.", self.processor.journal.path, error
                )

    async def _listen(self, client: aiomqtt.Client, delivery: Delivery) -> None:
        processor, site_id = self.processor, self._site.id
        async for message in client.messages:
            if not any(map(message.topic.matches, self._topics)):
                continue
            *_, channel, name = message.topic.value.split("/")
            with self.surviving_a_full_disk():
                if message.topic.value == self._home_assistant_topic:
                    if message.payload == b"online" and not message.retain:
                        await delivery.announce_to_home_assistant()
                elif channel == "status":
                    if name != STREAM:
                        processor.take_status(name, message.payload, self.clock(), retained=message.retain)
                        self._changed.set()
                elif channel == "alert":
                    delivery.heard_retained(message.topic.value, message.payload)
                elif channel == "readings":
                    ack = processor.take_batch(name, message.payload, self.clock())
                    self._stir()
                    self.written.set()
                    if ack:
                        await client.publish(topic(site_id, "ack", name), ack.encode(), qos=1)
                # An empty one only clears a retained message.
                elif message.payload and (
                    done := self.take_crew_message(name, message.payload, retained=message.retain)
                ):
                    await client.publish(topic(site_id, "ack", CREW), done.encode(), qos=1)

    async def _deliver(self, delivery: Delivery) -> None:
        # Alerts that the broker still holds are not sent again, so they get a moment to arrive.
        restore_at_s = time.monotonic() + _RETAINED_ARRIVE_S
        while True:
            started_s, is_restoring = time.thread_time(), time.monotonic() > restore_at_s
            with self.surviving_a_full_disk():
                await delivery.send_alerts(self.clock(), restore=is_restoring)
                await delivery.send_states()
                if is_restoring:  # so do the gateways' statuses
                    await delivery.send_health(self.clock())
            rest_s = min(_STATE_REST_FACTOR * (time.thread_time() - started_s), _LONGEST_STATE_REST_S)
            if not await wait_for_event(self._urgent, rest_s):
                await wait_for_event(self._changed, _LOOK_ANYWAY_S if is_restoring else _RETAINED_ARRIVE_S)
                self._urgent.clear()

    async def _report(self, client: aiomqtt.Client) -> None:
        while True:
            counters = self.processor.journal.rejects.counters() | self.counters
            disk = self._disk.look(time.monotonic())
            with self.surviving_a_full_disk():
                note_own_disk(self.processor.journal, disk, int(self.clock()))
            status = Status(
                online=True, counters=counters, disk_free_bytes=disk.free_bytes, disk_days_left=disk.days_left
            )
            await client.publish(self._status_topic, status.encode(), qos=1, retain=True)
            self.online.set()
            await asyncio.sleep(_STATUS_EVERY_S)


class Stream:
    def __init__(self, worker: Worker, passes_boxes: bool) -> None:
        self._passes_boxes = passes_boxes
        self.sites: dict[str, SiteStream] = {}
        self._worker = worker
        self._settlers: list[tuple[SiteStream, Settler]] = []
        self._followers: list[tuple[SiteStream, Follower]] = []

    def add(self, site_stream: SiteStream, side_journal: Journal) -> None:
        """`side_journal` is a second connection, which only the worker's thread uses."""
        site = site_stream.processor.site
        self.sites[site.id] = site_stream
        self._settlers.append((site_stream, Settler(site, side_journal)))
        if site.influxdb:
            self._followers.append(
                (site_stream, Follower(site_stream.processor, side_journal, self._worker, site_stream.clock))
            )

    async def run(self) -> None:
        await run_together(
            *(site_stream.run() for site_stream in self.sites.values()),
            *(
                site_stream.despite_a_full_disk(partial(follower.run, site_stream.written))
                for site_stream, follower in self._followers
            ),
            self._settle(),
            *([keep_passing([each.processor.journal for each in self.sites.values()])] if self._passes_boxes else []),
        )

    async def keep_reporting(self) -> None:
        """The sites must have been read from files, which the reporting process reads again."""
        first = next(iter(self.sites.values()))
        processors = [each.processor for each in self.sites.values()]
        await first.despite_a_full_disk(partial(keep_reporting, processors, first.clock))

    async def pass_boxes_now(self) -> None:
        """For a fast clock, which outruns the nightly pass."""
        for site_stream, settler in self._settlers:
            await self._worker.do(settler.settle_all)
            pass_over_boxes(site_stream.processor.journal)
            site_stream.processor.catch_up()

    async def _settle(self) -> None:
        while True:
            slowest_s = []
            for site_stream, settler in self._settlers:
                with site_stream.surviving_a_full_disk():
                    dates = await self._worker.do(settler.due)
                    took_s = [await self._worker.do(partial(_timed, settler, date)) for date in dates]
                    slowest_s.append(max(took_s, default=0))
            rest_s = min(_SETTLE_REST_FACTOR * sum(slowest_s), _LONGEST_SETTLE_REST_S)
            await asyncio.sleep(max(_SETTLE_EVERY_S, _LOOK_AT_A_SITE_S * len(slowest_s), rest_s))


def _timed(settler: Settler, date: dt.date) -> float:
    started_s = time.thread_time()
    settler.settle(date)
    return time.thread_time() - started_s


def _allow_open_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < 2 * count:
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (2 * count if hard == resource.RLIM_INFINITY else min(2 * count, hard), hard)
        )


@asynccontextmanager
async def open_stream(
    sites: Sequence[Site],
    data_dir: Path,
    *,
    recompute: bool = False,
    passes_boxes: bool = True,
    notifies: bool = True,
    clock: Callable[[], float] = time.time,
) -> AsyncIterator[Stream]:
    async with AsyncExitStack() as stack:
        for site in sites:
            site.terms(site.zone_ids[0])  # a site file that cannot serve leaves no trace on disk
        # numpy and SQLite let go of the interpreter at every call. At the usual 5 ms, a busy worker would then keep it.
        sys.setswitchinterval(_THREAD_TURN_S)
        _allow_open_files(_FILES_A_SITE * len(sites))
        stack.enter_context(hold_data_folder(data_dir, "stream"))
        stream = Stream(worker := Worker(), passes_boxes)
        for site in sites:
            journal, side_journal = (
                stack.enter_context(closing(Journal(journal_path(data_dir, site.id)))) for _ in range(2)
            )
            stream.add(
                SiteStream(Processor(site, journal, recompute=recompute), clock, notifies=notifies), side_journal
            )
            for warning in site_warnings(site):
                log.warning("site '%s': %s", site.id, warning)
        stack.enter_context(worker)  # it ends before the journals close
        for settings in {site.embedded_broker for site in sites if site.mqtt is None}:
            from stream.broker import embedded_broker

            await stack.enter_async_context(embedded_broker(settings))
        yield stream
