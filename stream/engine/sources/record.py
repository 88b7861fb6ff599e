"""One sensor's whole record, corrected for its modules' mismatch and its reference's dust."""

from collections.abc import Sequence
from functools import cached_property
from itertools import takewhile

import numpy as np

from stream.engine.day.summaries import Look, ZoneDay
from stream.engine.sources.carrying import RATIO_QUANTITIES
from stream.engine.stretches import Stretches
from sunwash.arrays import Flags, Floats, first_known, held_between
from sunwash.science.doubts import corrections
from sunwash.science.doubts.mismatch import LEAST_MISMATCH, suspected_clean_ratio
from sunwash.science.doubts.outliers import unbelievable_days
from sunwash.science.recoveries import NOISE_DAYS, find_recoveries, usual_drift
from sunwash.science.station import trailing_sum

# Standard uncertainties. A station whose clean ratio nobody knows may be off by its modules' mismatch.
MATCHED_STATION, UNMATCHED_STATION, OPTICAL = 0.004, 0.015, 0.01
_MOST_SUSPECTED = 0.1
_LATEST_LESSON_DAYS = 2
_FIRST_BEND, _LARGEST_BEND = 0.004, 0.02
_ABSENT = Look("", None, None, None, [], None, None, False, None, None, [], None)  # a day before or after its service


class SensorRecord:
    """Arrays have a row for each stretch, unless they say otherwise."""

    def __init__(self, name: str, stretches: Stretches) -> None:
        self.name = name
        self._stretches, days = stretches, stretches.days
        self.looks = looks = [day.looks.get(name, _ABSENT) for day in days]
        self.role = next(look.role for look in reversed(looks) if look.role)
        self.clean_ratio, self.is_matched = self._clean_ratios()  # for each day

        raw = stretches.spread([look.ratio_before_wash for look in looks], [look.ratio for look in looks])
        measured = np.flatnonzero(~np.isnan(raw))
        raw[measured[unbelievable_days(raw[measured], stretches.follows_wash(measured))]] = np.nan
        self.ratio = raw / self.clean_ratio[stretches.day_index]  # NaN where not measured, or not to be believed

        self.reference_washed = np.zeros(len(raw), bool)
        for index, look in enumerate(looks):
            if look.reference_clean_in_days is not None:
                row = stretches.last_of_day[index] + look.reference_clean_in_days
                self.reference_washed[row : row + 1] = True  # it may be tomorrow's
        has_failed = [look is _ABSENT or self._has_failed(day) for look, day in zip(looks, days, strict=True)]
        self.has_failed: Flags = np.array(has_failed)[stretches.day_index] & np.isnan(self.ratio)

    def _has_failed(self, day: ZoneDay) -> bool:
        return bool(day.faults) and any(
            fault.device == self.name
            and (fault.kind in ("silent", "implausible") or fault.quantity in RATIO_QUANTITIES)
            for fault in day.faults
        )

    def _clean_ratios(self) -> tuple[Floats, Flags]:
        stated = np.array([look.stated_clean_ratio for look in self.looks], float)
        samples = np.full(len(stated), np.nan)
        if np.isnan(stated).any():
            for index in (index for index, look in enumerate(self.looks) if look.both_cleaned):
                samples[index] = self._lesson(index)
        doubted = samples[np.abs(samples - 1) <= _MOST_SUSPECTED]
        self.doubted_lesson = float(doubted.max()) if len(doubted) else None  # counts only while there is no better
        has_lesson = (np.abs(samples - 1) <= corrections.MAX_MISMATCH).any()
        return first_known(stated, corrections.learned_clean_ratios(samples)), ~np.isnan(stated) | has_lesson

    def _lesson(self, index: int) -> float:
        """What a day on which both modules were cleaned, and the dry days after it, teach."""
        days, first = self._stretches.days, self.looks[index].ratio_after_both_cleaned
        points = [(0.0, first)] if first else []
        origin_s = days[index].noon_s if points else days[index].wash_times_s[-1]
        later = range(index + 1, min(len(days), index + corrections.LESSON_DAYS))
        for after in takewhile(lambda after: not days[after].wash_times_s and not days[after].is_wet, later):
            if ratio := self.looks[after].ratio:
                points.append(((days[after].noon_s - origin_s) / 86_400, ratio))
        if not points or points[0][0] > _LATEST_LESSON_DAYS:
            return np.nan
        before = [look.ratio for look in self.looks[max(0, index - NOISE_DAYS) : index] if look.ratio]
        days_since, ratios = np.array(points).T
        return corrections.ratio_when_clean(days_since, ratios, usual_drift(before))

    @cached_property
    def recoveries(self) -> list[tuple[int, float]]:
        return recoveries_in(self.ratio, self._stretches)

    @cached_property
    def corrected(self) -> Floats:
        if not self.reference_washed.any():
            return self.ratio
        restarts = self._stretches.washed.copy()
        restarts[[row for row, _ in self.recoveries]] = True
        day_number = self._stretches.day_number
        return corrections.correct_for_dusty_reference(day_number, self.ratio, self.reference_washed, restarts)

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
        stated = np.array([look.stated_uncertainty for look in self.looks], float)
        return np.hypot(np.where(np.isnan(stated), usual, stated)[self._stretches.day_index], self.noise)

    @cached_property
    def suspected_clean_ratio(self) -> float | None:
        if self.role != "station" or self.is_matched[-1]:
            return None
        if self.doubted_lesson and not (self.ratio > self.doubted_lesson + LEAST_MISMATCH).any():
            return self.doubted_lesson
        stretches, rows = self._stretches, np.flatnonzero(~np.isnan(self.ratio))
        seen_mm = np.cumsum([day.rain_mm for day in stretches.days]) - [day.unseen_rain_mm for day in stretches.days]
        return suspected_clean_ratio(self.ratio[rows], np.diff(seen_mm[stretches.day_index[rows]], prepend=0))

    @cached_property
    def reference_age_days(self) -> Floats:
        """Since the reference was last known to be clean. NaN if its washes have never been signalled."""
        stretches = self._stretches
        is_clean = self.reference_washed | stretches.washed
        is_clean[[row for row, _ in self.recoveries]] = True
        is_clean |= stretches.wet
        age = stretches.day_number - held_between(stretches.day_number[is_clean].astype(float), is_clean)
        return np.where(np.cumsum(self.reference_washed) > 0, age, np.nan)


def recoveries_in(ratio: Floats, stretches: Stretches) -> list[tuple[int, float]]:
    """The row of each recovery, and the level that it reached."""
    rows = np.flatnonzero(~np.isnan(ratio))
    found = find_recoveries(ratio[rows].tolist(), stretches.follows_wash(rows).tolist())
    return [(int(rows[position]), level) for position, level in found]


def records_of(stretches: Stretches) -> Sequence[SensorRecord]:
    names = dict.fromkeys(name for day in reversed(stretches.days) for name in day.looks)
    return [SensorRecord(name, stretches) for name in names]
