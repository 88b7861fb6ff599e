"""The days on which each policy washes. A wash is done before sunrise."""

import numpy as np

from sunwash.arrays import Floats
from sunwash.studies.cleaning.record import Record
from sunwash.studies.cleaning.simulation import WatchedPlant, dirt_from

LONGEST_INTERVAL_DAYS = 366


def threshold_days(record: Record, revenue: Floats, cleaning_cost: float, clean_above: float = 0.99) -> list[int]:
    """The station paper's rule: the morning after the loss since the last cleaning passes the cost of a wash."""
    plant = WatchedPlant(record, revenue, clean_above)
    for today in plant.mornings():
        if plant.loss > cleaning_cost:
            plant.wash(today)
    return plant.wash_days


def losses_by_interval(ratio: Floats, revenue: Floats) -> Floats:
    """The revenue lost to soiling with a wash every 1, 2, 3, … days, counted from the record's first."""
    losses = []
    for interval in range(1, min(LONGEST_INTERVAL_DAYS, len(ratio) - 1) + 1):
        cycles = np.append(ratio, np.zeros(-len(ratio) % interval)).reshape(-1, interval)
        highest = np.maximum.accumulate(cycles, axis=1)
        highest[0] = np.maximum(highest[0], 1.0)
        losses.append((highest - cycles).ravel()[: len(ratio)] @ revenue)
    return np.array(losses)


def costs_by_interval(losses: Floats, days: int, cleaning_cost: float) -> Floats:
    return np.asarray(losses + cleaning_cost * ((days - 1) // np.arange(1, len(losses) + 1)), float)


def hindsight_days(ratio: Floats, revenue: Floats, cleaning_cost: float) -> list[int]:
    """The cheapest schedule of all. A wash wipes out the past, so it is a shortest path from wash to wash."""
    days = len(ratio)
    # The least cost of all days before each one, and the last wash on that path.
    cost = np.append(0.0, np.cumsum(dirt_from(ratio, 0, days, is_washed=False) * revenue))
    last_wash = np.full(days + 1, -1)
    for day in range(days):
        by_this_wash = cost[day] + cleaning_cost + np.cumsum(dirt_from(ratio, day, days) * revenue[day:])
        is_better = by_this_wash < cost[day + 1 :] * (1 - 1e-12)
        cost[day + 1 :][is_better], last_wash[day + 1 :][is_better] = by_this_wash[is_better], day
    washes = [days]
    while last_wash[washes[-1]] >= 0:
        washes.append(int(last_wash[washes[-1]]))
    return washes[:0:-1]
