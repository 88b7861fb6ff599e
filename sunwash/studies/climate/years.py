"""The record cut into whole years, and the typical year among them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sunwash.arrays import Floats, Ints, quotient
from sunwash.studies.climate.weather.days import is_rain_known

YEAR_DAYS = 365
MOST_MISSING_DAYS = 18
SPREAD = (0.1, 0.9)  # quantiles of the years

_PLENTY_OF_YEARS = 10


class Year(NamedTuple):
    label: str
    missing_days: int
    rows: Ints  # in the record, of this year's 365 dates and the next year's. 29 February is skipped.

    @property
    def span(self) -> slice:
        return slice(self.rows[0], self.rows[YEAR_DAYS])

    @property
    def is_whole(self) -> bool:
        return self.missing_days <= MOST_MISSING_DAYS


class Spread(NamedTuple):
    mean: Floats
    low: Floats
    high: Floats


def with_margins(days: pd.DataFrame) -> pd.DataFrame:
    """Unknown days before and after: the first year starts with its season's dirt, and a late wash still earns."""
    return days.reindex(pd.date_range(f"{days.index[0].year - 1}-01-01", f"{days.index[-1].year + 2}-12-31"))


def cut_years(days: pd.DataFrame) -> list[Year]:
    """The years with any rain record. They start in January, unless a short record holds more from another month."""
    dates, known = pd.DatetimeIndex(days.index), is_rain_known(days).to_numpy(bool)
    rows = np.flatnonzero((dates.month != 2) | (dates.day != 29))

    def starting_in(month: int) -> list[Year]:
        years = []
        for start in np.flatnonzero((dates.month[rows] == month) & (dates.day[rows] == 1)):
            own, year = rows[start : start + 2 * YEAR_DAYS], dates[rows[start]].year
            if len(own) == 2 * YEAR_DAYS and (seen := known[own[0] : own[YEAR_DAYS]]).any():
                label = str(year) if month == 1 else f"{year}/{(year + 1) % 100:02}"
                years.append(Year(label, int((~seen).sum()), own))
        return years

    def whole_years(years: list[Year]) -> int:
        return min(sum(year.is_whole for year in years), _PLENTY_OF_YEARS)

    return max(map(starting_in, range(1, 13)), key=whole_years)  # January wins a tie


def _spread(mean: Floats, by_year: Floats) -> Spread:
    return Spread(mean, *np.nanquantile(by_year, SPREAD, axis=0))


def typical_ratio(ratio: Floats, dates: pd.DatetimeIndex, years: list[Year]) -> Spread:
    """For each date from 1 January."""
    rows = np.array([year.rows[:YEAR_DAYS] for year in years])
    by_year = np.roll(ratio[rows], -int(np.argmin(dates.day_of_year[rows[0]])), axis=1)
    return _spread(by_year.mean(axis=0), by_year)


def monthly_losses(ratio: Floats, energy: Floats, dates: pd.DatetimeIndex, years: list[Year]) -> Spread:
    """The share of each month's energy that is lost, from January."""
    month = dates.month.to_numpy() - 1
    lost, clean = (
        np.array([np.bincount(month[year.span], amounts[year.span], 12) for year in years], float)
        for amounts in ((1 - ratio) * energy, energy)
    )
    return _spread(np.nan_to_num(quotient(lost.sum(axis=0), clean.sum(axis=0))), np.nan_to_num(quotient(lost, clean)))
