"""How long each row lasts."""

import numpy as np

from sunwash.arrays import Ints
from sunwash.local_days import DAY_S

# A step from here up is a minute with an unsteady clock. A judgement: just over halfway from 30 s to 60 s.
SHORTEST_MINUTE_S = 46
# Rows up to this far apart are means of the time between them. A judgement: hourly means are usual, longer are not.
_LONGEST_GUESSED_INTERVAL_S = 3600
# Equal steps in a row that count as the logger's setting. A judgement: gaps are seldom so regular.
_STEADY_ROWS = 12


def intervals_s(time_s: Ints) -> Ints:
    """Each row's length, for sorted times. Rows hours apart are spot readings of a minute, unless they are daily."""
    steps_s = steady_steps_s(time_s)
    is_interval = ((steps_s > 0) & (steps_s <= _LONGEST_GUESSED_INTERVAL_S)) | (steps_s == DAY_S)
    return steps_s if is_interval.all() else np.where(is_interval, steps_s, 60)


def steady_steps_s(time_s: Ints) -> Ints:
    """For each of some sorted times, the step of the last steady run of rows; 0 if there is only one time.

    So a gap does not lengthen the row before it, and a logger's new setting is followed.
    """
    is_new = np.diff(time_s, prepend=time_s[:1] - 1) != 0
    if not len(steps_s := np.diff(time_s[is_new])):
        return np.zeros(len(time_s), np.int64)
    if steps_s.min() == steps_s.max() and steps_s[0] % 60 == 0:
        return np.full(len(time_s), steps_s[0])
    steps_s = _without_jitter(steps_s)
    run = np.cumsum(np.diff(steps_s, prepend=0) != 0)
    is_steady = np.bincount(run)[run] >= _STEADY_ROWS
    if not is_steady.any():
        return np.full(len(time_s), usual_step_s(steps_s))
    last_steady = np.maximum.accumulate(np.where(is_steady, np.arange(len(is_steady)), is_steady.argmax()))
    by_row: Ints = steps_s[np.append(last_steady, last_steady[-1])][np.cumsum(is_new) - 1]
    return by_row


def usual_step_s(steps_s: Ints) -> int:
    """The commonest of these steps, once those of about a minute or more are rounded to whole minutes."""
    lengths_s, counts = np.unique(_without_jitter(steps_s), return_counts=True)
    return int(lengths_s[counts.argmax()])


def _without_jitter(steps_s: Ints) -> Ints:
    return np.where(steps_s >= SHORTEST_MINUTE_S, (steps_s + 30) // 60 * 60, steps_s)
