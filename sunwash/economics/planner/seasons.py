"""Averages by time of year, which lean on a prior where the record is thin."""

import datetime as dt
from functools import cache

import numpy as np

from sunwash.arrays import Floats, Ints
from sunwash.models import sun

YEAR_DAYS = 365.2425
PARTS = 73  # of a year, five days each


def parts_of_year(first_date: dt.date, days: int) -> Ints:
    return ((first_date.toordinal() - 1 + np.arange(days)) % YEAR_DAYS * (PARTS / YEAR_DAYS)).astype(np.int64)


@cache
def _kernel(width_days: float) -> Floats:
    apart = np.abs(np.arange(PARTS) - np.arange(PARTS)[:, None])
    return np.asarray(np.exp(-0.5 * (np.minimum(apart, PARTS - apart) * 5 / width_days) ** 2), float)


def seasonal_sum(parts: Ints, values: Floats, width_days: float) -> Floats:
    """For each part of the year, the sum of the values near it, under a bell of this standard deviation."""
    return np.asarray(_kernel(width_days) @ np.bincount(parts, values, PARTS), float)


def seasonal_ratio(
    parts: Ints, above: Floats, below: Floats, width_days: float, prior: Floats | float, prior_weight: float
) -> Floats:
    numerator = seasonal_sum(parts, above, width_days) + prior * prior_weight
    return numerator / (seasonal_sum(parts, below, width_days) + prior_weight)


def light_by_part(latitude: float) -> Floats:
    """The shape of a plant's year, by the sun alone. Tilt evens it out: hence the root of what flat ground gets."""
    declination = sun.declination((np.arange(PARTS) + 0.5) / PARTS * YEAR_DAYS, YEAR_DAYS)
    north = np.radians(latitude)
    flat = sun.daily_incidence(north, declination, sun.sunset_hour_angle(north, declination))
    return np.asarray(np.sqrt(np.maximum(flat, 0.001)), float)
