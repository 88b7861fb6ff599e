"""The station paper's simulated plant: 1 on the day of a wash, else moved by the measured change, capped at 1."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from sunwash.arrays import Floats
from sunwash.study.record import Record


def dirt_from(ratio: Floats, start: int, end: int, is_washed: bool = True) -> Floats:
    """1 − ratio from `start` up to `end`. With the cap, that is how far the record lies below its highest since."""
    highest = np.maximum.accumulate(ratio[start:end])
    return (highest if is_washed else np.maximum(highest, 1.0)) - ratio[start:end]


def simulated_ratio(ratio: Floats, wash_days: Sequence[int]) -> Floats:
    bounds = pairwise([0, *wash_days, len(ratio)])
    return 1 - np.concatenate([dirt_from(ratio, *days, is_washed=count > 0) for count, days in enumerate(bounds)])


class WatchedPlant:
    """The same plant as its crew would have seen it each evening, through the noise and without later days."""

    def __init__(self, record: Record) -> None:
        self._ratios, self._noises = record.track.ratio.tolist(), record.track.noise.tolist()
        self._tops = {jump.confirmed_on: jump for jump in record.track.jumps if jump.after > jump.before}
        self._clean_level = 1.0  # the record's ratio at which this plant is clean
        self._washed_on = -1
        self.wash_days: list[int] = []

    def wash(self, day: int) -> None:
        self.wash_days.append(day)
        self._washed_on = day

    def evenings(self) -> Iterator[tuple[int, float, bool]]:
        """Each day but the last, its dirt, and whether the record rose. Noise may make the dirt slightly negative."""
        for day, (ratio, noise) in enumerate(zip(self._ratios[:-1], self._noises, strict=False)):
            if (top := self._tops.get(day)) and top.day > self._washed_on:
                # A recovery to about the clean level is one more look at it. Keeping the highest would ratchet.
                is_same = abs(top.after - self._clean_level) < 2 * noise
                level = (top.after + self._clean_level) / 2 if is_same else max(top.after, self._clean_level)
                self._clean_level = level
            if day == self._washed_on or (day == 0 and ratio > 1):
                self._clean_level = ratio
            has_risen = day > 0 and ratio > self._ratios[day - 1] + noise
            yield day, max(-noise, self._clean_level - ratio), has_risen
