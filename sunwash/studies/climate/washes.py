"""The best dates on which to wash every year. A date is its number in the year, from 0."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.models.soiling import Exposure, Model
from sunwash.studies.climate.years import YEAR_DAYS, Year

MOST_WASHES = 26

_LEAST_SHOWN = 3
_FOLDS = 5


class Schedule(NamedTuple):
    dates: tuple[int, ...]
    gains: Floats  # energy in each year, by dates chosen on all years
    gains_left_out: Floats | None  # by dates chosen without that year

    @property
    def expected(self) -> Floats:
        """The gains without hindsight, if there is more than one year."""
        return self.gains if self.gains_left_out is None else self.gains_left_out


def wash_gains(model: Model, exposure: Exposure, energy: Floats, year: Year) -> Floats:
    """At [date, n], the energy that a wash on that date wins back before the date n days later."""
    dirt, washes = model.dirt(exposure), year.rows[:YEAR_DAYS]
    # Each table has a row for each wash, and a column for each day from it on.
    after = washes[:, None] + np.arange(YEAR_DAYS + 1)
    kept = exposure.kept[after]
    kept[:, 0] = 1
    removed = dirt[washes, None] * np.cumprod(kept, axis=1)  # what would still lie on the glass without the wash
    is_cleaner = removed > 0
    rows, gains = after[is_cleaner], np.zeros(after.shape)
    gains[is_cleaner] = energy[rows] * (model.ratio(dirt[rows] - removed[is_cleaner]) - model.ratio(dirt[rows]))
    gains_before = np.pad(np.cumsum(gains, axis=1), ((0, 0), (1, 0)))
    # Across 29 February, the date n later is n + 1 days later.
    days_until = year.rows[np.arange(YEAR_DAYS)[:, None] + np.arange(YEAR_DAYS + 1)] - washes[:, None]
    return np.take_along_axis(gains_before, days_until, axis=1)


def gain_of(dates: Sequence[int], gains: Floats) -> float:
    """Each wash earns until the next, and the last until next year's first."""
    return float(gains[list(dates), np.diff([*dates, dates[0] + len(gains)])].sum())


def best_dates(gains: Floats) -> Iterator[tuple[int, ...]]:
    """The best one date, the best two, and so on: exact, by dynamic programming over the first and the last."""
    size = len(gains)
    # Each table is indexed by the year's first wash and its last.
    first, last = np.indices((size, size))
    closing = np.where(first <= last, gains[last, np.minimum(size + first - last, size)], -np.inf)  # by the last wash
    earned = np.where(first == last, 0.0, -np.inf)  # by all washes before the last
    earlier: list[np.ndarray] = []  # for each count of washes, the date of the last but one
    while True:
        start, end = divmod(int((earned + closing).argmax()), size)
        dates = [end]
        for choice in reversed(earlier):
            dates.append(int(choice[start, dates[-1]]))
        yield tuple(reversed(dates))
        longer, choice = np.full((size, size), -np.inf), np.zeros((size, size), np.int16)
        for date in range(1, size):
            before = np.arange(date)
            options = earned[:date, :date] + gains[before, date - before]
            choice[:date, date] = options.argmax(axis=1)
            longer[:date, date] = options[before, choice[:date, date]]
        earned = longer
        earlier.append(choice)


def schedules(gains_by_year: Sequence[Floats], cost_kwh_per_kwp: float | None) -> list[Schedule]:
    """One wash a year, two, and so on until one more would not win back the energy that pays for it.

    Up to five blocks of years are left out in turn, and scored by the dates that the other years choose.
    """
    count, total = len(gains_by_year), np.sum(gains_by_year, axis=0)
    blocks = np.array_split(np.arange(count), min(count, _FOLDS)) if count > 1 else []
    searches = [best_dates(total - sum(gains_by_year[year] for year in block)) for block in blocks]
    found: list[Schedule] = []
    for dates, *others in itertools.islice(zip(best_dates(total), *searches, strict=True), MOST_WASHES):
        left_out = [
            gain_of(own, gains_by_year[year]) for own, block in zip(others, blocks, strict=True) for year in block
        ]
        gains = np.array([gain_of(dates, each) for each in gains_by_year])
        added = gains.mean() - (found[-1].gains.mean() if found else 0)
        found.append(Schedule(dates, gains, np.array(left_out) if blocks else None))
        if len(found) >= _LEAST_SHOWN and (cost_kwh_per_kwp is None or added <= cost_kwh_per_kwp):
            break
    return found
