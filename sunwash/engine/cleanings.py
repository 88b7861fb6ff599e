"""When a zone was cleaned: by the crew, as logged, or by the weather, as its sources show."""

import datetime as dt
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from sunwash.engine.day.summaries import ZoneDay
from sunwash.engine.segments import Segments
from sunwash.engine.sources.fusion import Fusion
from sunwash.soiling.recoveries import NOISE_DAYS, usual_drift

# All three are judgements.
LONG_GAP_DAYS = 5  # after more days without a ratio, new dust may hide a cleaning
_HIDDEN_GAIN = 0.015  # above the trend after such a gap, which shows a cleaning: three times a usual day's scatter
_WASH_SHOWS_WITHIN_DAYS = 2  # a cleaning in the boxes or the model so soon after a logged wash is that wash


class Cleaning(NamedTuple):
    """A wash by the crew, or a cleaning by the weather. Either resets the zone's loss."""

    time_s: int  # a natural one is known only to the day, and takes the day's last second
    date: dt.date
    kind: Literal["manual", "natural"]
    confirmed: bool = True  # a natural one waits for a second measured day


class CleaningSearch:
    """Finds a zone's cleanings: the logged washes, and the recoveries that leave the glass clean.

    Parameters
    ----------
    segments : Segments
        The zone's days, cut at their washes.
    fusion : Fusion
        The ratio of each segment, and its recoveries.

    Attributes
    ----------
    cleanings : list of Cleaning
        Not in order of time.
    recovered : array of bool
        For each segment, whether the ratio rose, though perhaps not to clean.
    cleaned_by_weather : array of bool
        For each segment.

    References
    ----------
    The PVSMS soiling station of Green Energy Park, Morocco, which follows IEC 61724-1, method 2. The test of a recovery
    against noise, and its dating by rain, are sunwash's own: see docs/methods.md.
    """

    def __init__(self, segments: Segments, fusion: Fusion) -> None:
        self._segments, self._fusion = segments, fusion
        # A `position` below counts only these rows, which a sensor measured.
        self._sensed_rows = np.flatnonzero(fusion.is_used.any(axis=0))
        self.recovered = np.zeros(len(fusion.ratio), bool)
        self.cleaned_by_weather = np.zeros(len(fusion.ratio), bool)
        washes = [Cleaning(time_s, day.date, "manual") for day in segments.days for time_s in day.wash_times_s]
        self.cleanings = [*washes, *self._seen_by_stand_ins(), *self._seen_by_sensors()]

    def _seen_by_stand_ins(self) -> Iterator[Cleaning]:
        segments, fusion = self._segments, self._fusion
        for row in np.flatnonzero(fusion.from_boxes | fusion.model_cleaned).tolist():
            index = int(segments.day_index[row])
            day = segments.days[index]
            if fusion.model_cleaned[row] or (day.from_boxes and day.from_boxes.is_cleaned):
                self.cleaned_by_weather[segments.last_of_day[index]] = True
                lately = segments.days[max(0, index - _WASH_SHOWS_WITHIN_DAYS) : index + 1]
                if not any(near.wash_times_s for near in lately):
                    yield _natural(day, is_confirmed=True)

    def _seen_by_sensors(self) -> Iterator[Cleaning]:
        segments, sensed = self._segments, self._sensed_rows
        last_clean_position = -2
        for seen, level in sorted((self._recoveries_in_gaps() | dict(self._fusion.recoveries)).items()):
            position = int(np.searchsorted(sensed, seen))
            previous = int(sensed[position - 1])
            self.recovered[seen] = True
            # Rain comes with cloud, so the cleaning may lie among the days that had no ratio.
            wet = [row for row in range(previous + 1, seen + 1) if segments.wet[row]]
            dated = max(wet, key=lambda row: segments.day_of(row).rain_mm, default=seen)
            if level <= (clean_above := segments.day_of(seen).clean_above):  # dust may have settled again since
                unseen_days = segments.day_number[seen] - segments.day_number[dated if wet else previous + 1]
                if level - self._drift_before(position) * unseen_days <= clean_above:
                    continue
            is_same_rain = position == last_clean_position + 1
            last_clean_position = position
            if is_same_rain or self.cleaned_by_weather[previous + 1 : seen].any():
                continue
            self.cleaned_by_weather[dated] = True
            if not (day := segments.day_of(dated)).wash_times_s:  # otherwise it is that wash, logged some hours late
                yield _natural(day, is_confirmed=position < len(sensed) - 1)

    def _recoveries_in_gaps(self) -> dict[int, float]:
        """After a long gap, a ratio that lies above the trend shows a cleaning too."""
        number, ratio, sensed = self._segments.day_number, self._fusion.ratio, self._sensed_rows
        levels = {}
        for position in np.flatnonzero(np.diff(number[sensed]) > LONG_GAP_DAYS).tolist():
            before, after = int(sensed[position]), int(sensed[position + 1])
            between = [self._segments.day_of(row) for row in range(before + 1, after + 1)]
            was_washed = any(day.wash_times_s for day in between)
            stayed_dry = all(day.air and not day.rain_mm for day in between)
            expected = ratio[before] + self._drift_before(position + 1) * (number[after] - number[before])
            if not was_washed and not stayed_dry and ratio[after] - expected > _HIDDEN_GAIN:
                levels[after] = float(ratio[after])
        return levels

    def _drift_before(self, position: int) -> float:
        return usual_drift(self._fusion.ratio[self._sensed_rows[max(0, position - NOISE_DAYS) : position]].tolist())


def _natural(day: ZoneDay, *, is_confirmed: bool) -> Cleaning:
    return Cleaning(day.end_s - 1, day.date, "natural", is_confirmed)
