"""Soiling rates: the ratio lost per day, positive."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats, Ints
from sunwash.remembering import remembered

MIN_PERIOD_DAYS = 4


class DryPeriod(NamedTuple):
    days: int
    soiling_rate: float


def robust_slope(x: Floats | Ints, y: Floats) -> float:
    """The Theil-Sen slope, which a lone day does not move. It is 0 for a single point."""
    earlier, later = np.triu_indices(len(x), 1)
    run = x[later] - x[earlier]
    slopes = (y[later] - y[earlier])[run != 0] / run[run != 0]
    return float(np.median(slopes)) if len(slopes) else 0.0


_remembered_slope = remembered(robust_slope)


def dry_periods(day_numbers: Ints, ratios: Floats, starts_period: Flags) -> list[DryPeriod]:
    """The length and rate of each period that has enough measured days. Unmeasured days are NaN."""
    periods = []
    for rows in np.split(np.arange(len(ratios)), np.flatnonzero(starts_period)):
        measured = rows[~np.isnan(ratios[rows])]
        if len(measured) >= MIN_PERIOD_DAYS:
            days = day_numbers[measured]
            periods.append(DryPeriod(int(days[-1] - days[0]) + 1, -_remembered_slope(days, ratios[measured])))
    return periods


def soiling_rate(periods: Iterable[tuple[int, float]]) -> float | None:
    """The mean of (days, rate) pairs, weighted by their days. None where no day has a rate."""
    pairs = [(days, rate) for days, rate in periods if days > 0 and not np.isnan(rate)]
    return sum(days * rate for days, rate in pairs) / sum(days for days, _ in pairs) if pairs else None
