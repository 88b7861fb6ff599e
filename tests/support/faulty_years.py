"""A simulated plant whose sensors fail, and what truly happened to it."""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sunwash.readings import Readings
from sunwash_drivers.simulator.plant import PlantModel
from tests.support.plants import DAY_S, iso

FIRST_DAY = dt.date(2022, 1, 1)
FIRST_S = int(dt.datetime(2022, 1, 1, tzinfo=dt.UTC).timestamp())


class Planted(NamedTuple):
    device: str
    kind: str  # the finding that should name it
    first_day: float
    days: float
    change: object  # from a device's columns in that time, and the days since it began, to the faulty columns


def frozen(*names):
    return lambda values, _: (
        values | {n: np.full_like(values[n], values[n][0]) for n in names or values if n != "button"}
    )


def scaled(name, factor=1.0, a_day=0.0, offset=0.0):
    return lambda values, days: values | {name: values[name] * (factor + a_day * days) + offset}


def silent(values, _):
    return {name: np.full_like(column, np.nan) for name, column in values.items()}


class Year:
    """The crew washes `delay_days` after the true loss has passed the cost, so no fault changes the truth."""

    def __init__(self, site, days=365, seed=0, step_s=600, delay_days=8):
        self.site, self.cost = site, site.terms("plant").cleaning_cost
        intervals_s = dict.fromkeys(("station", "optical", "weather", "scb"), step_s)
        model = PlantModel(site, FIRST_DAY, days, seed, intervals_s=intervals_s)
        run = model.run()
        weather = model._weather(run.time_s)
        self._revenue = weather["poa"] * (1 - 0.004 * (weather["t_module"] - 25)) / 60 * 0.1
        self.washes_s = []
        while True:
            self._ratio = run.true_ratio
            self.loss, self.cycle = self._true_loss()
            due = np.flatnonzero((self.loss > self.cost) & (run.time_s > max(self.washes_s, default=0)))
            # Rain may come first.
            ahead = (due + delay_days * 1440) // 1440 * 1440 + 420
            due = ahead[
                (ahead < len(self.loss)) & (self.cycle[np.minimum(ahead, len(self.loss) - 1)] == self.cycle[due])
            ]
            if not len(due):
                break
            self.washes_s.append(int(run.time_s[due[0]]))
            run = model.run(self.washes_s)
        self.readings = run.readings

    def _true_loss(self):
        """It restarts where a day's cleaning lifts the ratio by a point, to above 99 %."""
        day_before = np.append(np.ones(1440), self._ratio[:-1440])
        is_cleaned = (self._ratio > 0.99) & (self._ratio - day_before > 0.01)
        total = np.cumsum(self._revenue * (1 - self._ratio))
        return total - np.maximum.accumulate(np.where(is_cleaned, total, 0)), np.cumsum(
            np.diff(is_cleaned, prepend=0) > 0
        )

    def with_faults(self, faults):
        readings = replace(self.readings, values={name: column.copy() for name, column in self.readings.values.items()})
        for fault in faults:
            days = (readings.time_s - FIRST_S) / DAY_S - fault.first_day
            rows = readings.is_from([fault.device]) & (days >= 0) & (days < fault.days)
            own = {name: column[rows] for name, column in readings.values.items() if not np.isnan(column[rows]).all()}
            for name, column in fault.change(own, days[rows]).items():
                readings.values[name][rows] = column
        has_value = np.any([~np.isnan(column) for column in readings.values.values()], axis=0)
        return Readings.join([readings.take(has_value)]).merged().readings

    def judge(self, alerts, least_share=0.8, most_share=1.4):
        """The alerts with a true loss well short of the cost, and the times when it was far past it without one."""
        minutes = [int(dt.datetime.fromisoformat(alert["time"]).timestamp() - FIRST_S) // 60 for alert in alerts]
        false = [
            (iso(FIRST_S + 60 * m), round(float(self.loss[m]) / self.cost, 2))
            for m in minutes
            if self.loss[m] < least_share * self.cost
        ]
        far = np.flatnonzero(self.loss > most_share * self.cost)
        firsts = far[np.diff(self.cycle[far], prepend=-1) > 0]
        missed = [
            iso(FIRST_S + 60 * int(f))
            for f in firsts
            if not any(self.cycle[m] == self.cycle[f] and m <= f for m in minutes)
        ]
        return false, missed


def unnamed(faults, health):
    def names(finding, fault):
        since = (dt.datetime.fromisoformat(finding["since"]).timestamp() - FIRST_S) / DAY_S
        is_in_time = fault.first_day - 1 <= since <= fault.first_day + fault.days + 1
        return (finding["device"], finding["kind"]) == (fault.device, fault.kind) and is_in_time

    stray = [finding for finding in health if not any(names(finding | {"kind": fault.kind}, fault) for fault in faults)]
    return [fault[:4] for fault in faults if not any(names(finding, fault) for finding in health)], stray
