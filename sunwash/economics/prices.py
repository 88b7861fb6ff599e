"""What a kWh earns, where prices vary by date and hour."""

import datetime as dt

import numpy as np

from sunwash.arrays import Floats
from sunwash.local_days import LocalDay
from sunwash.models.sun import hour_angle
from sunwash.site import Site, Terms
from sunwash.site.prices import prices_through


def prices_by_minute(day: LocalDay, terms: Terms) -> Floats:
    prices = np.full(day.minutes, terms.price_per_kwh, float)
    if terms.prices:
        for time, price in prices_through(day.date, terms.price_per_kwh, terms.prices):
            prices[day.minute_of(day.time_s(time)) :] = price
    return prices


def coming_prices(site: Site, zone_id: str, first: dt.date, days: int) -> Floats:
    """For each of these days, the price of its energy, taken to follow a cosine for twelve hours round solar noon."""
    terms = site.terms(zone_id)
    prices = np.full(days, terms.price_per_kwh, float)
    for ahead in range(days if terms.prices else 0):
        day = LocalDay(first + dt.timedelta(days=ahead), site.timezone)
        time_s = day.start_s + 60 * np.arange(day.minutes) + 30
        light = np.maximum(np.cos(hour_angle(time_s, site.site.longitude)), 0)
        prices[ahead] = light @ prices_by_minute(day, terms) / light.sum()
    return prices
