"""The station paper's simulated plant: 1 on the day of a wash, else moved by the measured change, capped at 1."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from sunwash.arrays import Floats
from sunwash.studies.cleaning.record import Record


def dirt_from(ratio: Floats, start: int, end: int, is_washed: bool = True) -> Floats:
    """1 − ratio from `start` up to `end`. With the cap, that is how far the record lies below its highest since."""
    highest = np.maximum.accumulate(ratio[start:end])
    return (highest if is_washed else np.maximum(highest, 1.0)) - ratio[start:end]


def simulated_ratio(ratio: Floats, wash_days: Sequence[int]) -> Floats:
    first, *washed = pairwise([0, *wash_days, len(ratio)])
    dirt = [dirt_from(ratio, *first, is_washed=False), *(dirt_from(ratio, *span) for span in washed)]
    return 1 - np.concatenate(dirt)


class WatchedPlant:
    """The same plant as its crew would have seen it each morning: through the noise, and without later days."""

    def __init__(self, record: Record, revenue: Floats, clean_above: float) -> None:
        self._ratios, self._noises = record.track.ratio.tolist(), record.track.noise.tolist()
        self._is_believed = record.track.is_believed.tolist()
        self._recoveries = {jump.confirmed_on: jump for jump in record.track.jumps if jump.after > jump.before}
        self._revenues, self._clean_above = revenue.tolist(), clean_above
        self._clean_level = max(1.0, self._ratios[0])  # the record's ratio at which this plant is clean
        self.wash_days: list[int] = []
        self.dirt = 0.0  # yesterday's; noise may make it slightly negative
        self.has_risen = False
        self.loss = self.loss_a_day_ago = 0.0  # since the last cleaning

    def wash(self, day: int) -> None:
        self.wash_days.append(day)
        self.loss = 0.0

    def mornings(self) -> Iterator[int]:
        """Each day from the second, with the plant's state brought up to the evening before."""
        for day in range(len(self._ratios) - 1):
            self._live_through(day)
            yield day + 1

    def _live_through(self, day: int) -> None:
        ratio, noise = self._ratios[day], self._noises[day]
        self._revise_clean_level(day, ratio, noise)
        self.dirt = max(-noise, self._clean_level - ratio)
        self.has_risen = day > 0 and ratio > self._ratios[day - 1] + noise
        is_cleaned = self.has_risen and 1 - self.dirt > self._clean_above
        self.loss_a_day_ago = 0.0 if is_cleaned else self.loss
        self.loss = max(0.0, self.loss_a_day_ago + self.dirt * self._revenues[day])

    def _revise_clean_level(self, day: int, ratio: float, noise: float) -> None:
        """Without noise this is the record's highest ratio since the last wash, as in `dirt_from`."""
        level, washed_on = self._clean_level, self.wash_days[-1] if self.wash_days else -1
        if (recovery := self._recoveries.get(day)) and recovery.day > washed_on:
            # A recovery to about the clean level is one more look at it. Keeping the highest would ratchet.
            is_same = abs(recovery.after - level) < 2 * noise
            level = (recovery.after + level) / 2 if is_same else max(recovery.after, level)
        if self._is_believed[day]:  # light rain may lift the ratio too gently to be a jump
            level = max(level, ratio - noise / 2)
        if day == washed_on:
            level = ratio
        self._clean_level = 1.0 if 1 < level < 1 + 2 * noise else level
