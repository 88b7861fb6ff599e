"""Averages by time of year, which lean on a prior where the record is thin."""

import datetime as dt
from functools import cache

import numpy as np

from sunwash.arrays import Floats, Ints
from sunwash.models import sun

YEAR_DAYS = 365.2425  # the mean of the Gregorian calendar
PARTS = 73  # of a year, five days each: finer than any season that is estimated


def parts_of_year(first_date: dt.date, days: int) -> Ints:
    """The part of the year, from 0 to 72, of each of so many days from `first_date`."""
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
    """For each part of the year, the ratio of two seasonal sums, drawn towards a prior.

    Parameters
    ----------
    parts : array of int
        Each day's part of the year.
    above, below : array
        Each day's term of the numerator and of the denominator.
    width_days : float
        The standard deviation of the bell that weights the days. [days]
    prior : float or array
        The ratio where there are no days. [unit of `above` / unit of `below`]
    prior_weight : float
        What the prior adds to the denominator. [unit of `below`]

    Returns
    -------
    array
        [unit of `above` / unit of `below`]
    """
    numerator = seasonal_sum(parts, above, width_days) + prior * prior_weight
    return numerator / (seasonal_sum(parts, below, width_days) + prior_weight)


def irradiation_by_part(latitude: float) -> Floats:
    """The shape of a plant's irradiation over the year, by the sun alone.

    Tilt evens out the seasons, so it is taken as the square root of what level ground gets.

    Parameters
    ----------
    latitude : float
        North is positive. [°]

    Returns
    -------
    array
        For each part of the year, and above 0 even in the polar night. [arbitrary unit]
    """
    declination = sun.declination((np.arange(PARTS) + 0.5) / PARTS * YEAR_DAYS, YEAR_DAYS)
    north = np.radians(latitude)
    flat = sun.daily_incidence(north, declination, sun.sunset_hour_angle(north, declination))
    return np.asarray(np.sqrt(np.maximum(flat, 0.001)), float)
