"""Runs the engine over readings held in memory."""

import datetime as dt
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from stream.engine.advice import Weather
from stream.engine.alerts.opening import Surroundings
from stream.engine.day.reduction import box_ids, summarise_day
from stream.engine.day.summaries import DaySummary
from stream.engine.facts import CrewEvent
from stream.engine.fleet.soiling import assess_fleet
from stream.engine.fleet.zones import zone_ratios
from stream.engine.report import Report, build_report
from stream.engine.settings import SettingsHistory
from stream.engine.zone import ZoneAccount
from sunwash.extraction.fleet import Mapper
from sunwash.readings import Readings
from sunwash.site import Site

_THREADS = 2  # a day of boxes is long columns, on which numpy lets go of the interpreter

A = TypeVar("A")
B = TypeVar("B")


def _in_threads(work: Callable[[A], B], items: Iterable[A], threads: int) -> Iterator[B]:
    """In order, and with few items in memory at once."""
    if not threads:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[B]] = deque()
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > threads:
                yield running.popleft().result()
        yield from (future.result() for future in running)


def analyze(
    site: Site,
    readings: Readings,
    events: Sequence[CrewEvent] = (),
    track: Callable[[Iterable[Any]], Iterable[Any]] = iter,
    weather: Weather | None = None,
    each: Mapper = map,
) -> Report:
    """`readings` are screened and merged. `track` may wrap the days in a progress bar."""
    history, boxes = SettingsHistory([(0, site)]), box_ids(site)

    def reduce(day: tuple[dt.date, Readings]) -> tuple[dt.date, DaySummary, Readings]:
        date, of_day = day
        of_sensors = of_day.take(~of_day.is_from(boxes)).trimmed() if boxes else of_day
        return date, summarise_day(date, of_day, history, events), of_sensors

    summaries, sensor_readings = {}, {}
    for date, summary, of_sensors in track(
        _in_threads(reduce, readings.by_day(site.timezone), _THREADS if boxes else 0)
    ):
        summaries[date], sensor_readings[date] = summary, of_sensors
    fleet, newest_s = assess_fleet(site, summaries, events, each), int(readings.time_s.max(initial=0)) + 60
    ratios = zone_ratios(site, fleet, newest_s)
    surroundings, accounts = Surroundings(history, weather or Weather(), words_alerts=False), []
    for zone_id in site.zone_ids:
        zone_days = {date: summary.zones[zone_id] for date, summary in summaries.items() if zone_id in summary.zones}
        accounts.append(account := ZoneAccount(zone_id, surroundings, sensor_readings.__getitem__, zone_days, events))
        account.take_box_ratios(ratios.get(zone_id, {}))
        account.open_alerts(since_s=0)
    return build_report(site, accounts, fleet, len(readings), newest_s, surroundings.weather)
