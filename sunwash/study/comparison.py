"""Every policy on one record, and how the answer moves with price and cost."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.planner import DailyRain
from sunwash.site import Site
from sunwash.site.model import Terms
from sunwash.site.prices import prices_through
from sunwash.study.periods import Period, find_periods
from sunwash.study.planning import planner_days
from sunwash.study.policies import costs_by_interval, hindsight_days, losses_by_interval, threshold_days
from sunwash.study.record import Record
from sunwash.study.simulation import simulated_ratio

# Of price and of cost, the site's own first.
FACTORS = [
    (1.0, 1.0),
    *((price, 1.0) for price in (0.5, 0.75, 1.25, 1.5)),
    *((1.0, cost) for cost in (0.5, 0.75, 1.5, 2.0)),
]


class Outcome(NamedTuple):
    wash_days: list[int]
    ratio: Floats
    energy_kwh: float
    net_revenue: float


class Variant(NamedTuple):
    """The threshold rule and the best fixed interval on other terms. Gains are over never washing."""

    price_factor: float
    cost_factor: float
    washes: int
    gain: float
    interval_days: int | None
    fixed_gain: float


@dataclass(frozen=True)
class Study:
    record: Record
    terms: Terms
    revenue: Floats  # of a clean plant
    outcomes: dict[str, Outcome]
    interval_days: int | None  # the best fixed one; None if none pays
    gain_by_interval: Floats  # from one day up
    variants: list[Variant]
    periods: list[Period]


def run_study(record: Record, site: Site, zone_id: str, earlier_rain: DailyRain | None = None) -> Study:
    terms, clean_above = site.terms(zone_id), site.soiling.clean_above
    revenue, cost = record.clean_kwh * _daily_prices(record, terms), terms.cleaning_cost

    def outcome(wash_days: list[int]) -> Outcome:
        ratio = simulated_ratio(record.ratio, wash_days)
        return Outcome(
            wash_days, ratio, float(ratio @ record.clean_kwh), float(ratio @ revenue) - cost * len(wash_days)
        )

    never = outcome([])
    unwashed_loss, losses = float((1 - never.ratio) @ revenue), losses_by_interval(record.ratio, revenue)

    def fixed_gains(price_factor: float, cost_factor: float) -> Floats:
        return price_factor * unwashed_loss - costs_by_interval(price_factor * losses, len(record), cost_factor * cost)

    def variant(price_factor: float, cost_factor: float) -> Variant:
        days = threshold_days(record, price_factor * revenue, cost_factor * cost, clean_above)
        won = float((simulated_ratio(record.ratio, days) - never.ratio) @ revenue)
        gains = fixed_gains(price_factor, cost_factor)
        fixed = (int(gains.argmax()) + 1, float(gains.max())) if gains.max() > 1e-9 * revenue.sum() else (None, 0.0)
        return Variant(
            price_factor, cost_factor, len(days), price_factor * won - cost_factor * cost * len(days), *fixed
        )

    variants = [variant(*factors) for factors in FACTORS]
    interval = variants[0].interval_days
    planned = planner_days(
        record, revenue, cost, site.site.latitude, clean_above=clean_above, earlier_rain=earlier_rain
    )
    outcomes = {
        "none": never,
        "threshold": outcome(threshold_days(record, revenue, cost, clean_above)),
        "fixed": outcome(list(range(interval, len(record), interval)) if interval else []),
        "planner": outcome(planned),
        "hindsight": outcome(hindsight_days(record.ratio, revenue, cost)),
    }
    periods = find_periods(record, site.soiling.rain_mm)
    return Study(record, terms, revenue, outcomes, interval, fixed_gains(1, 1), variants, periods)


def _daily_prices(record: Record, terms: Terms) -> Floats:
    """A price that changes within the day counts by the light of a day from 6 to 18 h."""
    if not terms.prices:
        return np.full(len(record), terms.price_per_kwh)

    def mean_price(date: dt.date) -> float:
        times, prices = zip(*prices_through(date, terms.price_per_kwh, terms.prices), strict=True)
        hours = np.clip([*(time.hour + time.minute / 60 for time in times), 24], 6, 18)
        return float(np.diff(-np.cos(np.pi * (hours - 6) / 12)) @ prices / 2)

    return np.array([mean_price(record.date(day)) for day in range(len(record))])
