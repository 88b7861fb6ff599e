"""Cheap bounds on the loss, which spare most days and minutes the search for a crossing."""

from typing import NamedTuple

import numpy as np

from stream.engine.day.summaries import CLEAN_KWH, CLEAN_MONEY, PRICE, SOILED_MONEY, ZoneDay
from stream.engine.ledger import Ledger
from sunwash.arrays import Floats, held_between
from sunwash.science.doubts.corrections import LESSON_DAYS
from sunwash.science.recoveries import DAYS_AFTER

_LESSON_ERROR, _ENERGY_ERROR = 0.005, 1.1
_LULL_MINUTES, _LULL_FALL = 30, 0.005
_TEMPERATURE_LOSS = 0.05  # what a warmer soiled module may add


def room_to_the_cost(ledger: Ledger) -> Floats:
    """For each day, by how much the loss was sure to be short of the cost at every minute."""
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
    return np.asarray(np.minimum(costs, np.append(costs[0], costs[:-1])) - bound, float)


class Lull(NamedTuple):
    """No alert can open while the newest day stays this close to what it was."""

    day: ZoneDay
    most_money: float  # that a clean plant may earn meanwhile

    @classmethod
    def of(cls, ledger: Ledger, today: ZoneDay, room: float) -> "Lull | None":
        """`today` is the newest summary, and `room` its room to the cost."""
        if (ratio := ledger.soiling_ratio) is None or ledger.fusion.has_failed[-1]:
            return None
        best_hour = max(float((day.hours[:, CLEAN_KWH] * day.hours[:, PRICE]).max()) for day in ledger.zone_days[-7:])
        repriced = float(ledger.clean_revenue[-ledger.days_without_ratio - 2 :].sum())
        growth = _LULL_FALL * repriced + (max(0.0, 1 - ratio) + _LULL_FALL + _TEMPERATURE_LOSS) * best_hour
        return cls(today, best_hour) if _ENERGY_ERROR * growth < room else None

    def covers(self, day: ZoneDay) -> bool:
        was = self.day
        return (
            _shape(day) == _shape(was)
            and day.end_minute - was.end_minute <= _LULL_MINUTES
            and day.energy[CLEAN_MONEY] - was.energy[CLEAN_MONEY] <= self.most_money
            and all(
                (look.lowest_ratio or 0) >= (was.looks[name].lowest_ratio or 0) - _LULL_FALL
                for name, look in day.looks.items()
            )
        )


def _shape(day: ZoneDay) -> object:
    looks = [(name, look.ratio is None, look.reference_clean_in_days) for name, look in day.looks.items()]
    return day.date, looks, day.wash_times_s, [fault[:3] for fault in day.faults], day.cleaning_cost
