"""One zone's running account: its day summaries, its ledger and its alerts."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from stream.engine.crossing import Crossing, after_box_window, deciding_minutes, first_crossing
from stream.engine.cycles import alerted_spans, resolving_cleaning
from stream.engine.facts import BOXES, Alert, CrewEvent, SettingsHistory, wash_times_s
from stream.engine.grid import DayGrid
from stream.engine.ledger import Cleaning, Ledger
from stream.engine.summaries import BoxRatio, ZoneDay
from stream.engine.trace import ZoneTrace
from sunwash.local_days import LocalDay
from sunwash.messages import AlertState, utc
from sunwash.readings import Readings

# A longer silence is not estimated: it is more likely a wrong clock or a second campaign than an outage.
LONGEST_FILLED_GAP_DAYS = 60

ReadingsOn = Callable[[dt.date], Readings]  # a day's merged sensor readings


class ZoneAccount:
    def __init__(
        self,
        zone_id: str,
        history: SettingsHistory,
        readings_on: ReadingsOn,
        summaries: Mapping[dt.date, ZoneDay],
        events: Sequence[CrewEvent] = (),
        alerts: Sequence[Alert] = (),
    ) -> None:
        self.id = zone_id
        self.alerts = sorted((alert for alert in alerts if alert.zone == zone_id), key=lambda alert: alert.time_s)
        self._history = history
        self._readings_on = readings_on
        self._summaries = dict(summaries)
        self._box_ratios: Mapping[dt.date, BoxRatio] = {}
        self._blanks: dict[dt.date, ZoneDay] = {}
        self._events = [event for event in events if event.zone == zone_id]

    def _day(self, date: dt.date) -> LocalDay:
        return LocalDay(date, self._history.current.timezone)

    def _trace(self, date: dt.date, readings: Readings) -> ZoneTrace:
        return ZoneTrace(
            DayGrid(readings, self._day(date)), self.id, self._history, wash_times_s(self._events, self.id)
        )

    def trace(self, date: dt.date) -> ZoneTrace:
        return self._trace(date, self._readings_on(date))

    def revise(self, dates: Iterable[dt.date]) -> None:
        """Summarise these days again, because their readings or their washes have changed."""
        for date in dates:
            self._blanks.pop(date, None)
            if self._history.sensors(self.id, self._day(date)).source and (trace := self.trace(date)).has_readings:
                self._summaries[date] = trace.summary()
        self.__dict__.pop("ledger", None)

    def add_event(self, event: CrewEvent) -> None:
        self._events.append(event)
        self.revise([LocalDay.containing(event.time_s, self._history.current.timezone).date])

    def take_box_ratios(self, ratios: Mapping[dt.date, BoxRatio]) -> None:
        self._box_ratios = ratios
        self.revise([])

    def _measured_by_boxes(self, day: ZoneDay) -> ZoneDay:
        if day.date not in self._box_ratios or self._history.sensors(self.id, self._day(day.date)).source is not BOXES:
            return day
        return day.with_box_ratio(self._box_ratios[day.date])

    @cached_property
    def ledger(self) -> Ledger | None:
        """None until the zone has a reading."""
        days: list[ZoneDay] = []
        has_ratio = False  # without one, an old reading is more likely a wrong clock than the start of an outage
        for date in sorted(self._summaries):
            if has_ratio and 1 < (gap_days := (date - days[-1].date).days) <= LONGEST_FILLED_GAP_DAYS + 1:
                days += [self._blank(date - dt.timedelta(days=back)) for back in range(gap_days - 1, 0, -1)]
            days.append(self._summaries[date])
            has_ratio |= days[-1].ratio is not None or date in self._box_ratios
        days = [self._measured_by_boxes(day) for day in days] if self._box_ratios else days
        timezone, dates = self._history.current.timezone, {day.date for day in days}
        washes = [
            Cleaning(s, LocalDay.containing(s, timezone).date, "manual") for s in wash_times_s(self._events, self.id)
        ]
        return Ledger(days, [wash for wash in washes if wash.date not in dates]) if days else None

    def _blank(self, date: dt.date) -> ZoneDay:
        if date not in self._blanks:
            self._blanks[date] = self._trace(date, Readings.join([])).summary()
        return self._blanks[date]

    def open_alerts(self, since_s: int) -> list[Alert]:
        """Look at every reading from this time on, and open the alerts that are due."""
        if (ledger := self.ledger) is None:
            return []
        opened = []
        spans = alerted_spans(self.alerts, ledger)
        for index, day in enumerate(ledger.zone_days):
            end_s = day.start_s + 60 * day.minutes
            if end_s <= since_s or day.first_minute is None or any(a <= day.start_s and end_s <= b for a, b in spans):
                continue
            is_from_boxes = self._history.sensors(self.id, self._day(day.date)).source is BOXES
            # The boxes' ratios are final already, so the ledger can tell which days to look at.
            is_due = (
                day.from_boxes
                and day.from_boxes.may_alert
                and ledger.loss_after_day_of(day.start_s) > day.cleaning_cost
            )
            if is_from_boxes and not is_due:
                continue
            trace, earlier = self.trace(day.date), ledger.zone_days[:index]
            time_s = day.start_s + 60 * np.arange(day.minutes)
            deciding = (after_box_window(trace) if is_from_boxes else deciding_minutes(trace, earlier)) & (
                time_s >= since_s
            )
            while True:
                for start_s, stop_s in spans:
                    deciding &= (time_s < start_s) | (time_s >= stop_s)
                if not (
                    crossing := first_crossing(trace, earlier, np.flatnonzero(deciding), self.alerts, day.from_boxes)
                ):
                    break
                deciding[: crossing.minute + 1] = False
                alert = self._alert_at(crossing, trace)
                if all(alert.id != other.id for other in self.alerts):
                    opened.append(alert)
                    self.alerts = sorted([*self.alerts, alert], key=lambda alert: alert.time_s)
                    spans = alerted_spans(self.alerts, ledger)
        return opened

    def _alert_at(self, crossing: Crossing, trace: ZoneTrace) -> Alert:
        time_s = trace.day.start_s + 60 * int(trace.stamps[crossing.minute])
        cleanings = crossing.ledger.cleanings
        return Alert(
            id=f"{self._history.current.id}-{self.id}-{utc(time_s):%Y%m%dT%H%MZ}",
            zone=self.id,
            time_s=time_s,
            loss=crossing.ledger.loss,
            cleaning_cost=float(trace.cleaning_cost[crossing.minute]),
            currency=trace.currency,
            soiling_ratio=crossing.ledger.soiling_ratio or 1.0,
            cycle_start_s=cleanings[-1].time_s if cleanings else 0,
        )

    def resolved_by(self, alert: Alert) -> Cleaning | None:
        return resolving_cleaning(alert, self.ledger) if self.ledger else None

    def alert_states(self) -> list[tuple[Alert, AlertState]]:
        """Each alert with its state. Only the newest that no cleaning has ended is not resolved."""
        running = [alert for alert in self.alerts if not alert.withdrawn and not self.resolved_by(alert)][-1:]
        acknowledged = {event.alert_id for event in self._events}
        return [
            (alert, "resolved" if alert not in running else "acknowledged" if alert.id in acknowledged else "open")
            for alert in self.alerts
        ]
