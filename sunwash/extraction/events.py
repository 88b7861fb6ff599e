"""From each day's chance of a step to the days of the steps."""

import numpy as np

from sunwash.arrays import Flags, Floats
from sunwash.extraction.evidence import Evidence

_REACH = 2  # measurements on either side, over which one step's chance may be spread
_LEAST_CHANCE = 0.45


def likely_steps(chance: Floats, evidence: Evidence) -> list[int]:
    """The middle day of each cluster of chance. What a break explains is left out."""
    # All the days of a gap lie between the same two measurements.
    slot = np.cumsum(evidence.measured) - evidence.measured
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


def _unwitnessed(measured: Flags) -> Flags:
    """The days that lack a measurement before them, or one from then on."""
    days = np.flatnonzero(measured)
    return (np.arange(len(measured)) <= days[0]) | (np.arange(len(measured)) > days[-1])
