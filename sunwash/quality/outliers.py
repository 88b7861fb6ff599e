"""Days whose ratio is a bird dropping, frost or a shadow, and not dust."""

import numpy as np

from sunwash.arrays import Flags, Floats

LONE_DISTANCE = 0.04  # from both neighbours, which...
NEIGHBOURS_AGREE = 0.02  # ...agree with each other
SUDDEN_FALL = 0.125  # more than dust does in a day, unless the next day confirms it


def unbelievable_days(ratios: Floats, follows_wash: Flags) -> Flags:
    """Among measured days in order. `follows_wash` marks those that a wash parts from the day before."""
    step_in = np.where(follows_wash, np.nan, np.diff(ratios, prepend=np.nan))
    step_out = np.append(step_in[1:], np.nan)
    is_lone = (np.minimum(np.abs(step_in), np.abs(step_out)) >= LONE_DISTANCE) & (
        np.abs(step_in + step_out) <= NEIGHBOURS_AGREE
    )
    is_newest = np.arange(len(ratios)) == len(ratios) - 1
    is_unconfirmed = (step_in < -SUDDEN_FALL) & (is_newest | (step_out > -step_in / 2))
    return np.asarray(is_lone | is_unconfirmed, bool)
