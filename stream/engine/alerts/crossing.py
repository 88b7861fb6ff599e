"""Finds the very reading that takes the loss past the cost, judged by what was known at that minute."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stream.engine.alerts.cycles import resolving_cleaning
from stream.engine.alerts.deciding import RECOVERY_HINT, last_ratio
from stream.engine.facts import Alert
from stream.engine.ledger import Ledger
from stream.engine.sources.fusion import UNWITNESSED_FALL
from stream.engine.summaries import CLEAN_MONEY, SOILED_MONEY, BoxRatio, ZoneDay
from stream.engine.trace import ZoneTrace
from sunwash.arrays import Flags, Ints, held_between
from sunwash.science.corrections import LESSON_DAYS
from sunwash.science.outliers import SUDDEN_FALL
from sunwash.science.recoveries import DAYS_AFTER

_LESSON_ERROR, _ENERGY_ERROR = 0.005, 1.1


class Crossing(NamedTuple):
    minute: int
    ledger: Ledger  # as it stood then


class Past(NamedTuple):
    """A day with those before it, to be seen as they stood at any of its minutes."""

    earlier: Sequence[ZoneDay]
    trace: ZoneTrace
    boxes: BoxRatio | None

    def ledger(self, today: ZoneDay) -> Ledger:
        return Ledger([*self.earlier, today.with_box_ratio(self.boxes)])


def days_near_the_cost(ledger: Ledger) -> Flags:
    """The days on which the loss may have stood above the cost at some minute. It spares a look at all the others."""
    stretches, fusion, days = ledger.stretches, ledger.fusion, ledger.zone_days
    at_days_end = lowest = np.nan_to_num(ledger.ratio, nan=np.inf)
    rain_counts_from, lag_rows = 0, DAYS_AFTER + 2
    for record, is_blamed in zip(fusion.records, fusion.is_blamed, strict=False):
        lessons = [i for i, look in enumerate(record.looks) if look.both_cleaned and look.stated_clean_ratio is None]
        clean_ratio = max(1.0, record.clean_ratio.max()) + _LESSON_ERROR if lessons else record.clean_ratio.max()
        if lessons:  # until it is learned, the clean ratio may hide a natural cleaning
            rain_counts_from = max(rain_counts_from, int(stretches.last_of_day[lessons[0]]) + LESSON_DAYS)
            lag_rows = LESSON_DAYS
        raw = stretches.spread([look.ratio_before_wash for look in record.looks], [look.ratio for look in record.looks])
        raw[is_blamed] = np.nan
        is_known = ~np.isnan(raw) | stretches.washed
        held = held_between(raw[is_known], is_known) / clean_ratio
        running = np.array([look.lowest_ratio for look in record.looks], float)[stretches.day_index] / clean_ratio
        at_days_end = np.fmin(at_days_end, held)
        lowest = np.fmin(np.fmin(lowest, held), running)
    lowest = np.fmin(lowest, np.append(np.inf, at_days_end[:-1]))  # a morning is priced at the last good ratio
    past, today = (
        np.maximum(stretches.energy[:, CLEAN_MONEY] - np.minimum(ratio, 2) * stretches.energy[:, SOILED_MONEY], 0)
        for ratio in (at_days_end, lowest)
    )
    before = np.cumsum(past) - past
    # A natural cleaning is sure to have been known only some measured days later.
    seen = np.cumsum(~np.isnan(ledger.measured))
    known_from = np.maximum(np.searchsorted(seen, seen + lag_rows), rain_counts_from)
    resets = np.zeros(len(past) + 1)
    np.maximum.at(resets, np.minimum(known_from[ledger.cleaned], len(past)), before[ledger.cleaned])
    resets = np.maximum.accumulate(np.maximum(resets[:-1], np.where(stretches.washed, before, 0)))
    # A new ratio also reprices the days since the last measured one.
    unmeasured_money = np.cumsum(np.isnan(ledger.measured) * stretches.energy[:, SOILED_MONEY])
    since = unmeasured_money - unmeasured_money[np.searchsorted(seen, np.maximum(seen - 1, 0))]
    repriced = since * np.maximum(1 - np.minimum(lowest, 1), 0)
    bound = np.maximum.reduceat(before - resets + today + repriced, stretches.first_of_day) * _ENERGY_ERROR
    costs = np.array([day.cleaning_cost for day in days])
    return np.asarray(bound > np.minimum(costs, np.append(costs[0], costs[:-1])), bool)


def first_crossing(past: Past, minutes: Ints, alerts: Sequence[Alert]) -> Crossing | None:
    """The first of these minutes at which the loss exceeds the cost in a cycle that has no alert."""
    trace = past.trace

    def search(run: Ints) -> Crossing | None:
        # The run's last minute, priced at its lowest ratios, bounds the loss: most days end here at once.
        today = trace.summary(int(run[-1]) + 1)
        lowest = {
            name: look._replace(ratio=float(trace.sensors[name].daily_ratio[run].min()))
            for name, look in today.looks.items()
            if look.ratio is not None
        }
        ledger = past.ledger(replace(today, looks=today.looks | lowest))
        is_bounded = len(run) == 1 or not _has_new_dispute(ledger)
        if is_bounded and (ledger.sure_loss <= trace.cleaning_cost[run].min() or not may_alert(ledger, alerts)):
            return None
        if len(run) == 1:
            return Crossing(int(run[0]), ledger)
        if not is_bounded and 1.5 * ledger.loss + UNWITNESSED_FALL * today.energy[SOILED_MONEY] < today.cleaning_cost:
            return None
        return search(run[: len(run) // 2]) or search(run[len(run) // 2 :])

    if not len(minutes):
        return None
    # The bound holds only between washes, and while no ratio of today appears, drops out or falls steeply.
    kinds: list[Ints | Flags] = [np.searchsorted(trace.wash_minutes, minutes, "right")]
    for name, sensor in trace.sensors.items():
        fall = last_ratio(past.earlier, name) - (ratios := sensor.daily_ratio[minutes])
        kinds += [np.searchsorted(sensor.cuts, minutes, "right"), np.isnan(ratios)]
        kinds += [fall > SUDDEN_FALL, fall > UNWITNESSED_FALL]
    runs = np.split(minutes, np.flatnonzero(np.diff(np.array(kinds, int)).any(axis=0)) + 1)
    return next(filter(None, map(search, runs)), None)


def _has_new_dispute(ledger: Ledger) -> bool:
    """A sensor that is blamed at its lowest may have been believed at other minutes."""
    blamed = ledger.fusion.is_blamed[:-1]
    return blamed.shape[1] > 1 and bool((blamed[:, -1] & ~blamed[:, -2]).any())


def may_alert(ledger: Ledger, alerts: Sequence[Alert]) -> bool:
    last = ledger.cleanings[-1] if ledger.cleanings else None
    # If a natural cleaning is withdrawn, the alert that it resolved comes back. A new one would be its twin.
    if last and last.kind == "natural" and (not last.confirmed or last.time_s > ledger.newest_s):
        return False
    # A rise to clean glass that is too small to be sure of, on a noisy station, gets another day.
    if ledger.last_rise > RECOVERY_HINT and (ledger.soiling_ratio or 0) > ledger.zone_days[-1].clean_above:
        return False
    opened = [alert for alert in alerts if alert.time_s <= ledger.newest_s and not alert.withdrawn]
    return not opened or resolving_cleaning(opened[-1], ledger) is not None
