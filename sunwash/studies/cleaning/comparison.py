"""Every policy on one record, and how the answer moves with price and cost."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.site import Site, Terms
from sunwash.site.prices import prices_through
from sunwash.studies.cleaning.periods import Period, find_periods
from sunwash.studies.cleaning.planning import planner_days
from sunwash.studies.cleaning.policies import costs_by_interval, hindsight_days, losses_by_interval, threshold_days
from sunwash.studies.cleaning.record import Record
from sunwash.studies.cleaning.simulation import simulated_ratio
from sunwash.weather import DailyRain

# The sensitivity table's multiples of price and of cost, the site's own first. A judgement: a wash's cost is usually
# less certain than the price.
_FACTORS = [
    (1.0, 1.0),
    *((price, 1.0) for price in (0.5, 0.75, 1.25, 1.5)),
    *((1.0, cost) for cost in (0.5, 0.75, 1.5, 2.0)),
]


class Outcome(NamedTuple):
    """What one policy does over the whole record. `ratio` is the simulated plant's on each day."""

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
    """A finished cleaning study. `outcomes` is by policy, and money is in the currency of `terms`."""

    record: Record
    terms: Terms
    revenue: Floats  # of a clean plant, on each day
    outcomes: dict[str, Outcome]
    interval_days: int | None  # the best fixed one; None if none pays
    gain_by_interval: Floats  # from one day up
    variants: list[Variant]
    periods: list[Period]


def run_study(record: Record, site: Site, zone_id: str, earlier_rain: DailyRain | None = None) -> Study:
    """Simulate every cleaning policy on one record, and repeat two of them at other prices and costs.

    Net revenue is energy times price, less the cost of the washes.

    Parameters
    ----------
    record : Record
        The never-washed module's days.
    site : Site
        The prices, the cost of a wash, the latitude and `[soiling]`.
    zone_id : str
        The zone whose capacity and wash cost count.
    earlier_rain : DailyRain, optional
        The rain of earlier years, from which the planner learns the chance of rain. [mm]

    Returns
    -------
    Study
        With the policies "none", "threshold", "fixed", "planner" and "hindsight". [kWh, currency]

    References
    ----------
    The simulation and the net revenue are those of the PVSMS soiling station of Green Energy Park, Morocco. The
    comparison is sunwash's own: see docs/study.md.
    """
    terms, clean_above = site.terms(zone_id), site.soiling.clean_above
    revenue, cost = record.clean_kwh * _daily_prices(record, terms), terms.cleaning_cost
    sensitivity = _Sensitivity(record, revenue, cost, clean_above)
    variants = [sensitivity.variant(*factors) for factors in _FACTORS]
    interval = variants[0].interval_days
    wash_days = {
        "none": [],
        "threshold": threshold_days(record, revenue, cost, clean_above),
        "fixed": list(range(interval, len(record), interval)) if interval else [],
        "planner": planner_days(
            record, revenue, cost, site.site.latitude, clean_above=clean_above, earlier_rain=earlier_rain
        ),
        "hindsight": hindsight_days(record.ratio, revenue, cost),
    }
    outcomes = {name: _outcome(record, days, revenue, cost) for name, days in wash_days.items()}
    periods = find_periods(record, site.soiling.rain_mm)
    return Study(record, terms, revenue, outcomes, interval, sensitivity.fixed_gains(1, 1), variants, periods)


def _outcome(record: Record, wash_days: list[int], revenue: Floats, cleaning_cost: float) -> Outcome:
    ratio = simulated_ratio(record.ratio, wash_days)
    net_revenue = float(ratio @ revenue) - cleaning_cost * len(wash_days)
    return Outcome(wash_days, ratio, float(ratio @ record.clean_kwh), net_revenue)


class _Sensitivity:
    """Gains over never washing, at multiples of the price and of the cost."""

    def __init__(self, record: Record, revenue: Floats, cleaning_cost: float, clean_above: float) -> None:
        self._record, self._revenue, self._cost, self._clean_above = record, revenue, cleaning_cost, clean_above
        self._unwashed_ratio = simulated_ratio(record.ratio, [])
        self._losses_by_interval = losses_by_interval(record.ratio, revenue)

    def fixed_gains(self, price_factor: float, cost_factor: float) -> Floats:
        """The gains of a wash every 1, 2, 3, … days."""
        unwashed_loss = float((1 - self._unwashed_ratio) @ self._revenue)
        costs = costs_by_interval(price_factor * self._losses_by_interval, len(self._record), cost_factor * self._cost)
        return price_factor * unwashed_loss - costs

    def variant(self, price_factor: float, cost_factor: float) -> Variant:
        """The threshold rule and the best fixed interval at these multiples."""
        revenue, cost = price_factor * self._revenue, cost_factor * self._cost
        days = threshold_days(self._record, revenue, cost, self._clean_above)
        gain = float((simulated_ratio(self._record.ratio, days) - self._unwashed_ratio) @ revenue) - cost * len(days)
        gains = self.fixed_gains(price_factor, cost_factor)
        if gains.max() <= 1e-9 * self._revenue.sum():  # no more than rounding
            return Variant(price_factor, cost_factor, len(days), gain, None, 0.0)
        return Variant(price_factor, cost_factor, len(days), gain, int(gains.argmax()) + 1, float(gains.max()))


def _daily_prices(record: Record, terms: Terms) -> Floats:
    """A price that changes within the day is weighted by an irradiance that is a sine from 6 to 18 h."""
    if not terms.prices:
        return np.full(len(record), terms.price_per_kwh)

    def mean_price(date: dt.date) -> float:
        times, prices = zip(*prices_through(date, terms.price_per_kwh, terms.prices), strict=True)
        hours = np.clip([*(time.hour + time.minute / 60 for time in times), 24], 6, 18)
        return float(np.diff(-np.cos(np.pi * (hours - 6) / 12)) @ prices / 2)

    return np.array([mean_price(record.date(day)) for day in range(len(record))])
