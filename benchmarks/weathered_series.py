"""A second generator of planted series, which shares no mechanism with tests/support/soiled_series.py.

Dust is a mass that settles with the weather, and light passes it by the Beer-Lambert law. Storms last for days.
Cloudy spells bring more noise, low readings and missing days together. The season is no sine wave.
"""

from dataclasses import dataclass

import numpy as np

from tests.support.soiled_series import Planted


@dataclass(frozen=True)
class Weather:
    days: int
    noise: float  # the standard deviation on a clear day
    mean_cycle_days: float = 31
    rates: tuple[float, float] = (0.0008, 0.003)  # a site's mean lies between
    storms_a_year: float = 4
    season: float = 0.02
    cloud_bias: float = 1.0  # how low a cloudy day reads, in units of `noise`


def weathered(weather, seed):
    random = np.random.default_rng([seed, 2])
    ratio, gains = _dust(weather, random)
    years = np.arange(weather.days) / 365.25
    sun_height = np.abs(np.sin(np.pi * (years + random.random())))
    season = weather.season * random.uniform(-1, 1) * (2 * sun_height**1.5 - 1)
    ageing = random.uniform(0, 0.008) * years + random.uniform(0, 0.005) * -np.expm1(-4 * years)
    is_cloudy = _spells(weather.days, 0.08 + 0.1 * (1 - sun_height), 0.45, random)
    noise = weather.noise * random.laplace(0, 0.5**0.5, weather.days) * np.where(is_cloudy, 2, 1)
    noise -= is_cloudy * weather.noise * weather.cloud_bias * random.exponential(1, weather.days)
    trips = _spells(weather.days, np.full(weather.days, 0.015), 0.75, random) * random.uniform(0.04, 0.5, weather.days)
    performance = np.round(random.uniform(78, 99) * ((1 + season - ageing) * ratio * (1 - trips) + noise), 1)
    is_down = _spells(weather.days, np.full(weather.days, 0.006), 0.15, random)
    performance[is_down | (is_cloudy & (random.random(weather.days) < 0.3))] = np.nan
    return Planted(performance, ratio, gains)


def _spells(day_count, start_chances, end_chance, random):
    is_on, luck = np.zeros(day_count, bool), random.random(day_count)
    for day in range(1, day_count):
        is_on[day] = luck[day] > end_chance if is_on[day - 1] else luck[day] < start_chances[day]
    return is_on


def _dust(weather, random):
    years, rate = np.arange(weather.days) / 365.25, random.uniform(*weather.rates)
    dusty_season = 1 + 0.4 * np.sin(2 * np.pi * (years + random.random()))
    settling = rate * dusty_season * random.lognormal(-0.125, 0.5, weather.days)
    is_stormy = _spells(weather.days, np.full(weather.days, weather.storms_a_year / 365), 0.6, random)
    settling += is_stormy * random.uniform(0.005, 0.025, weather.days)
    intervals = np.ceil(random.gamma(4, weather.mean_cycle_days / 4, weather.days)).astype(int)
    cleaning_days = set(np.cumsum(intervals).tolist())
    mass, gains = np.full(weather.days, rate * random.uniform(0, 15)), {}
    for day in range(1, weather.days):
        if day in cleaning_days:
            mass[day] = mass[day - 1] * np.exp(-random.gamma(2, 2.2))  # by the strength of the rain or the wash
            gains[day] = np.exp(-mass[day]) - np.exp(-mass[day - 1])
        else:
            mass[day] = mass[day - 1] + settling[day]
    return np.exp(-mass), gains
