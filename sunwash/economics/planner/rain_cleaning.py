"""How much of the dirt a day's rain takes off here."""

from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats, Ints
from sunwash.economics.planner.tracking import WET_MM, Track

_EDGES_MM = np.array([WET_MM, 0.5, 1, 2, 3, 4, 5, 6, 8, 10, 15, 20])
_MIDDLES_MM = np.sqrt(_EDGES_MM * np.append(_EDGES_MM[1:], 40))
# Published thresholds run from 1 to 10 mm a day, so the prior takes off half of the dirt at 3 mm.
_PRIOR_SHARES = 0.95 * _MIDDLES_MM**2 / (_MIDDLES_MM**2 + 3.0**2)
_PRIOR_DIRT = 0.01  # the prior weighs as much as one rain on this much dirt, more where the ratio is noisy
_LONGEST_LESSON_DAYS = 8


class RainEvents(NamedTuple):
    """Spells of rain with one main day, and what each did to the ratio."""

    known_on: Ints
    rain_mm: Floats
    dirt: Floats
    gain: Floats
    late_gain: Floats  # the part that showed only on the day after the rain


class RainCleaning(NamedTuple):
    shares: Floats  # of the dirt that a day's rain takes off, by class of amount
    late_share: float  # of that, what the day's own ratio does not show yet
    lessons: int

    def share(self, rain_mm: Floats) -> Floats:
        """Unknown rain takes off nothing."""
        return np.append(0.0, self.shares)[np.searchsorted(_EDGES_MM, np.nan_to_num(rain_mm), "right")]


def find_rain_events(ratios: Floats, followed: Track, rain_mm: Floats, washed: Flags) -> RainEvents:
    # Each runs from one measured dry day to the next, since an evening's rain shows only on the day after.
    dry = np.flatnonzero(~np.isnan(ratios) & (rain_mm < WET_MM))
    before, after = dry[:-1], dry[1:]
    if not len(before):
        return RainEvents(after, *np.zeros((4, 0)))
    most_mm, all_mm = (way.reduceat(rain_mm, dry)[:-1] for way in (np.maximum, np.add))
    washes = np.cumsum(washed)
    is_fit = (most_mm >= WET_MM) & (most_mm >= all_mm * 2 / 3) & (washes[after] == washes[before])
    is_fit &= after - before <= _LONGEST_LESSON_DAYS
    before, after = before[is_fit], after[is_fit]
    level = followed.ratio[before]
    late_gain = np.nan_to_num(ratios[after] - ratios[after - 1])
    return RainEvents(after, most_mm[is_fit], np.maximum(0, 1 - level), ratios[after] - level, late_gain)


def learn_rain_cleaning(lessons: RainEvents, today: int, rate: float, noise: float) -> RainCleaning:
    count = int(np.searchsorted(lessons.known_on, today))
    dirt = lessons.dirt[:count] + rate
    gain = np.clip(lessons.gain[:count] + 2 * rate, -dirt, dirt + 2 * noise)
    classes = np.searchsorted(_EDGES_MM, lessons.rain_mm[:count], "right") - 1
    weight, taken = (np.bincount(classes, dirt * each, len(_EDGES_MM)) for each in (dirt, gain))
    prior_weight = _PRIOR_DIRT**2 + (3 * noise) ** 2
    # What one amount did says something of the others: it moves the whole prior first.
    boost = (taken @ _PRIOR_SHARES + 4 * prior_weight) / (weight @ _PRIOR_SHARES**2 + 4 * prior_weight)
    shares = np.clip((taken + prior_weight * np.clip(boost * _PRIOR_SHARES, 0, 1)) / (weight + prior_weight), 0, 1)
    rising = (np.maximum.accumulate(shares) + np.minimum.accumulate(shares[::-1])[::-1]) / 2
    late = ((lessons.late_gain[:count] + rate) @ dirt + prior_weight / 2) / (
        max(0.0, float(gain @ dirt)) + prior_weight
    )
    return RainCleaning(rising, float(np.clip(late, 0, 1)), count)
