"""Puts recorded history into a journal, whether or not a stream is running on it. It pages nobody."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from typing import Any

from stream.adoption import adopt_settings
from stream.chores.box_pass import pass_over_boxes
from stream.chores.settling import Settler
from stream.engine.day.reduction import box_ids
from stream.engine.facts import CrewEvent
from stream.engine.settings import settings_of
from stream.journal import Journal
from stream.state import SiteState, record_event
from sunwash.readings import Readings
from sunwash.site import Site
from sunwash_runtime.lock import FolderInUse, hold_data_folder


def import_readings(
    site: Site,
    journal: Journal,
    readings: Readings,
    events: Sequence[CrewEvent] = (),
    track: Callable[[Iterable[Any]], Iterable[Any]] = iter,
) -> int:
    """Gives the number of new readings. It writes a day at a time, as the intake must go on."""
    _agree_on_settings(site, journal)
    start_s, end_s = int(readings.time_s.min()), int((readings.time_s + readings.interval_s).max())
    with journal.writing():
        journal.outside.add_imported_span(start_s, end_s)
        for event in events:
            record_event(journal, site, event)
    boxes, settler, added = box_ids(site), Settler(site, journal), 0
    try:
        for date, of_day in track(readings.by_day(site.timezone)):
            added += _store_day(journal, date, of_day, boxes)
            if len(due := settler.due()) > 1:  # the day before, which is over now
                settler.settle(due[0])
        settler.settle_all()
        if boxes:
            pass_over_boxes(journal)
        with journal.snapshot():
            state = SiteState(site, journal)
            alerts = [alert for account in state.zones.values() for alert in account.open_alerts(start_s)]
        with journal.writing():
            for alert in filter(lambda alert: alert.imported, alerts):
                journal.facts.add_alert(alert)
    finally:
        with journal.writing():
            journal.outside.mark_imported()
    return added


def _store_day(journal: Journal, date: dt.date, readings: Readings, boxes: frozenset[str]) -> int:
    with journal.snapshot():
        before, _ = journal.days.contents(date).merged()
    after, conflicts = Readings.join([before, readings]).merged()
    if len(after) > len(before) or conflicts.any():
        is_box = readings.is_from(boxes)
        with journal.writing():
            for rows, are_boxes in ((is_box, True), (~is_box, False)):
                if rows.any():
                    journal.days.append(date, readings.take(rows), is_box=are_boxes)
    return len(after) - len(before)


def _agree_on_settings(site: Site, journal: Journal) -> None:
    if journal.facts.settings() and settings_of(journal.facts.history(site).current) == settings_of(site):
        return
    with ExitStack() as stack:
        try:
            if journal.facts.settings():
                stack.enter_context(hold_data_folder(journal.path.parent, "stream"))
        except FolderInUse:
            raise site.error(
                "the running stream was started with other settings than this file has. Restart it, then import."
            ) from None
        with journal.writing():
            adopt_settings(site, journal, recompute=False)
