"""How long each row lasts."""

import numpy as np

from sunwash.arrays import Ints
from sunwash.messages import MAX_INTERVAL_S

_LONGEST_GUESSED_INTERVAL_S = 3600
_STEADY_ROWS = 12


def intervals_s(time_s: Ints) -> Ints:
    """Of sorted times: that of the last steady run of rows, so that a gap is none and a new setting is."""
    is_new = np.diff(time_s, prepend=time_s[:1] - 1) != 0
    if not len(steps_s := np.diff(time_s[is_new])):
        return np.full(len(time_s), 60)
    if steps_s.min() == steps_s.max() <= _LONGEST_GUESSED_INTERVAL_S and steps_s[0] % 60 == 0:
        return np.full(len(time_s), steps_s[0])
    steps_s = np.where(steps_s > 45, (steps_s + 30) // 60 * 60, steps_s)
    run = np.cumsum(np.diff(steps_s, prepend=0) != 0)
    steady = np.bincount(run)[run] >= _STEADY_ROWS
    if steady.any():
        last_steady = np.maximum.accumulate(np.where(steady, np.arange(len(steady)), steady.argmax()))
        chosen_s = steps_s[np.append(last_steady, last_steady[-1])][np.cumsum(is_new) - 1]
    else:
        chosen_s = np.full(len(time_s), usual_step_s(steps_s))
    # Rows hours apart are spot readings, unless they are daily.
    return np.where((chosen_s <= _LONGEST_GUESSED_INTERVAL_S) | (chosen_s == MAX_INTERVAL_S), chosen_s, 60)


def usual_step_s(steps_s: Ints) -> int:
    lengths_s, counts = np.unique(steps_s, return_counts=True)
    return int(lengths_s[counts.argmax()])
