"""One sensor's whole record, corrected for its modules' mismatch and its reference's dust."""

from collections.abc import Sequence
from functools import cached_property
from itertools import takewhile

import numpy as np

from sunwash.arrays import Flags, Floats, first_known, held_between
from sunwash.engine.day.summaries import SensorDay, ZoneDay
from sunwash.engine.segments import Segments
from sunwash.engine.sources.lasting_faults import RATIO_QUANTITIES
from sunwash.local_days import DAY_S
from sunwash.models.station import trailing_sum
from sunwash.quality.clean_ratio import (
    CALIBRATION_DAYS,
    LEAST_MISMATCH,
    MAX_MISMATCH,
    correct_for_dusty_reference,
    learned_clean_ratios,
    ratio_when_clean,
    suspected_clean_ratio,
)
from sunwash.quality.outliers import outlier_days
from sunwash.soiling.recoveries import NOISE_DAYS, find_recoveries, usual_drift

# Standard uncertainties of a ratio. They are assumptions, not calibrations: see docs/health.md.
MATCHED_STATION = 0.004
UNMATCHED_STATION = 0.015  # its clean ratio is unknown, and two modules differ by 1 to 3 % when clean
OPTICAL = 0.01
# The rest are judgements.
_MOST_SUSPECTED = 0.1  # a calibration further from 1 is a mistaken press or a fault, and not a mismatch
_LATEST_CALIBRATION_DAYS = 2  # after both modules were cleaned, by when a ratio is needed: later, dust hides the level
# A bend is the second difference of the daily ratios.
_FIRST_BEND = 0.004  # assumed until there are three days
_LARGEST_BEND = 0.02  # larger ones are cleanings or outliers, and count as this
# A day before or after the sensor's service.
_ABSENT = SensorDay("", None, None, None, [], None, None, False, None, None, [], None)


class SensorRecord:
    """One sensor's daily ratios, divided by its clean ratio and without outliers.

    Parameters
    ----------
    name : str
        The device's id.
    segments : Segments
        The zone's days, cut at their washes.

    Attributes
    ----------
    ratio : array
        For each segment, or NaN. [unitless, 1 is clean]
    clean_ratio : array
        For each day: what the sensor reads when clean, as stated or calibrated. [unitless]
    has_failed : array of bool
        The segments in which a fault left it without a ratio.

    References
    ----------
    The PVSMS soiling station of Green Energy Park, Morocco, which follows IEC 61724-1, method 2. The calibration and
    the corrections are sunwash's own: see docs/methods.md.
    """

    def __init__(self, name: str, segments: Segments) -> None:
        self.name = name
        self._segments, days = segments, segments.days
        self.sensor_days = sensor_days = [day.sensor_days.get(name, _ABSENT) for day in days]
        self.role = next(sensor_day.role for sensor_day in reversed(sensor_days) if sensor_day.role)
        self.clean_ratio, self.is_matched = self._clean_ratios()  # for each day

        raw = segments.spread(
            [sensor_day.ratio_before_wash for sensor_day in sensor_days],
            [sensor_day.ratio for sensor_day in sensor_days],
        )
        measured = np.flatnonzero(~np.isnan(raw))
        raw[measured[outlier_days(raw[measured], segments.follows_wash(measured))]] = np.nan
        self.ratio = raw / self.clean_ratio[segments.day_index]  # NaN where not measured, or an outlier

        self.reference_washed = np.zeros(len(raw), bool)
        for index, sensor_day in enumerate(sensor_days):
            if sensor_day.reference_clean_in_days is not None:
                row = segments.last_of_day[index] + sensor_day.reference_clean_in_days
                self.reference_washed[row : row + 1] = True  # it may be tomorrow's
        has_failed = [
            sensor_day is _ABSENT or self._has_failed(day) for sensor_day, day in zip(sensor_days, days, strict=True)
        ]
        self.has_failed: Flags = np.array(has_failed)[segments.day_index] & np.isnan(self.ratio)

    def _has_failed(self, day: ZoneDay) -> bool:
        return bool(day.faults) and any(
            fault.device == self.name
            and (fault.kind in ("silent", "implausible") or fault.quantity in RATIO_QUANTITIES)
            for fault in day.faults
        )

    def _clean_ratios(self) -> tuple[Floats, Flags]:
        stated = np.array([sensor_day.stated_clean_ratio for sensor_day in self.sensor_days], float)
        samples = np.full(len(stated), np.nan)
        if np.isnan(stated).any():
            for index in (index for index, sensor_day in enumerate(self.sensor_days) if sensor_day.both_cleaned):
                samples[index] = self._calibration(index)
        suspect = samples[np.abs(samples - 1) <= _MOST_SUSPECTED]
        self.unused_calibration = float(suspect.max()) if len(suspect) else None  # counts only while there is no better
        is_calibrated = (np.abs(samples - 1) <= MAX_MISMATCH).any()
        return first_known(stated, learned_clean_ratios(samples)), ~np.isnan(stated) | is_calibrated

    def _calibration(self, index: int) -> float:
        """The clean ratio by a day on which both modules were cleaned, and the dry days after it."""
        days, first = self._segments.days, self.sensor_days[index].ratio_after_both_cleaned
        points = [(0.0, first)] if first else []
        origin_s = days[index].noon_s if points else days[index].wash_times_s[-1]
        later = range(index + 1, min(len(days), index + CALIBRATION_DAYS))
        for after in takewhile(lambda after: not days[after].wash_times_s and not days[after].is_wet, later):
            if ratio := self.sensor_days[after].ratio:
                points.append(((days[after].noon_s - origin_s) / DAY_S, ratio))
        if not points or points[0][0] > _LATEST_CALIBRATION_DAYS:
            return np.nan
        before = [
            sensor_day.ratio for sensor_day in self.sensor_days[max(0, index - NOISE_DAYS) : index] if sensor_day.ratio
        ]
        days_since, ratios = np.array(points).T
        return ratio_when_clean(days_since, ratios, usual_drift(before))

    @cached_property
    def recoveries(self) -> list[tuple[int, float]]:
        """The segment of each recovery of its ratio, and the level that it reached."""
        return recoveries_in(self.ratio, self._segments)

    @cached_property
    def corrected(self) -> Floats:
        """The ratio, with the step at each wash of the reference spread back over the days before it."""
        if not self.reference_washed.any():
            return self.ratio
        restarts = self._segments.washed.copy()
        restarts[[row for row, _ in self.recoveries]] = True
        day_number = self._segments.day_number
        return correct_for_dusty_reference(day_number, self.ratio, self.reference_washed, restarts)

    @cached_property
    def noise(self) -> Floats:
        """One day's scatter, from the bends in the last 30 measured days. Large bends, as at cleanings, are capped."""
        is_measured = ~np.isnan(self.ratio)
        ratios = self.ratio[is_measured]
        bends = np.full(len(ratios), _FIRST_BEND)
        bends[2:] = np.minimum(np.abs(np.diff(ratios, 2)), _LARGEST_BEND)
        mean_bend = trailing_sum(bends, NOISE_DAYS) / trailing_sum(np.ones(len(bends)), NOISE_DAYS)
        # A bend of pure noise has six times its variance, and a mean size of sqrt(2 / π) standard deviations.
        return held_between(mean_bend * np.sqrt(np.pi / 12), is_measured)

    @cached_property
    def uncertainty(self) -> Floats:
        """The standard uncertainty of each ratio: the stated or usual one, and the sensor's own noise."""
        usual = OPTICAL if self.role == "optical" else np.where(self.is_matched, MATCHED_STATION, UNMATCHED_STATION)
        stated = np.array([sensor_day.stated_uncertainty for sensor_day in self.sensor_days], float)
        return np.hypot(np.where(np.isnan(stated), usual, stated)[self._segments.day_index], self.noise)

    @cached_property
    def suspected_clean_ratio(self) -> float | None:
        """What an uncalibrated station seems to read when clean, if that is not 1."""
        if self.role != "station" or self.is_matched[-1]:
            return None
        if self.unused_calibration and not (self.ratio > self.unused_calibration + LEAST_MISMATCH).any():
            return self.unused_calibration
        segments, rows = self._segments, np.flatnonzero(~np.isnan(self.ratio))
        seen_mm = np.cumsum([day.rain_mm for day in segments.days]) - [day.unseen_rain_mm for day in segments.days]
        return suspected_clean_ratio(self.ratio[rows], np.diff(seen_mm[segments.day_index[rows]], prepend=0))

    @cached_property
    def reference_age_days(self) -> Floats:
        """The time since the reference was last known to be clean. NaN until one of its washes is signalled."""
        segments = self._segments
        is_clean = self.reference_washed | segments.washed
        is_clean[[row for row, _ in self.recoveries]] = True
        is_clean |= segments.wet
        age = segments.day_number - held_between(segments.day_number[is_clean].astype(float), is_clean)
        return np.where(np.cumsum(self.reference_washed) > 0, age, np.nan)


def recoveries_in(ratio: Floats, segments: Segments) -> list[tuple[int, float]]:
    """The row of each recovery in these ratios, one for each segment, and the level that it reached."""
    rows = np.flatnonzero(~np.isnan(ratio))
    found = find_recoveries(ratio[rows].tolist(), segments.follows_wash(rows).tolist())
    return [(int(rows[position]), level) for position, level in found]


def records_of(segments: Segments) -> Sequence[SensorRecord]:
    """A record for each sensor that the zone has ever had, today's first."""
    names = dict.fromkeys(name for day in reversed(segments.days) for name in day.sensor_days)
    return [SensorRecord(name, segments) for name in names]
