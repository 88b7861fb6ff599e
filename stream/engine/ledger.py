"""A zone's whole account, derived from its day summaries alone."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from stream.engine.stretches import cut_into_stretches
from stream.engine.summaries import CLEAN_KWH, CLEAN_MONEY, SOILED_KWH, SOILED_MONEY, ZoneDay
from sunwash.arrays import known
from sunwash.science.corrections import correct_for_dusty_reference, fill_ratios
from sunwash.science.energy import loss_since_cleaning
from sunwash.science.rates import dry_periods, soiling_rate
from sunwash.science.recoveries import find_recoveries
from sunwash.science.station import ROLLING_MINUTES

FILLED_ENERGY_SHARE = 0.05  # a day with more of its energy estimated is marked filled


class Cleaning(NamedTuple):
    time_s: int  # a natural one is known only to the day, and takes the day's last second
    date: dt.date
    kind: Literal["manual", "natural"]
    confirmed: bool = True  # a natural one waits for a second measured day


class LedgerDay(NamedTuple):
    date: dt.date
    soiling_ratio: float | None
    filled: bool
    energy_clean_kwh: float
    energy_estimated_kwh: float
    energy_loss_kwh: float
    revenue_loss: float
    loss_since_cleaning: float
    rain_mm: float


class Ledger:
    def __init__(self, days: Sequence[ZoneDay], later_washes: Sequence[Cleaning] = ()) -> None:
        """`days` are in order, at least one. `later_washes` are logged for days that have no summary."""
        self.zone_days = days
        self._stretches = stretches = cut_into_stretches(days)
        self._wet = np.array([day.is_wet for day in days])[stretches.day_index]
        self._recovered, self._rain_cleaned = np.zeros((2, len(self._wet)), bool)
        washes = [Cleaning(time_s, day.date, "manual") for day in days for time_s in day.wash_times_s]
        self.cleanings = sorted([*washes, *later_washes, *self._find_natural_cleanings(), *self._cleanings_of_boxes()])

        cleaned = stretches.washed | self._rain_cleaned
        self._recovered |= cleaned
        self._measured = correct_for_dusty_reference(
            stretches.day_number, stretches.ratio, stretches.reference_washed, self._recovered
        )
        self._ratio = fill_ratios(stretches.day_number, self._measured, cleaned)
        energy = stretches.energy
        self._lost_kwh = np.nan_to_num(energy[:, CLEAN_KWH] - self._ratio * energy[:, SOILED_KWH])
        self._lost_money = np.nan_to_num(energy[:, CLEAN_MONEY] - self._ratio * energy[:, SOILED_MONEY])
        self._loss = loss_since_cleaning(self._lost_money, cleaned)
        self._washed_since = any(wash.date > days[-1].date for wash in later_washes)

    def _find_natural_cleanings(self) -> list[Cleaning]:
        stretches = self._stretches
        day_of = [self.zone_days[index] for index in stretches.day_index.tolist()]
        measured: list[int] = np.flatnonzero(~np.isnan(stretches.ratio)).tolist()
        follows_wash = np.diff(np.cumsum(stretches.washed)[measured], prepend=0) > 0
        cleanings, last_clean_position = [], -2
        for position, level in find_recoveries(stretches.ratio[measured].tolist(), follows_wash.tolist()):
            previous, seen = measured[position - 1], measured[position]
            self._recovered[seen] = True
            if level <= day_of[seen].clean_above or day_of[seen].from_boxes:
                continue
            is_same_rain, last_clean_position = position == last_clean_position + 1, position
            if is_same_rain:
                continue
            # Rain comes with cloud, so the cleaning may lie among the days that had no ratio.
            wet = [row for row in range(previous + 1, seen + 1) if self._wet[row]]
            dated = max(wet, key=lambda row: day_of[row].rain_mm, default=seen)
            self._rain_cleaned[dated] = True
            day = day_of[dated]
            is_confirmed = position < len(measured) - 1
            if not day.wash_times_s:  # otherwise it is that wash, logged some hours late
                cleanings.append(Cleaning(day.start_s + 60 * day.minutes - 1, day.date, "natural", is_confirmed))
        return cleanings

    def _cleanings_of_boxes(self) -> Iterator[Cleaning]:
        for index, day in enumerate(self.zone_days):
            if day.from_boxes and day.from_boxes.is_cleaned:
                self._rain_cleaned[self._stretches.last_of_day[index]] = True
                if not any(near.wash_times_s for near in self.zone_days[max(0, index - 2) : index + 1]):
                    yield Cleaning(day.start_s + 60 * day.minutes - 1, day.date, "natural")

    @property
    def loss(self) -> float:
        """The revenue lost since the last cleaning."""
        return 0.0 if self._washed_since else float(self._loss[-1])

    @property
    def soiling_ratio(self) -> float | None:
        """The ratio at which the newest minutes are priced."""
        return 1.0 if self._washed_since else known(self._ratio[-1])

    @property
    def days_without_ratio(self) -> int:
        measured_days = self._stretches.day_number[~np.isnan(self._measured)]
        return self.zone_days[-1].date.toordinal() - int(measured_days[-1]) if len(measured_days) else 0

    @property
    def last_rise(self) -> float:
        """From the last measured ratio but one to the last, unless a wash lies between."""
        measured = np.flatnonzero(~np.isnan(self._measured))[-2:]
        if len(measured) < 2 or self._stretches.washed[measured[0] + 1 :].any():
            return 0.0
        return float(self._measured[measured[1]] - self._measured[measured[0]])

    @property
    def newest_s(self) -> int:
        """The start of the newest minute that has a reading."""
        return self.zone_days[-1].start_s + 60 * (self.zone_days[-1].end_minute - 1)

    def clean_ratio(self, day_index: int) -> float:
        return float(self._stretches.clean_ratio[day_index])

    def ratios_before(self, day_index: int) -> list[float]:
        """The last valid minute ratios before this day, back to the last wash at most."""
        ratios: list[float] = []
        for index in range(day_index - 1, -1, -1):
            day = self.zone_days[index]
            ratios = [ratio / self.clean_ratio(index) for ratio in day.last_ratios] + ratios
            if len(ratios) >= ROLLING_MINUTES or day.wash_times_s:
                break
        return ratios[-ROLLING_MINUTES:]

    @property
    def rolling_ratio(self) -> float | None:
        ratios = [] if self._washed_since else self.ratios_before(len(self.zone_days))
        return sum(ratios) / len(ratios) if ratios else None

    @cached_property
    def soiling_rate(self) -> float | None:
        if boxes := next((day.from_boxes for day in reversed(self.zone_days) if day.from_boxes), None):
            return boxes.soiling_rate
        dry = np.where(self._wet, np.nan, self._measured)
        return soiling_rate(dry_periods(self._stretches.day_number, dry, self._recovered | self._wet))

    def loss_after_day_of(self, time_s: int) -> float:
        index = max(0, bisect_right(self.zone_days, time_s, key=lambda day: day.start_s) - 1)
        return float(self._loss[self._stretches.last_of_day[index]])

    def days(self) -> list[LedgerDay]:
        stretches = self._stretches
        clean_kwh, lost_kwh, lost_money = (
            np.bincount(stretches.day_index, column).tolist()
            for column in (stretches.energy[:, CLEAN_KWH], self._lost_kwh, self._lost_money)
        )
        rows = []
        for index, (day, last) in enumerate(zip(self.zone_days, stretches.last_of_day.tolist(), strict=True)):
            # After a wash in the evening, the day keeps the ratio that was measured before it.
            shown = last - 1 if day.ratio is None and day.ratio_before_wash is not None else last
            estimated_kwh = float(stretches.estimated_kwh[index])
            filled = bool(np.isnan(self._measured[shown])) or estimated_kwh > FILLED_ENERGY_SHARE * clean_kwh[index]
            filled |= day.from_boxes is not None and not day.from_boxes.is_measured
            figures = (clean_kwh[index], estimated_kwh, lost_kwh[index], lost_money[index], float(self._loss[last]))
            rows.append(LedgerDay(day.date, known(self._ratio[shown]), filled, *figures, day.rain_mm))
        return rows
