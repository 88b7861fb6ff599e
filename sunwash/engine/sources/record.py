"""One sensor's whole record, corrected for its modules' mismatch and its reference's dust."""

from collections.abc import Sequence
from functools import cached_property
from itertools import takewhile

import numpy as np

from sunwash.arrays import Flags, Floats, first_known, held_between
from sunwash.engine.day.summaries import SensorDay, ZoneDay
from sunwash.engine.segments import Segments
from sunwash.engine.sources.lasting_faults import RATIO_QUANTITIES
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
from sunwash.quality.outliers import unbelievable_days
from sunwash.soiling.recoveries import NOISE_DAYS, find_recoveries, usual_drift

# Standard uncertainties. A station whose clean ratio nobody knows may be off by its modules' mismatch.
MATCHED_STATION, UNMATCHED_STATION, OPTICAL = 0.004, 0.015, 0.01
_MOST_SUSPECTED = 0.1
_LATEST_LESSON_DAYS = 2
_FIRST_BEND, _LARGEST_BEND = 0.004, 0.02
_ABSENT = SensorDay(
    "", None, None, None, [], None, None, False, None, None, [], None
)  # a day before or after its service


class SensorRecord:
    """Arrays have a row for each stretch, unless they say otherwise."""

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
        raw[measured[unbelievable_days(raw[measured], segments.follows_wash(measured))]] = np.nan
        self.ratio = raw / self.clean_ratio[segments.day_index]  # NaN where not measured, or not to be believed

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
                samples[index] = self._lesson(index)
        doubted = samples[np.abs(samples - 1) <= _MOST_SUSPECTED]
        self.doubted_lesson = float(doubted.max()) if len(doubted) else None  # counts only while there is no better
        has_lesson = (np.abs(samples - 1) <= MAX_MISMATCH).any()
        return first_known(stated, learned_clean_ratios(samples)), ~np.isnan(stated) | has_lesson

    def _lesson(self, index: int) -> float:
        """What a day on which both modules were cleaned, and the dry days after it, teach."""
        days, first = self._segments.days, self.sensor_days[index].ratio_after_both_cleaned
        points = [(0.0, first)] if first else []
        origin_s = days[index].noon_s if points else days[index].wash_times_s[-1]
        later = range(index + 1, min(len(days), index + CALIBRATION_DAYS))
        for after in takewhile(lambda after: not days[after].wash_times_s and not days[after].is_wet, later):
            if ratio := self.sensor_days[after].ratio:
                points.append(((days[after].noon_s - origin_s) / 86_400, ratio))
        if not points or points[0][0] > _LATEST_LESSON_DAYS:
            return np.nan
        before = [
            sensor_day.ratio for sensor_day in self.sensor_days[max(0, index - NOISE_DAYS) : index] if sensor_day.ratio
        ]
        days_since, ratios = np.array(points).T
        return ratio_when_clean(days_since, ratios, usual_drift(before))

    @cached_property
    def recoveries(self) -> list[tuple[int, float]]:
        return recoveries_in(self.ratio, self._segments)

    @cached_property
    def corrected(self) -> Floats:
        if not self.reference_washed.any():
            return self.ratio
        restarts = self._segments.washed.copy()
        restarts[[row for row, _ in self.recoveries]] = True
        day_number = self._segments.day_number
        return correct_for_dusty_reference(day_number, self.ratio, self.reference_washed, restarts)

    @cached_property
    def noise(self) -> Floats:
        """One day's scatter, from the bends in the last 30 measured days. Cleanings are cut short."""
        is_measured = ~np.isnan(self.ratio)
        ratios = self.ratio[is_measured]
        bends = np.full(len(ratios), _FIRST_BEND)
        bends[2:] = np.minimum(np.abs(np.diff(ratios, 2)), _LARGEST_BEND)
        mean_bend = trailing_sum(bends, NOISE_DAYS) / trailing_sum(np.ones(len(bends)), NOISE_DAYS)
        # A bend of pure noise has six times its variance, and a mean size of sqrt(2 / π) standard deviations.
        return held_between(mean_bend * np.sqrt(np.pi / 12), is_measured)

    @cached_property
    def uncertainty(self) -> Floats:
        usual = OPTICAL if self.role == "optical" else np.where(self.is_matched, MATCHED_STATION, UNMATCHED_STATION)
        stated = np.array([sensor_day.stated_uncertainty for sensor_day in self.sensor_days], float)
        return np.hypot(np.where(np.isnan(stated), usual, stated)[self._segments.day_index], self.noise)

    @cached_property
    def suspected_clean_ratio(self) -> float | None:
        if self.role != "station" or self.is_matched[-1]:
            return None
        if self.doubted_lesson and not (self.ratio > self.doubted_lesson + LEAST_MISMATCH).any():
            return self.doubted_lesson
        segments, rows = self._segments, np.flatnonzero(~np.isnan(self.ratio))
        seen_mm = np.cumsum([day.rain_mm for day in segments.days]) - [day.unseen_rain_mm for day in segments.days]
        return suspected_clean_ratio(self.ratio[rows], np.diff(seen_mm[segments.day_index[rows]], prepend=0))

    @cached_property
    def reference_age_days(self) -> Floats:
        """Since the reference was last known to be clean. NaN if its washes have never been signalled."""
        segments = self._segments
        is_clean = self.reference_washed | segments.washed
        is_clean[[row for row, _ in self.recoveries]] = True
        is_clean |= segments.wet
        age = segments.day_number - held_between(segments.day_number[is_clean].astype(float), is_clean)
        return np.where(np.cumsum(self.reference_washed) > 0, age, np.nan)


def recoveries_in(ratio: Floats, segments: Segments) -> list[tuple[int, float]]:
    """The row of each recovery, and the level that it reached."""
    rows = np.flatnonzero(~np.isnan(ratio))
    found = find_recoveries(ratio[rows].tolist(), segments.follows_wash(rows).tolist())
    return [(int(rows[position]), level) for position, level in found]


def records_of(segments: Segments) -> Sequence[SensorRecord]:
    names = dict.fromkeys(name for day in reversed(segments.days) for name in day.sensor_days)
    return [SensorRecord(name, segments) for name in names]
