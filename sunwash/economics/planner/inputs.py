"""What the planner is told. Every array has one element a day, with NaN for unknown."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats
from sunwash.weather import DailyRain


class History(NamedTuple):
    first_date: dt.date
    soiling_ratio: Floats  # as measured: NaN serves better than a filled value
    clean_revenue: Floats  # what a clean plant would have earned
    rain_mm: Floats
    washed: Flags
    latitude: float
    earlier_rain: DailyRain | None = None  # from a weather file; it serves where `rain_mm` does not
    loss_since_cleaning: float | None = None
    present_ratio: float | None = None
    soiling_rate: float | None = None


class Forecast(NamedTuple):
    first_date: dt.date  # the day on which it was made
    rain_mm: Floats
    rain_chance: Floats | None = None  # a fraction
    dust_ug_m3: Floats | None = None  # the day's mean


def on_days(values: Floats, first_date: dt.date, start: dt.date, days: int) -> Floats:
    """`values`, which begin on `first_date`, for so many days from `start`."""
    index = np.arange(days) + (start - first_date).days
    return np.append(values, np.nan)[np.where((index >= 0) & (index < len(values)), index, -1)]
