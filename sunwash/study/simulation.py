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
    """The same plant as its crew would have seen it each morning: through the noise, and without later days."""

    def __init__(self, record: Record, revenue: Floats, clean_above: float) -> None:
        self._ratios, self._noises = record.track.ratio.tolist(), record.track.noise.tolist()
        self._is_believed = record.track.is_believed.tolist()
        self._tops = {jump.confirmed_on: jump for jump in record.track.jumps if jump.after > jump.before}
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
        for day in range(len(self._ratios) - 1):
            self._live_through(day)
            yield day + 1

    def _live_through(self, day: int) -> None:
        ratio, noise, washed_on = self._ratios[day], self._noises[day], self.wash_days[-1] if self.wash_days else -1
        if (top := self._tops.get(day)) and top.day > washed_on:
            # A recovery to about the clean level is one more look at it. Keeping the highest would ratchet.
            is_same = abs(top.after - self._clean_level) < 2 * noise
            self._clean_level = (top.after + self._clean_level) / 2 if is_same else max(top.after, self._clean_level)
        if self._is_believed[day]:  # light rain may lift the ratio too gently to be a jump
            self._clean_level = max(self._clean_level, ratio - noise / 2)
        if day == washed_on:
            self._clean_level = ratio
        if 1 < self._clean_level < 1 + 2 * noise:
            self._clean_level = 1.0
        self.dirt = max(-noise, self._clean_level - ratio)
        self.has_risen = day > 0 and ratio > self._ratios[day - 1] + noise
        self.loss_a_day_ago = 0.0 if self.has_risen and 1 - self.dirt > self._clean_above else self.loss
        self.loss = max(0.0, self.loss_a_day_ago + self.dirt * self._revenues[day])
