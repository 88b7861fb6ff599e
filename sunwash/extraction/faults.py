"""Falls too deep and fast for dirt: an outage, snow, a season's shade. Levels are logarithms of performance."""

from itertools import pairwise

import numpy as np

from sunwash.arrays import Flags, Floats
from sunwash.extraction.robust import running_median, spread, typical_fall_per_day

_DEEP_FALL = 0.11  # more than a dust storm takes
_DEEP_START = 0.22  # more than an unseen past is likely to have left on the glass
_FASTEST_SOILING_PER_DAY = 0.005
_LONGEST_SOILING_UNSEEN_DAYS = 20
_SUSTAINED_REACH = 7
_CLEAR_CLEANING = 0.02
_GRADUAL_DAYS, _SHOULDER_DAYS = 4, 7
_NEW_NORMAL_DAYS = 21  # measured days, after which a steady lower level shows its own soiling


def level_breaks(level: Floats, breaks: Flags) -> Floats:
    """The rough offset of each day, from the steps at the breaks before it."""
    offset = np.zeros(len(level))
    days = np.flatnonzero(np.isfinite(level))
    cuts = np.unique(np.searchsorted(days, np.flatnonzero(breaks)))
    stretches = [stretch for stretch in np.split(days, cuts) if len(stretch)]
    for before, after in pairwise(stretches):
        first_day = before[-1] + 1 + np.flatnonzero(breaks[before[-1] + 1 :])[0]
        offset[first_day:] += np.median(level[after[:5]]) - np.median(level[before[-5:]])
    return offset


def find_spikes(level: Floats) -> Flags:
    """Days far above anything that the series sustains: a sentinel, or a shaded irradiance sensor."""
    highest = running_median(level[np.isfinite(level)], _SUSTAINED_REACH).max()
    spikes: Flags = level > highest + _DEEP_START
    return spikes


def find_faults(level: Floats) -> tuple[Flags, Flags, Flags]:
    """The days in a fault; those of them that say nothing of dirt; and the breaks around the others."""
    faulty, useless, breaks = np.zeros((3, len(level)), bool)
    days = np.flatnonzero(np.isfinite(level))
    smooth = running_median(level[days], 2)
    noise = spread(np.diff(level[days])) / np.sqrt(2)
    fastest: float = max(_FASTEST_SOILING_PER_DAY, 2 * typical_fall_per_day(level))
    deep = max(_DEEP_FALL, 4 * noise)
    # The last days have no later ones to outvote them, and a fall there must not wait to be set aside.
    smooth[-2:] = np.where(level[days[-2:]] < smooth[-2:] - deep, level[days[-2:]], smooth[-2:])
    for first, end in _episodes(days.astype(float) * fastest, smooth, deep, fastest * _LONGEST_SOILING_UNSEEN_DAYS):
        span = slice(days[first], days[end - 1] + 1 if end < len(days) else len(level))
        faulty[span] = True
        inside = smooth[first:end]
        is_steady = len(inside) >= _NEW_NORMAL_DAYS and np.ptp(inside) < 1.5 * deep
        # A break would swallow a cleaning that came with the repair, and leave all later days too dirty.
        if is_steady and not _rises_more_than_it_fell(smooth, first, end):
            breaks[days[[edge for edge in (first, end) if 0 < edge < len(days)]]] = True
        else:
            useless[span] = True
    return faulty, useless, breaks


def _rises_more_than_it_fell(smooth: Floats, first: int, end: int) -> bool:
    if first == 0 or end == len(smooth):
        return False
    fall = smooth[first - 1] - np.median(smooth[first : first + 2 * _SUSTAINED_REACH])
    rise = smooth[end : end + 3].max() - np.median(smooth[end - _SUSTAINED_REACH : end])
    return bool(rise > fall + _CLEAR_CLEANING)


def _episodes(allowance: Floats, smooth: Floats, deep: float, most_unseen: float) -> list[tuple[int, int]]:
    """Half-open ranges of measurements. `allowance` is the most that dirt can have taken by each."""
    episodes, position = [], 0
    too_high = np.flatnonzero(smooth[5:] - np.maximum.accumulate(smooth)[:-5] > max(deep, _DEEP_START))
    if len(too_high):
        position = _top_of_rise(smooth, int(too_high[0]) + 5, deep)
        episodes.append((0, position))
    while position < len(smooth):
        lifted = (smooth + allowance)[position:]
        shortfall = np.maximum.accumulate(lifted) - lifted
        if not (shortfall > deep).any():
            break
        onset = int(np.argmax(shortfall > deep))
        first = position + int(np.flatnonzero(shortfall[:onset] < deep / 20)[-1]) + 1
        onset += position
        unseen = np.minimum((allowance[onset:] - allowance[first]) / 2, most_unseen / 2)
        fallen = smooth[first - 1] - smooth[onset:]
        is_back = (fallen < deep / 2 + unseen) & (fallen < np.maximum.accumulate(fallen) - deep * 0.7)
        position = _top_of_rise(smooth, onset + int(np.argmax(is_back)), deep) if is_back.any() else len(smooth)
        # What comes on gradually, as a winter's shade does, has shoulders that are too gentle to tell from dirt.
        shoulder = _SHOULDER_DAYS * bool(fallen.max() > 2 * deep and _is_gradual(smooth[first - 1 : position], deep))
        position = min(position + shoulder, len(smooth))
        episodes.append((max(first - shoulder, 1), position))
    return episodes


def _is_gradual(smooth: Floats, deep: float) -> bool:
    """Whether the first of the fall took several measurements."""
    fallen = smooth[0] - smooth
    return int(np.argmax(fallen > 2 * deep)) - int(np.argmax(fallen > deep / 2)) >= _GRADUAL_DAYS


def _top_of_rise(smooth: Floats, position: int, deep: float) -> int:
    while smooth[position : position + 10].max() - smooth[position] > deep / 4:
        position += 1
    return position
