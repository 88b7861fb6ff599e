"""From each day's chance of a step to the days of the steps."""

import numpy as np

from sunwash.arrays import Flags, Floats, Ints
from sunwash.soiling.extraction.default.noise import Noise
from sunwash.soiling.extraction.evidence import Evidence

_REACH = 2  # measurements on either side, over which one step's chance may be spread
_LEAST_CHANCE = 0.4
_LONG_GAP_DAYS = 10
_SIDE_DAYS, _LEAST_DAYS_BEFORE, _CLEAR_ERRORS = 12, 5, 5.0


def likely_steps(chance: Floats, evidence: Evidence) -> list[int]:
    """The middle day of each cluster of chance. What a break explains is left out."""
    # All the days of a gap lie between the same two measurements.
    slot: Ints = np.cumsum(evidence.measured) - evidence.measured
    chance = np.where(np.isin(slot, slot[evidence.breaks]) | _unwitnessed(evidence.measured), 0, chance)
    in_slot = np.minimum(np.bincount(slot, chance), 1)
    window = np.ones(2 * _REACH + 1)
    window[_REACH] += 0.01  # centres the window on a sharp step
    steps = []
    while (nearby := np.convolve(in_slot, window)[_REACH:-_REACH]).max() >= _LEAST_CHANCE:
        centre = int(nearby.argmax())
        first, end = np.searchsorted(slot, [centre - _REACH, centre + _REACH + 1])
        so_far = np.cumsum(chance[first:end])
        steps.append(int(first + np.searchsorted(so_far, so_far[-1] / 2)))
        in_slot[max(centre - _REACH, 0) : centre + _REACH + 1] = chance[first:end] = 0
    return sorted(steps)


def rise_across_gaps(level: Floats, measured: Flags) -> Floats:
    """For the days of each long gap, how much higher the level is after it than before. Else NaN.

    Habit alone makes a step likely in a long gap, so there only a change of level is evidence of one.
    """
    days, rise = np.flatnonzero(measured), np.full(len(level), np.nan)
    for gap in np.flatnonzero(np.diff(days) > _LONG_GAP_DAYS):
        rise[days[gap] + 1 : days[gap + 1] + 1] = level[days[gap + 1]] - level[days[gap]]
    return rise


def stands_clear(level: Floats, day: int, noise: Noise) -> bool:
    """Whether the measurements from this day on lie above those before it by more than chance."""
    before, after = (side[np.isfinite(side)][:_SIDE_DAYS] for side in (level[:day][::-1], level[day:]))
    if len(before) < _LEAST_DAYS_BEFORE or not len(after):
        return False
    error = noise.scale[day] * np.sqrt((1 / len(before) + 1 / len(after)) / noise.worth)
    return bool(np.median(after) - np.median(before) > _CLEAR_ERRORS * error)


def _unwitnessed(measured: Flags) -> Flags:
    """The days that lack a measurement before them, or one from then on."""
    days, unwitnessed = np.flatnonzero(measured), np.ones(len(measured), bool)
    unwitnessed[days[0] + 1 : days[-1] + 1] = False
    return unwitnessed
