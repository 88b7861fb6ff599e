"""Commits each message together with what it causes. Only then may it be acknowledged."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from stream.engine.facts import settings_of
from stream.engine.reduction import box_ids
from stream.intake import Refused, crew_event, parse_message, take_batch
from stream.journal import Journal
from stream.state import SiteState, record_event
from sunwash.local_days import LocalDay
from sunwash.messages import Ack, CrewAck, CrewMessage
from sunwash.readings import Readings
from sunwash.screening import SetAside
from sunwash.site import Site

log = logging.getLogger(__name__)

BACKLOG_PATIENCE_S = 900  # a gateway that falls silent in mid-backlog must not hold an alert for ever
_LOG_AGAIN_S = 60


class Processor:
    def __init__(self, site: Site, journal: Journal, *, recompute: bool = False) -> None:
        self.site = site
        self.journal = journal
        self.revision = 0  # counts the changes of the zones' state
        self._boxes = box_ids(site)
        self._logged_s: dict[str, float] = {}
        self._state: SiteState | None = None
        for zone_id in site.zone_ids:
            site.terms(zone_id)  # fails now if [plant] or [economics] is missing
        with journal.writing():
            self._adopt_settings(recompute)
            self._state = SiteState(site, journal)
            if recompute:
                self._review_alerts()

    @property
    def state(self) -> SiteState:
        if self._state is None:
            with self.journal.snapshot():
                self._state = SiteState(self.site, self.journal)
        return self._state

    @contextmanager
    def _committing(self) -> Iterator[SiteState]:
        state = self.state
        try:
            with self.journal.writing():
                yield state
        except BaseException:
            self._state = None  # it may be ahead of the journal now
            raise

    def _adopt_settings(self, recompute: bool) -> None:
        """A changed site file applies from the newest reading on, or with `recompute` from the first."""
        days, settings = self.journal.days, settings_of(self.site)
        versions = self.journal.facts.settings()
        if versions and settings_of(self.journal.facts.history(self.site).current) == settings and not recompute:
            return
        old_timezone = versions[-1][1]["site"]["timezone"] if days.newest_s else self.site.site.timezone
        if old_timezone != self.site.site.timezone:
            if not recompute:
                raise self.site.error(
                    f'[site] timezone = "{self.site.site.timezone}", but the days in {self.journal.path} are those of '
                    f"{old_timezone}. Change it back, or start once with --recompute to cut them anew."
                )
            for readings, is_box in days.take_all():
                for date, of_day in readings.by_day(self.site.timezone):
                    days.append(date, of_day, is_box=is_box)
        self.journal.facts.add_settings(0 if recompute else days.newest_s, settings)
        for date in days.dates() if recompute else []:
            days.reopen(date)
        if days.newest_s and not recompute:
            days.reopen(LocalDay.containing(days.newest_s - 60, self.site.timezone).date)
            log.info("the site file has changed. It applies from now on; --recompute applies it to the past too.")

    def _review_alerts(self) -> None:
        """Withdraw each open alert that the recomputed figures do not support, and open those that they do."""
        for account in self.state.zones.values():
            for position, (alert, state) in enumerate(account.alert_states()):
                ledger = account.ledger
                if state != "resolved" and ledger and ledger.loss <= ledger.zone_days[-1].cleaning_cost:
                    account.alerts[position] = replace(alert, withdrawn=True)
                    self.journal.facts.store_alert(account.alerts[position])
            last_cleaning_s = account.ledger.cleanings[-1].time_s if account.ledger and account.ledger.cleanings else 0
            for alert in account.open_alerts(last_cleaning_s):
                self.journal.facts.store_alert(alert)

    def take_batch(self, gateway_id: str, payload: bytes, now_s: float) -> Ack | None:
        intake = take_batch(payload, self.site, now_s)
        with self._committing() as state:
            self._store(state, intake.readings)
            self._set_aside(f"readings/{gateway_id}", payload, intake.set_aside, now_s)
            if intake.backlog is not None:
                backlogs = self._backlogs(now_s)
                if backlogs.pop(gateway_id, None) or intake.backlog:
                    self.journal.set_note("backlogs", backlogs | ({gateway_id: now_s} if intake.backlog else {}))
        if intake.batch_id is None:
            return None
        return Ack(batch=intake.batch_id, set_aside=sum(item.count for item in intake.set_aside))

    def _store(self, state: SiteState, readings: Readings) -> None:
        is_box = readings.is_from(self._boxes)
        for date, of_day in readings.take(is_box).by_day(self.site.timezone):
            self.journal.days.append(date, of_day, is_box=True)
        sensor_days = dict(readings.take(~is_box).trimmed().by_day(self.site.timezone))
        for date, of_day in sensor_days.items():
            self.journal.days.append(date, of_day, is_box=False)
        if sensor_days:
            state.take_in_new_events()
            self.revision += 1
            for alert in state.take_in(sensor_days):
                self.journal.facts.store_alert(alert)

    def _backlogs(self, now_s: float) -> dict[str, float]:
        heard_s: dict[str, float] = self.journal.note("backlogs", {})
        return {gateway: at_s for gateway, at_s in heard_s.items() if abs(now_s - at_s) < BACKLOG_PATIENCE_S}

    def has_backlog(self, now_s: float) -> bool:
        return bool(self._backlogs(now_s))

    def take_crew_message(
        self, zone_id: str, payload: bytes, now_s: float, *, retained: bool = False
    ) -> CrewAck | None:
        message, error = None, None
        with self._committing() as state:
            try:
                message = parse_message(payload, CrewMessage)
                if retained and message.id is None and message.time is None:
                    raise Refused("malformed_message", "a retained crew message, which would act at every start")
                states = state.zones[zone_id].alert_states() if zone_id in state.zones else []
                running = next((alert.id for alert, alert_state in states if alert_state != "resolved"), None)
                named = next((alert.id for alert, _ in states if alert.id == message.id), None)
                record_event(self.journal, self.site, crew_event(message, zone_id, self.site, now_s, named or running))
            except Refused as refusal:
                self._set_aside(f"crew/{zone_id}", payload, [refusal.item], now_s)
                error = str(refusal)
        self.take_in_new_events()
        if message is None or message.id is None:
            return None
        return CrewAck(id=message.id, batch=message.id, error=error)

    def take_in_new_events(self) -> bool:
        events = self.state.take_in_new_events()
        self.revision += bool(events)
        return bool(events)

    def _set_aside(self, origin: str, payload: bytes, items: Sequence[SetAside], now_s: float) -> None:
        if items:
            self.journal.rejects.keep(origin, payload, items, now_s)
        for item in items:
            if abs(now_s - self._logged_s.get(item.reason, 0)) >= _LOG_AGAIN_S:
                self._logged_s[item.reason] = now_s
                log.warning("site '%s', %r: %s", self.site.id, origin[:80], item)
