"""The journal's housekeeping: summarise open days, pack finished ones, prune old box minutes."""

import asyncio
import datetime as dt
import logging
import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from stream.chores.turns import Turns
from stream.engine.day.reduction import summarise_day
from stream.engine.day.summaries import DaySummary
from stream.engine.facts import CrewEvent
from stream.engine.fleet.zones import window_is_over
from stream.engine.settings import SettingsHistory
from stream.journal import Journal
from stream.journal.blocks import pack_block
from stream.journal.days import Block
from sunwash.local_days import LocalDay
from sunwash.readings import Readings
from sunwash.site import Site
from sunwash_runtime.tasks import Worker

log = logging.getLogger(__name__)

_STRAGGLERS_S = 3600  # how long after midnight a day stays open
# An old day that is still arriving keeps its minutes this long, so that its parts can be merged.
_PRUNE_GRACE_S = 7 * 86_400
_REST_FACTOR = 100  # summarising unfinished days takes a hundredth of the time at most
_LONGEST_REST_S = 900


def current_summary(
    journal: Journal, date: dt.date, readings: Readings, history: SettingsHistory, events: Sequence[CrewEvent]
) -> DaySummary:
    """The summary of a day's readings. A box whose minutes were pruned keeps what they gave."""
    summary = summarise_day(date, readings, history, events)
    if stored := journal.days.box_summary(date):
        for box, earlier in stored.boxes.items():
            if box not in summary.boxes or earlier.readings > summary.boxes[box].readings:
                summary.boxes[box] = earlier
        summary = summary._replace(sky=summary.sky._replace(lights=stored.sky.lights | summary.sky.lights))
    return summary


def _efficiencies(summary: DaySummary | None) -> dict[str, list[float | None]]:
    return {box: [fit.efficiency for fit in day.fits.values()] for box, day in summary.boxes.items()} if summary else {}


class Settler:
    """Works on its own connection and writes briefly, so that it can run beside the intake."""

    def __init__(self, site: Site, journal: Journal) -> None:
        self._site = site
        self._journal = journal
        self._history = journal.facts.history(site)
        self._window_seen: set[dt.date] = set()
        self._summarised: dict[dt.date, int] = {}

    def due(self) -> list[dt.date]:
        days = self._journal.days.open_days()
        return [date for date, seq in days.items() if self._summarised.get(date) != seq or self._is_over(date)]

    def _is_over(self, date: dt.date) -> bool:
        return LocalDay(date, self._site.timezone).end_s + _STRAGGLERS_S <= self._journal.days.newest_s

    def settle_all(self) -> None:
        for date in self.due():
            self.settle(date)

    def settle(self, date: dt.date) -> None:
        journal = self._journal
        with journal.snapshot():
            if date not in journal.days.open_days():
                return
            seq, is_over, newest_s = journal.days.open_days()[date], self._is_over(date), journal.days.newest_s
            stored, arrived, unexported = journal.days.contents(date)
            events, last_packed = list(journal.facts.events().values()), journal.days.last_packed(date)
        readings, conflicts = Readings.join([stored, arrived]).merged()
        summary = current_summary(journal, date, readings, self._history, events)
        # InfluxDB keeps whichever version came last, so it is sent the merged one without waiting for midnight.
        unexported |= {readings.devices[index] for index in np.unique(readings.device_index[conflicts])}
        blocks = None
        if is_over or conflicts.any():
            changed = readings.take(readings.is_from(set(arrived.devices)))
            blocks = [
                Block(device, device in summary.boxes, device not in unexported, pack_block(own))
                for device, own in changed.by_device()
            ]
        if summary.boxes and window_is_over(date, newest_s, self._site):
            is_news = (
                is_over
                or date not in self._window_seen
                or _efficiencies(summary) != _efficiencies(journal.days.box_summary(date))
            )
            self._window_seen = {date}
        else:
            is_news = False
        with journal.writing():
            if journal.days.last_packed(date) != last_packed or date not in journal.days.open_days():
                return  # an import has settled it meanwhile, perhaps with more readings
            if is_news:
                journal.fleet.mark_changed()
            journal.days.store_summary(date, summary)
            if blocks is not None:
                journal.days.replace_arrivals(date, seq, blocks)
                journal.rejects.count("conflicting_readings", int(conflicts.sum()))
            if is_over:
                journal.days.close_day(date, seq)
                self._prune()
        self._summarised[date] = seq
        if is_over:
            del self._summarised[date]
        if conflicts.any():
            log.warning("%d readings of %s came twice with different values, and were merged", conflicts.sum(), date)

    def _prune(self) -> None:
        newest_s = self._journal.days.newest_s
        today = LocalDay.containing(newest_s, self._site.timezone).date
        horizon = today - dt.timedelta(days=min(self._site.storage.box_minutes_days, 36_500))
        self._journal.days.prune_boxes(horizon, newest_s - _PRUNE_GRACE_S, only_exported=bool(self._site.influxdb))


async def keep_settling(settler: Settler, worker: Worker, turns: Turns) -> None:
    while True:
        async with turns:
            took_s = [await worker.do(partial(_timed, settler, date)) for date in await worker.do(settler.due)]
        rest_s = min(_REST_FACTOR * turns.sites * max(took_s, default=0), _LONGEST_REST_S)
        await asyncio.sleep(max(turns.look_every_s, rest_s))


def _timed(settler: Settler, date: dt.date) -> float:
    started_s = time.thread_time()
    settler.settle(date)
    return time.thread_time() - started_s
