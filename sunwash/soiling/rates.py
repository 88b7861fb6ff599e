"""Figures that sum up a record: soiling rates, which are the ratio lost per day, and the weighted ratio."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from sunwash.arrays import Flags, Floats, Ints
from sunwash.cache import array_cache
from sunwash.robust import theil_sen_slope

MIN_PERIOD_DAYS = 4


class DryPeriod(NamedTuple):
    days: int
    soiling_rate: float


_cached_slope = array_cache(theil_sen_slope)


def dry_periods(day_numbers: Ints, ratios: Floats, starts_period: Flags) -> list[DryPeriod]:
    """The length and rate of each period that has enough measured days. Unmeasured days are NaN."""
    periods = []
    for rows in np.split(np.arange(len(ratios)), np.flatnonzero(starts_period)):
        measured = rows[~np.isnan(ratios[rows])]
        if len(measured) >= MIN_PERIOD_DAYS:
            days = day_numbers[measured]
            periods.append(DryPeriod(int(days[-1] - days[0]) + 1, -_cached_slope(days, ratios[measured])))
    return periods


def soiling_rate(periods: Iterable[tuple[int, float]]) -> float | None:
    """The mean of (days, rate) pairs, weighted by their days. None where no day has a rate."""
    pairs = [(days, rate) for days, rate in periods if days > 0 and not np.isnan(rate)]
    return sum(days * rate for days, rate in pairs) / sum(days for days, _ in pairs) if pairs else None


def weighted_soiling_ratio(soiling_ratio: npt.ArrayLike, irradiation: npt.ArrayLike) -> float | None:
    """The share of the light that got through: the days' ratios, weighted by their irradiation in any one unit.

    A day that lacks either is left out. None where no light is left.
    """
    ratios, weights = np.broadcast_arrays(np.asarray(soiling_ratio, float), np.asarray(irradiation, float))
    counted = np.isfinite(ratios) & np.isfinite(weights) & (weights > 0)
    return float(np.average(ratios[counted], weights=weights[counted])) if counted.any() else None
