"""The stream, put together: its sites, their chores, and the embedded broker."""

import asyncio
import gc
import logging
import resource
import sys
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from functools import partial
from pathlib import Path

from sunwash.engine.report import site_warnings
from sunwash.site import Site
from sunwash_runtime.database import Damaged
from sunwash_runtime.lock import hold_data_folder
from sunwash_runtime.tasks import Worker, run_together
from sunwash_stream.background.box_pass import keep_passing, pass_over_boxes
from sunwash_stream.background.compaction import Compactor, keep_compacting
from sunwash_stream.background.daily_reports import keep_reporting
from sunwash_stream.background.workers import Turns
from sunwash_stream.influx.follower import Follower
from sunwash_stream.journal import Journal, journal_path
from sunwash_stream.processor import Processor
from sunwash_stream.site_stream import SiteStream

log = logging.getLogger(__name__)

_FILES_A_SITE = 12
_THREAD_TURN_S = 0.0002
_REMIND_OF_DAMAGE_S = 3600

Chore = Callable[[], Awaitable[None]]


class Stream:
    """A damaged journal stops its own site. The stream ends once it has no other site left."""

    def __init__(self, worker: Worker, site_count: int, *, passes_boxes: bool, writes_reports: bool) -> None:
        self.sites: dict[str, SiteStream] = {}
        self._worker, self._site_count = worker, site_count
        self._passes_boxes, self._writes_reports = passes_boxes, writes_reports
        self._settling, self._passing, self._reporting = (Turns(site_count) for _ in range(3))
        self._compactors: dict[str, Compactor] = {}
        self._chores: dict[str, list[Chore]] = {}
        self.damage: dict[str, Damaged] = {}  # by the site that it has stopped

    def add(self, site_stream: SiteStream, side_journal: Journal) -> None:
        """`side_journal` is a second connection, which only the worker's thread uses."""
        processor, clock = site_stream.processor, site_stream.clock
        site, compactor = processor.site, Compactor(processor.site, side_journal)
        chores: list[Chore] = [partial(keep_compacting, compactor, self._worker, self._settling)]
        if site.influxdb:
            chores.append(partial(Follower(processor, side_journal, self._worker, clock).run, site_stream.written))
        if self._passes_boxes:
            chores.append(partial(keep_passing, processor.journal, self._passing))
        if self._writes_reports:
            chores.append(partial(keep_reporting, processor, clock, self._reporting))
        self.sites[site.id], self._compactors[site.id], self._chores[site.id] = site_stream, compactor, chores

    def give_up(self, site_id: str, damage: Damaged) -> None:
        self.damage[site_id] = damage
        if len(self.damage) == self._site_count:
            raise damage
        self._log_damage(site_id)

    def _log_damage(self, site_id: str) -> None:
        log.error("site '%s' is not served, and its gateways keep their readings. %s", site_id, self.damage[site_id])

    async def run(self) -> None:
        await run_together(*map(self._serve, self.sites), self._remind_of_damage())

    async def _serve(self, site_id: str) -> None:
        site_stream = self.sites[site_id]
        try:
            await site_stream.run(self._chores[site_id])
        except Damaged as damage:
            self.give_up(site_id, damage)
            await asyncio.Event().wait()  # to return would end the other sites

    async def _remind_of_damage(self) -> None:
        while True:
            await asyncio.sleep(_REMIND_OF_DAMAGE_S)
            for site_id in self.damage:
                self._log_damage(site_id)

    async def pass_boxes_now(self) -> None:
        """For a fast clock, which outruns the chores."""
        for site_id, site_stream in self.sites.items():
            await self._worker.do(self._compactors[site_id].compact_all)
            pass_over_boxes(site_stream.processor.journal)
            site_stream.processor.catch_up()


def tune_for_prompt_alerts() -> None:
    """For a process that has loaded its sites, and will serve them until it ends."""
    # numpy and SQLite let go of the interpreter at every call. At the usual 5 ms, a busy worker would then keep it.
    sys.setswitchinterval(_THREAD_TURN_S)
    # Each full collection would walk through the modules and the years of summaries, while an alert waits.
    gc.collect()
    gc.freeze()


def _allow_open_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < count:
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (count if hard == resource.RLIM_INFINITY else min(count, hard), hard)
        )


@asynccontextmanager
async def open_stream(
    sites: Sequence[Site],
    data_dir: Path,
    *,
    recompute: bool = False,
    passes_boxes: bool = True,
    writes_reports: bool = False,
    notifies: bool = True,
    clock: Callable[[], float] = time.time,
) -> AsyncIterator[Stream]:
    """With `writes_reports`, the sites must come from files, which the reporting process reads again."""
    for site in sites:
        site.terms(site.zone_ids[0])  # a site file that cannot serve leaves no trace on disk
    _allow_open_files(2 * _FILES_A_SITE * len(sites))
    async with AsyncExitStack() as stack:
        stack.enter_context(hold_data_folder(data_dir, "stream"))
        worker = Worker()
        stream = Stream(worker, len(sites), passes_boxes=passes_boxes, writes_reports=writes_reports)
        for site in sites:
            try:
                journal = stack.enter_context(closing(Journal(journal_path(data_dir, site.id))))
                site_stream = SiteStream(Processor(site, journal, recompute=recompute), clock, notifies=notifies)
                stream.add(site_stream, stack.enter_context(closing(Journal(journal.path))))
            except Damaged as damage:
                stream.give_up(site.id, damage)
            for warning in site_warnings(site):
                log.warning("site '%s': %s", site.id, warning)
        stack.enter_context(worker)  # it ends before the journals close
        for settings in {site.embedded_broker for site in sites if site.mqtt is None}:
            from sunwash_stream.broker import embedded_broker  # amqtt is slow to load

            await stack.enter_async_context(embedded_broker(settings))
        yield stream
