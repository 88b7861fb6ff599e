"""How well rain cleans here, and how often it comes at each time of year."""

from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats, Ints
from sunwash.planner.seasons import seasonal_ratio, seasonal_sum
from sunwash.planner.tracking import WET_MM, Track

# A wet day takes off one of these shares of the dirt. A share in between is split over its two neighbours.
SHARES = np.array([0.0, 0.1, 0.3, 0.6, 1.0])
UNSETTLED_DAYS = 4  # rain comes in spells, so its odds are kept apart for these days after a wet one

_EDGES_MM = np.array([WET_MM, 0.5, 1, 2, 3, 4, 5, 6, 8, 10, 15, 20])
_MIDDLES_MM = np.sqrt(_EDGES_MM * np.append(_EDGES_MM[1:], 40))
# Published thresholds run from 1 to 10 mm a day, so the prior takes off half of the dirt at 3 mm.
_PRIOR_SHARES = 0.95 * _MIDDLES_MM**2 / (_MIDDLES_MM**2 + 3.0**2)
_PRIOR_DIRT = 0.01  # the prior weighs as much as one rain on this much dirt, more where the ratio is noisy
_LONGEST_LESSON_DAYS = 8
_ODDS_WIDTH_DAYS, _ODDS_PRIOR_DAYS = 15, 10
_SHARES_WIDTH_DAYS = 30


class Lessons(NamedTuple):
    """Spells of rain with one main day, and what each did to the ratio."""

    known_on: Ints
    rain_mm: Floats
    dirt: Floats
    gain: Floats
    late_gain: Floats  # the part that showed only on the day after the rain


class Rinsing(NamedTuple):
    shares: Floats  # of the dirt that a day's rain takes off, by class of amount
    late_share: float  # of that, what the day's own ratio does not show yet
    lessons: int

    def share(self, rain_mm: Floats) -> Floats:
        """Unknown rain takes off nothing."""
        return np.append(0.0, self.shares)[np.searchsorted(_EDGES_MM, np.nan_to_num(rain_mm), "right")]


class RainOdds(NamedTuple):
    """By part of the year."""

    wet: Floats  # the chance of a wet day, in settled and in unsettled weather
    shares: Floats  # the chance of each of SHARES, on a wet day
    settling: float  # the chance that a dry day ends unsettled weather


def find_lessons(ratios: Floats, followed: Track, rain_mm: Floats, washed: Flags) -> Lessons:
    # Each runs from one measured dry day to the next, since an evening's rain shows only on the day after.
    dry = np.flatnonzero(~np.isnan(ratios) & (rain_mm < WET_MM))
    before, after = dry[:-1], dry[1:]
    if not len(before):
        return Lessons(after, *np.zeros((4, 0)))
    most_mm, all_mm = (way.reduceat(rain_mm, dry)[:-1] for way in (np.maximum, np.add))
    washes = np.cumsum(washed)
    is_fit = (most_mm >= WET_MM) & (most_mm >= all_mm * 2 / 3) & (washes[after] == washes[before])
    is_fit &= after - before <= _LONGEST_LESSON_DAYS
    before, after = before[is_fit], after[is_fit]
    level = followed.ratio[before]
    late_gain = np.nan_to_num(ratios[after] - ratios[after - 1])
    return Lessons(after, most_mm[is_fit], np.maximum(0, 1 - level), ratios[after] - level, late_gain)


def learn_rinsing(lessons: Lessons, today: int, rate: float, noise: float) -> Rinsing:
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
    late = ((lessons.late_gain[:count] + rate) @ dirt + prior_weight / 2) / (max(0.0, gain @ dirt) + prior_weight)
    return Rinsing(rising, float(np.clip(late, 0, 1)), count)


def split_shares(shares: Floats) -> Floats:
    """One row for each of SHARES: how much of each given share it stands for."""
    return np.array([np.interp(shares, SHARES, row) for row in np.eye(len(SHARES))])


def unsettled_days(is_wet: Flags) -> Flags:
    """For each day, and the one after the last: whether it follows soon after a wet one."""
    wet_days = np.append(0, np.cumsum(is_wet))
    return np.asarray(wet_days > np.append(np.zeros(UNSETTLED_DAYS), wet_days)[: len(wet_days)], bool)


def learn_odds(parts: Ints, is_known: Flags, is_wet: Flags, shares: Floats) -> RainOdds:
    """A season that the record has not seen counts as nearly dry, which leads to the threshold rule."""
    unsettled = unsettled_days(is_wet)
    seen_share = min(1.0, is_known.sum() / 365)
    wet = []
    for days in (is_known & ~unsettled[:-1], is_known & unsettled[:-1]):
        usual = seen_share * (is_wet & days).sum() / (days.sum() + 1)
        wet.append(seasonal_ratio(parts, 1.0 * (is_wet & days), 1.0 * days, _ODDS_WIDTH_DAYS, usual, _ODDS_PRIOR_DAYS))
    split = split_shares(shares[is_wet])
    usual_split = (split.sum(axis=1) + 1 / len(SHARES)) / (is_wet.sum() + 1)
    counts = np.array([seasonal_sum(parts[is_wet], row, _SHARES_WIDTH_DAYS) for row in split]).T + 10 * usual_split
    dry_unsettled = unsettled[:-1] & ~is_wet
    settling = ((dry_unsettled & ~unsettled[1:]).sum() + 1) / (dry_unsettled.sum() + UNSETTLED_DAYS)
    return RainOdds(np.array(wet).T, counts / counts.sum(axis=1, keepdims=True), float(settling))
