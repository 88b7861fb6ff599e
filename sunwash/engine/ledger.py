"""A zone's whole account, derived from its day summaries alone."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats, held_between, known
from sunwash.economics.profit import loss_since_cleaning
from sunwash.engine.cleanings import Cleaning, CleaningSearch
from sunwash.engine.day.summaries import CLEAN_KWH, CLEAN_MONEY, SOILED_KWH, SOILED_MONEY, ZoneDay
from sunwash.engine.segments import split_at_washes
from sunwash.engine.sources.fusion import Fusion
from sunwash.engine.sources.lasting_faults import extend_faults
from sunwash.engine.sources.record import MATCHED_STATION, SensorRecord
from sunwash.models.station import ROLLING_MINUTES
from sunwash.quality.gap_filling import fill_ratios
from sunwash.soiling.rates import dry_periods, soiling_rate

# A day with more of its energy estimated is marked filled. A judgement: less is within the energy's own uncertainty.
FILLED_ENERGY_SHARE = 0.05
_RECENT_DAYS = 14  # which give the share that is clipped. A judgement: they average the weather, but follow the season.
# Standard uncertainties. They are assumptions, not calibrations: see docs/health.md.
_UNCERTAINTY_A_DAY = 0.002  # of a ratio, for each day since it was measured: about a day's soiling at a dry site
_MEASURED_ENERGY_UNCERTAINTY = 0.05  # relative, for the irradiance sensor
_ESTIMATED_ENERGY_UNCERTAINTY = 0.2  # relative, for hours that are estimated from other days


class LedgerDay(NamedTuple):
    """One day of a zone. Ratios are fractions, and sums are in the site's currency. `filled` marks an estimate."""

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
    """A zone's soiling ratio, losses and cleanings over its whole record.

    The loss is the revenue of the clean plant less that of the soiled one. It is summed from one cleaning to the next.
    The arrays have a row for each segment: a day, or its part before or after a wash.

    Parameters
    ----------
    days : sequence of ZoneDay
        In order, at least one.
    later_washes : sequence of Cleaning
        Washes that are logged for days that have no summary.

    Attributes
    ----------
    measured : array
        The soiling ratio, or NaN where no source has one. [unitless, 1 is clean]
    ratio : array
        The same, with its gaps filled. [unitless]
    energy : array
        Clean and soiled energy [kWh], then clean and soiled revenue [currency], after clipping.
    cleaned : array of bool
        Where the loss returns to 0.
    cleanings : list of Cleaning
        In order of time.

    References
    ----------
    The PVSMS soiling station of Green Energy Park, Morocco, which follows IEC 61724-1, method 2. The equations are in
    docs/methods.md. The uncertainties are sunwash's own: see docs/health.md.
    """

    def __init__(self, days: Sequence[ZoneDay], later_washes: Sequence[Cleaning] = ()) -> None:
        self.zone_days = days = extend_faults(days)
        self.segments = segments = split_at_washes(days)
        self.fusion = Fusion(segments)
        self.measured = self.fusion.ratio
        found = CleaningSearch(segments, self.fusion)
        self.cleanings = sorted([*found.cleanings, *later_washes])
        self.cleaned = segments.washed | found.cleaned_by_weather
        self._recovered = self.cleaned | found.recovered

        self.ratio = fill_ratios(segments.day_number, self.measured, self.cleaned)
        self.energy = energy = segments.delivered(self.ratio)
        self._lost_kwh = np.nan_to_num(energy[:, CLEAN_KWH] - energy[:, SOILED_KWH])
        self._lost_money = np.nan_to_num(energy[:, CLEAN_MONEY] - energy[:, SOILED_MONEY])
        self._loss = loss_since_cleaning(self._lost_money, self.cleaned)
        self.is_washed_since = any(wash.date > days[-1].date for wash in later_washes)

    @property
    def loss(self) -> float:
        """The revenue lost since the last cleaning."""
        return 0.0 if self.is_washed_since else float(self._loss[-1])

    @cached_property
    def suspected_clean_ratio(self) -> float | None:
        """What the leading station seems to read when clean, if its modules differ and are not calibrated."""
        return lead.suspected_clean_ratio if (lead := self.lead(len(self.zone_days) - 1)) else None

    @cached_property
    def sure_loss(self) -> float:
        """The loss, less what a suspected mismatch would explain."""
        if (clean_ratio := self.suspected_clean_ratio or 1) >= 1:
            return self.loss
        is_sensed = ~self.fusion.from_boxes
        energy = self.segments.delivered(np.where(is_sensed, self.ratio / clean_ratio, self.ratio))
        lost = np.nan_to_num(energy[:, CLEAN_MONEY] - energy[:, SOILED_MONEY])
        return min(self.loss, float(loss_since_cleaning(lost, self.cleaned)[-1]))

    @property
    def soiling_ratio(self) -> float | None:
        """The ratio at which the newest minutes are priced."""
        return 1.0 if self.is_washed_since else known(self.ratio[-1])

    @property
    def source(self) -> str | None:
        """Where the newest measured ratio came from, such as "station" or "boxes"."""
        rows = np.flatnonzero(~np.isnan(self.measured))
        return self.fusion.source(int(rows[-1])) if len(rows) else None

    @cached_property
    def uncertainty(self) -> Floats:
        """The standard uncertainty of each ratio. It grows with every day since the last measurement or cleaning."""
        is_known, number = ~np.isnan(self.measured) | self.cleaned, self.segments.day_number.astype(float)
        first = int(np.argmax(is_known))
        own = np.nan_to_num(self.fusion.uncertainty, nan=MATCHED_STATION)
        at_last = np.nan_to_num(held_between(own[is_known], is_known), nan=own[first])
        since_days = number - np.nan_to_num(held_between(number[is_known], is_known), nan=number[first])
        return np.where(np.isnan(self.ratio), np.nan, np.hypot(at_last, _UNCERTAINTY_A_DAY * since_days))

    @cached_property
    def _money_uncertainty(self) -> tuple[Floats, Floats]:
        """Of each segment's loss, and of the loss since cleaning. A sensor's error repeats daily, so they add."""
        segments = self.segments
        dirtier = segments.delivered(self.ratio - self.uncertainty)
        clean_kwh = np.maximum(self._by_day(segments.energy[:, CLEAN_KWH]), 1e-9)
        estimated_share = (self._estimated_kwh / clean_kwh)[segments.day_index]
        of_energy = np.hypot(_MEASURED_ENERGY_UNCERTAINTY, _ESTIMATED_ENERGY_UNCERTAINTY * estimated_share)
        own = np.hypot(self.energy[:, SOILED_MONEY] - dirtier[:, SOILED_MONEY], of_energy * self._lost_money)
        return own, loss_since_cleaning(np.nan_to_num(own), self.cleaned)

    @property
    def ratio_uncertainty(self) -> float | None:
        """The standard uncertainty of `soiling_ratio`."""
        return MATCHED_STATION if self.is_washed_since else known(self.uncertainty[-1])

    @property
    def loss_uncertainty(self) -> float:
        """The standard uncertainty of `loss`, in the site's currency."""
        return 0.0 if self.is_washed_since else float(self._money_uncertainty[1][-1])

    @property
    def days_without_ratio(self) -> int:
        """The days since the last measured ratio. 0 if there has never been one."""
        measured_days = self.segments.day_number[~np.isnan(self.measured)]
        return self.zone_days[-1].date.toordinal() - int(measured_days[-1]) if len(measured_days) else 0

    @property
    def last_rise(self) -> float:
        """From the last measured ratio but one to the last, unless a wash lies between."""
        measured = np.flatnonzero(~np.isnan(self.measured))[-2:]
        if len(measured) < 2 or self.segments.washed[measured[0] + 1 :].any():
            return 0.0
        return float(self.measured[measured[1]] - self.measured[measured[0]])

    @property
    def newest_s(self) -> int:
        """The start of the newest minute that has a reading."""
        return self.zone_days[-1].start_s + 60 * (self.zone_days[-1].end_minute - 1)

    def lead(self, day_index: int) -> SensorRecord | None:
        """The sensor whose minutes stand for the zone's on this day: the first that is not rejected and works."""
        row = int(self.segments.last_of_day[day_index])
        return next((record for record in self.fusion.trusted(row) if not record.has_failed[row]), None)

    def ratios_before(self, day_index: int) -> list[float]:
        """The last valid minute ratios before this day, back to the last wash at most."""
        ratios: list[float] = []
        for index in range(day_index - 1, -1, -1):
            if (lead := self.lead(index)) is None:
                break
            clean_ratio = float(lead.clean_ratio[index])
            ratios = [ratio / clean_ratio for ratio in lead.sensor_days[index].last_ratios] + ratios
            if len(ratios) >= ROLLING_MINUTES or self.zone_days[index].wash_times_s:
                break
        return ratios[-ROLLING_MINUTES:]

    @property
    def rolling_ratio(self) -> float | None:
        """The mean ratio of the last 30 valid minutes since the last wash."""
        ratios = [] if self.is_washed_since else self.ratios_before(len(self.zone_days))
        return sum(ratios) / len(ratios) if ratios else None

    @cached_property
    def soiling_rate(self) -> float | None:
        """The ratio's fall in a dry day, over the whole record. None until a dry period is long enough."""
        segments, is_sensed = self.segments, self.fusion.is_used.any(axis=0)
        boxes = next((day.from_boxes for day in reversed(self.zone_days) if day.from_boxes), None)
        if boxes and not is_sensed.any():
            return boxes.soiling_rate
        dry = np.where(segments.wet | (is_sensed.any() & ~is_sensed), np.nan, self.measured)
        return soiling_rate(dry_periods(segments.day_number, dry, self._recovered | segments.wet))

    def day_index_of(self, time_s: int) -> int:
        """The place in `zone_days` of the last day that starts by this time, or 0."""
        return max(0, bisect_right(self.zone_days, time_s, key=lambda day: day.start_s) - 1)

    def loss_after_day_of(self, time_s: int) -> float:
        """The loss since cleaning at the end of the day that holds this time."""
        return float(self._loss[self.segments.last_of_day[self.day_index_of(time_s)]])

    def _by_day(self, column: Floats) -> Floats:
        return np.asarray(np.bincount(self.segments.day_index, column), float)

    @cached_property
    def _estimated_kwh(self) -> Floats:
        bridged_kwh = [day.bridged_kwh for day in self.zone_days]
        return np.asarray(self.segments.estimated[:, :, CLEAN_KWH].sum(axis=1) + bridged_kwh, float)

    @cached_property
    def clean_revenue(self) -> Floats:
        """What a clean plant would have earned on each day, in the site's currency."""
        return self._by_day(self.energy[:, CLEAN_MONEY])

    @cached_property
    def unclipped_share(self) -> float:
        """How much of a small change of the ratio has lately reached the meter."""
        if not self.zone_days[-1].clipping:
            return 1.0
        first = max(0, len(self.ratio) - _RECENT_DAYS)
        ratio = np.full(len(self.ratio) - first, min(self.soiling_ratio or 1, 1))
        gained = self.segments.delivered(ratio + 0.01, first) - self.segments.delivered(ratio, first)
        return float(gained[:, SOILED_MONEY].sum() / max(0.01 * self.energy[first:, CLEAN_MONEY].sum(), 1e-9))

    @cached_property
    def _days(self) -> list[LedgerDay]:
        segments = self.segments
        own_uncertainty, loss_uncertainty = self._money_uncertainty
        clean_kwh, lost_kwh, lost_money, money_uncertainty = (
            self._by_day(column).tolist()
            for column in (self.energy[:, CLEAN_KWH], self._lost_kwh, self._lost_money, own_uncertainty)
        )
        rows = []
        for index, (day, last) in enumerate(zip(self.zone_days, segments.last_of_day.tolist(), strict=True)):
            # After a wash in the evening, the day keeps the ratio that was measured before it.
            is_before = day.wash_times_s and math.isnan(self.measured[last]) and not math.isnan(self.measured[last - 1])
            shown = last - 1 if is_before else last
            estimated_kwh = float(self._estimated_kwh[index])
            filled = math.isnan(self.measured[shown]) or estimated_kwh > FILLED_ENERGY_SHARE * clean_kwh[index]
            filled |= bool(self.fusion.from_boxes[shown] and not self.fusion.boxes_measured[shown])
            rows.append(
                LedgerDay(
                    date=day.date,
                    soiling_ratio=known(self.ratio[shown]),
                    filled=filled,
                    energy_clean_kwh=clean_kwh[index],
                    energy_estimated_kwh=estimated_kwh,
                    energy_loss_kwh=lost_kwh[index],
                    revenue_loss=lost_money[index],
                    loss_since_cleaning=float(self._loss[last]),
                    rain_mm=day.rain_mm,
                    source=self.fusion.source(shown),
                    ratio_uncertainty=known(self.uncertainty[shown]),
                    revenue_loss_uncertainty=known(money_uncertainty[index]),
                    loss_uncertainty=float(loss_uncertainty[last]),
                )
            )
        return rows

    def days(self) -> list[LedgerDay]:
        """The figures of each day, the oldest first."""
        return self._days
