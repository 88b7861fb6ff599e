"""How fast the record soils: in each dry period, and in each month of the year."""

from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.soiling.rates import dry_periods
from sunwash.studies.cleaning.record import Record
from sunwash.studies.cleaning.smoothing import clear_jumps

_LEAST_GAIN = 0.001


class Period(NamedTuple):
    first_day: int
    days: int
    soiling_rate: float


def find_periods(record: Record, cleaning_rain_mm: float) -> list[Period]:
    """Recoveries and rain end a period. A lone day that is far off does not."""
    starts = record.rain_mm >= cleaning_rain_mm
    for jump in clear_jumps(record.track, record.noise):
        starts[jump.day] |= record.ratio[jump.day] - record.ratio[jump.day - 1] > _LEAST_GAIN
    periods = []
    for days in np.split(np.arange(len(record)), np.flatnonzero(starts)):
        ratios = record.measured_ratio[days]
        for period in dry_periods(days, ratios, np.zeros(len(days), bool)):
            periods.append(Period(int(days[~np.isnan(ratios)][0]), *period))
    return periods


def daily_rates(periods: list[Period], days: int) -> Floats:
    """Each day's period's rate, and NaN outside them."""
    rates = np.full(days, np.nan)
    for period in periods:
        rates[period.first_day : period.first_day + period.days] = period.soiling_rate
    return rates
