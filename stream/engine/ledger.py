"""A zone's whole account, derived from its day summaries alone."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from stream.engine.day.summaries import CLEAN_KWH, CLEAN_MONEY, SOILED_KWH, SOILED_MONEY, ZoneDay
from stream.engine.sources.carrying import carry_faults
from stream.engine.sources.fusion import Fusion
from stream.engine.sources.record import MATCHED_STATION, SensorRecord
from stream.engine.stretches import cut_into_stretches
from sunwash.arrays import Floats, Ints, held_between, known
from sunwash.science.doubts.corrections import fill_ratios
from sunwash.science.energy import loss_since_cleaning
from sunwash.science.rates import dry_periods, soiling_rate
from sunwash.science.recoveries import NOISE_DAYS, usual_drift
from sunwash.science.station import ROLLING_MINUTES

FILLED_ENERGY_SHARE = 0.05  # a day with more of its energy estimated is marked filled
LONG_GAP_DAYS, _HIDDEN_GAIN = 5, 0.015
_RECENT_DAYS = 14
_UNCERTAINTY_A_DAY = 0.002  # of a ratio that is not measured
_MEASURED_ENERGY_UNCERTAINTY, _ESTIMATED_ENERGY_UNCERTAINTY = 0.05, 0.2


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
    source: str | None
    ratio_uncertainty: float | None
    revenue_loss_uncertainty: float | None
    loss_uncertainty: float  # of the loss since cleaning


class Ledger:
    """Its arrays have a row for each stretch."""

    def __init__(self, days: Sequence[ZoneDay], later_washes: Sequence[Cleaning] = ()) -> None:
        """`days` are in order, at least one. `later_washes` are logged for days that have no summary."""
        self.zone_days = days = carry_faults(days)
        self.stretches = stretches = cut_into_stretches(days)
        self.fusion = Fusion(stretches)
        self.measured = self.fusion.ratio
        self._recovered, self._rain_cleaned = np.zeros((2, len(self.measured)), bool)
        washes = [Cleaning(time_s, day.date, "manual") for day in days for time_s in day.wash_times_s]
        self.cleanings = sorted([*washes, *later_washes, *self._cleanings_of_stand_ins(), *self._natural_cleanings()])

        self.cleaned = stretches.washed | self._rain_cleaned
        self._recovered |= self.cleaned
        self.ratio = fill_ratios(stretches.day_number, self.measured, self.cleaned)
        self.energy = energy = stretches.delivered(self.ratio)
        self._lost_kwh = np.nan_to_num(energy[:, CLEAN_KWH] - energy[:, SOILED_KWH])
        self._lost_money = np.nan_to_num(energy[:, CLEAN_MONEY] - energy[:, SOILED_MONEY])
        self._loss = loss_since_cleaning(self._lost_money, self.cleaned)
        self.is_washed_since = any(wash.date > days[-1].date for wash in later_washes)

    def _natural_cleanings(self) -> Iterator[Cleaning]:
        stretches, sensed = self.stretches, np.flatnonzero(self.fusion.is_used.any(axis=0))
        last_clean_position = -2
        for seen, level in sorted((self._recoveries_in_gaps(sensed) | dict(self.fusion.recoveries)).items()):
            position = int(np.searchsorted(sensed, seen))
            previous = int(sensed[position - 1])
            self._recovered[seen] = True
            # Rain comes with cloud, so the cleaning may lie among the days that had no ratio.
            wet = [row for row in range(previous + 1, seen + 1) if stretches.wet[row]]
            dated = max(wet, key=lambda row: self._day_of(row).rain_mm, default=seen)
            if level <= self._day_of(seen).clean_above:  # dust may have settled again since
                unseen_days = stretches.day_number[seen] - stretches.day_number[dated if wet else previous + 1]
                history = self.measured[sensed[max(0, position - NOISE_DAYS) : position]].tolist()
                if level - usual_drift(history) * unseen_days <= self._day_of(seen).clean_above:
                    continue
            is_same_rain, last_clean_position = position == last_clean_position + 1, position
            if is_same_rain or self._rain_cleaned[previous + 1 : seen].any():
                continue
            self._rain_cleaned[dated] = True
            if not (day := self._day_of(dated)).wash_times_s:  # otherwise it is that wash, logged some hours late
                yield _natural(day, is_confirmed=position < len(sensed) - 1)

    def _recoveries_in_gaps(self, sensed: Ints) -> dict[int, float]:
        """After days that nobody watched, a ratio that is no lower than before shows a cleaning too."""
        number, found = self.stretches.day_number, {}
        for position in np.flatnonzero(np.diff(number[sensed]) > LONG_GAP_DAYS).tolist():
            before, after = int(sensed[position]), int(sensed[position + 1])
            between = [self._day_of(row) for row in range(before + 1, after + 1)]
            history = self.measured[sensed[max(0, position + 1 - NOISE_DAYS) : position + 1]].tolist()
            expected = history[-1] + usual_drift(history) * (number[after] - number[before])
            is_explained = any(day.wash_times_s for day in between) or all(
                day.air and not day.rain_mm for day in between
            )
            if not is_explained and self.measured[after] - expected > _HIDDEN_GAIN:
                found[after] = float(self.measured[after])
        return found

    def _cleanings_of_stand_ins(self) -> Iterator[Cleaning]:
        fusion = self.fusion
        for row in np.flatnonzero(fusion.from_boxes | fusion.model_cleaned).tolist():
            day, index = self._day_of(row), int(self.stretches.day_index[row])
            if fusion.model_cleaned[row] or (day.from_boxes and day.from_boxes.is_cleaned):
                self._rain_cleaned[self.stretches.last_of_day[index]] = True
                if not any(near.wash_times_s for near in self.zone_days[max(0, index - 2) : index + 1]):
                    yield _natural(day, is_confirmed=True)

    def _day_of(self, row: int) -> ZoneDay:
        return self.zone_days[int(self.stretches.day_index[row])]

    @property
    def loss(self) -> float:
        """The revenue lost since the last cleaning."""
        return 0.0 if self.is_washed_since else float(self._loss[-1])

    @cached_property
    def suspected_clean_ratio(self) -> float | None:
        """Of the station that leads, if its modules seem to differ by more than anyone has said."""
        return lead.suspected_clean_ratio if (lead := self.lead(len(self.zone_days) - 1)) else None

    @property
    def sure_loss(self) -> float:
        """The loss, less what a suspected mismatch would explain."""
        if (clean_ratio := self.suspected_clean_ratio or 1) >= 1:
            return self.loss
        is_sensed = ~self.fusion.from_boxes
        energy = self.stretches.delivered(np.where(is_sensed, self.ratio / clean_ratio, self.ratio))
        lost = np.nan_to_num(energy[:, CLEAN_MONEY] - energy[:, SOILED_MONEY])
        return min(self.loss, float(loss_since_cleaning(lost, self.cleaned)[-1]))

    @property
    def soiling_ratio(self) -> float | None:
        """The ratio at which the newest minutes are priced."""
        return 1.0 if self.is_washed_since else known(self.ratio[-1])

    @property
    def source(self) -> str | None:
        """Of the newest ratio."""
        rows = np.flatnonzero(~np.isnan(self.measured))
        return self.fusion.source(int(rows[-1])) if len(rows) else None

    @cached_property
    def uncertainty(self) -> Floats:
        """Of each ratio. It grows with every day since the last that was measured or cleaned."""
        is_known, number = ~np.isnan(self.measured) | self.cleaned, self.stretches.day_number.astype(float)
        first = int(np.argmax(is_known))
        own = np.nan_to_num(self.fusion.uncertainty, nan=MATCHED_STATION)
        at_last = np.nan_to_num(held_between(own[is_known], is_known), nan=own[first])
        since_days = number - np.nan_to_num(held_between(number[is_known], is_known), nan=number[first])
        return np.where(np.isnan(self.ratio), np.nan, np.hypot(at_last, _UNCERTAINTY_A_DAY * since_days))

    @cached_property
    def _money_uncertainty(self) -> tuple[Floats, Floats]:
        """Of each stretch's loss, and of the loss since cleaning. A sensor errs alike every day, so they add."""
        stretches = self.stretches
        dirtier = stretches.delivered(self.ratio - self.uncertainty)
        estimated_share = (self._estimated_kwh / np.maximum(self._sum(stretches.energy[:, CLEAN_KWH]), 1e-9))[
            stretches.day_index
        ]
        of_energy = np.hypot(_MEASURED_ENERGY_UNCERTAINTY, _ESTIMATED_ENERGY_UNCERTAINTY * estimated_share)
        own = np.hypot(self.energy[:, SOILED_MONEY] - dirtier[:, SOILED_MONEY], of_energy * self._lost_money)
        return own, loss_since_cleaning(np.nan_to_num(own), self.cleaned)

    @property
    def ratio_uncertainty(self) -> float | None:
        return MATCHED_STATION if self.is_washed_since else known(self.uncertainty[-1])

    @property
    def loss_uncertainty(self) -> float:
        return 0.0 if self.is_washed_since else float(self._money_uncertainty[1][-1])

    @property
    def days_without_ratio(self) -> int:
        measured_days = self.stretches.day_number[~np.isnan(self.measured)]
        return self.zone_days[-1].date.toordinal() - int(measured_days[-1]) if len(measured_days) else 0

    @property
    def last_rise(self) -> float:
        """From the last measured ratio but one to the last, unless a wash lies between."""
        measured = np.flatnonzero(~np.isnan(self.measured))[-2:]
        if len(measured) < 2 or self.stretches.washed[measured[0] + 1 :].any():
            return 0.0
        return float(self.measured[measured[1]] - self.measured[measured[0]])

    @property
    def newest_s(self) -> int:
        """The start of the newest minute that has a reading."""
        return self.zone_days[-1].start_s + 60 * (self.zone_days[-1].end_minute - 1)

    def lead(self, day_index: int) -> SensorRecord | None:
        """The sensor whose minutes stand for the zone's on this day: the first that is believed and works."""
        row = int(self.stretches.last_of_day[day_index])
        return next((record for record in self.fusion.trusted(row) if not record.has_failed[row]), None)

    def ratios_before(self, day_index: int) -> list[float]:
        """The last valid minute ratios before this day, back to the last wash at most."""
        ratios: list[float] = []
        for index in range(day_index - 1, -1, -1):
            if (lead := self.lead(index)) is None:
                break
            clean_ratio = float(lead.clean_ratio[index])
            ratios = [ratio / clean_ratio for ratio in lead.looks[index].last_ratios] + ratios
            if len(ratios) >= ROLLING_MINUTES or self.zone_days[index].wash_times_s:
                break
        return ratios[-ROLLING_MINUTES:]

    @property
    def rolling_ratio(self) -> float | None:
        ratios = [] if self.is_washed_since else self.ratios_before(len(self.zone_days))
        return sum(ratios) / len(ratios) if ratios else None

    @cached_property
    def soiling_rate(self) -> float | None:
        stretches, is_sensed = self.stretches, self.fusion.is_used.any(axis=0)
        boxes = next((day.from_boxes for day in reversed(self.zone_days) if day.from_boxes), None)
        if boxes and not is_sensed.any():
            return boxes.soiling_rate
        dry = np.where(stretches.wet | (is_sensed.any() & ~is_sensed), np.nan, self.measured)
        return soiling_rate(dry_periods(stretches.day_number, dry, self._recovered | stretches.wet))

    def day_index_of(self, time_s: int) -> int:
        return max(0, bisect_right(self.zone_days, time_s, key=lambda day: day.start_s) - 1)

    def loss_after_day_of(self, time_s: int) -> float:
        return float(self._loss[self.stretches.last_of_day[self.day_index_of(time_s)]])

    def _sum(self, column: Floats) -> Floats:
        """By day."""
        return np.asarray(np.bincount(self.stretches.day_index, column), float)

    @cached_property
    def _estimated_kwh(self) -> Floats:
        bridged_kwh = [day.bridged_kwh for day in self.zone_days]
        return np.asarray(self.stretches.estimated[:, :, CLEAN_KWH].sum(axis=1) + bridged_kwh, float)

    @cached_property
    def clean_revenue(self) -> Floats:
        """By day."""
        return self._sum(self.energy[:, CLEAN_MONEY])

    @cached_property
    def unclipped_share(self) -> float:
        """How much of a small change of the ratio has lately reached the meter."""
        if not self.zone_days[-1].clipping:
            return 1.0
        ratio, recent = np.full(len(self.ratio), min(self.soiling_ratio or 1, 1)), slice(-_RECENT_DAYS, None)
        lost = (self.stretches.delivered(ratio + 0.01) - self.stretches.delivered(ratio))[recent, SOILED_MONEY].sum()
        return float(lost / max(0.01 * self.energy[recent, CLEAN_MONEY].sum(), 1e-9))

    @cached_property
    def _days(self) -> list[LedgerDay]:
        stretches, (own_uncertainty, loss_uncertainty) = self.stretches, self._money_uncertainty
        clean_kwh, lost_kwh, lost_money, money_uncertainty = (
            self._sum(column).tolist()
            for column in (self.energy[:, CLEAN_KWH], self._lost_kwh, self._lost_money, own_uncertainty)
        )
        rows = []
        for index, (day, last) in enumerate(zip(self.zone_days, stretches.last_of_day.tolist(), strict=True)):
            # After a wash in the evening, the day keeps the ratio that was measured before it.
            is_before = day.wash_times_s and math.isnan(self.measured[last]) and not math.isnan(self.measured[last - 1])
            shown = last - 1 if is_before else last
            estimated_kwh = float(self._estimated_kwh[index])
            filled = math.isnan(self.measured[shown]) or estimated_kwh > FILLED_ENERGY_SHARE * clean_kwh[index]
            filled |= bool(self.fusion.from_boxes[shown] and not self.fusion.boxes_measured[shown])
            figures = clean_kwh[index], estimated_kwh, lost_kwh[index], lost_money[index], float(self._loss[last])
            doubts = known(self.uncertainty[shown]), known(money_uncertainty[index]), float(loss_uncertainty[last])
            source = self.fusion.source(shown)
            rows.append(LedgerDay(day.date, known(self.ratio[shown]), filled, *figures, day.rain_mm, source, *doubts))
        return rows

    def days(self) -> list[LedgerDay]:
        return self._days


def _natural(day: ZoneDay, *, is_confirmed: bool) -> Cleaning:
    return Cleaning(day.start_s + 60 * day.minutes - 1, day.date, "natural", is_confirmed)
