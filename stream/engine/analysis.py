"""Runs the engine over readings held in memory."""

from collections.abc import Callable, Iterable
from typing import Any

from stream.engine.facts import SettingsHistory
from stream.engine.reduction import box_ids, summarise_day
from stream.engine.report import Report, build_report
from stream.engine.zone import ZoneAccount
from sunwash.readings import Readings
from sunwash.site import Site


def analyze(site: Site, readings: Readings, track: Callable[[Iterable[Any]], Iterable[Any]] = iter) -> Report:
    """`readings` are screened and merged. `track` may wrap the days in a progress bar."""
    history, boxes = SettingsHistory([(0, site)]), box_ids(site)
    summaries, sensor_readings = {}, {}
    for date, of_day in track(readings.by_day(site.timezone)):
        summaries[date] = summarise_day(date, of_day, history, ())
        sensor_readings[date] = of_day.take(~of_day.is_from(boxes)).trimmed()
    accounts = []
    for zone_id in site.zone_ids:
        zone_days = {date: summary.zones[zone_id] for date, summary in summaries.items() if zone_id in summary.zones}
        accounts.append(ZoneAccount(zone_id, history, sensor_readings.__getitem__, zone_days))
        accounts[-1].open_alerts(since_s=0)
    box_days = {date: summary.boxes for date, summary in summaries.items()}
    return build_report(site, accounts, box_days, (), len(readings))
