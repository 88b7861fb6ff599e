"""Which source to believe when two of one zone disagree."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import combinations
from statistics import median
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats, Ints

LEAST_DISPUTE = 0.02
ABOVE_CLEAN = 1.01
_SIGMAS = 2.5
_DAYS_REMEMBERED = 10


class Witness(NamedTuple):
    ratio: Floats  # NaN where it did not measure
    uncertainty: Floats
    reads_high: Flags  # there is reason to think so, such as a reference that nobody has washed
    is_boxes: bool = False


class Disputes(NamedTuple):
    """A row for each witness, a column for each day."""

    is_blamed: Flags
    opponent: Ints  # whom it disagreed with, or -1


def settle_disputes(witnesses: Sequence[Witness]) -> Disputes:
    """Each day is judged by itself and the days before it."""
    ratios = np.array([witness.ratio for witness in witnesses])
    is_blamed, opponent = np.zeros(ratios.shape, bool), np.full(ratios.shape, -1)
    pairs = {(a, b): _disagreements(witnesses[a], witnesses[b]) for a, b in combinations(range(len(witnesses)), 2)}
    for day in sorted({day for days in pairs.values() for day in days}):
        present: list[int] = np.flatnonzero(~np.isnan(ratios[:, day])).tolist()
        quarrels = {pair: days[day] for pair, days in pairs.items() if day in days}
        allies = {one: len(present) - sum(one in pair for pair in quarrels) for one in present}
        for (a, b), is_sudden in quarrels.items():
            low, high = sorted((a, b), key=lambda one: ratios[one, day])
            if allies[low] != allies[high]:
                loser: int | None = min(low, high, key=allies.__getitem__)
            elif witnesses[high].reads_high[day] or (ratios[high, day] > ABOVE_CLEAN and not witnesses[high].is_boxes):
                loser = high
            elif witnesses[low].is_boxes:
                loser = low
            else:
                # The cleaner figure calls no crew for nothing. But boxes cannot see dirt that was always there.
                loser = low if is_sudden or not witnesses[high].is_boxes else None
            if loser is not None:
                is_blamed[loser, day] = True
            opponent[a, day], opponent[b, day] = b, a
        if is_blamed[present, day].all():
            is_blamed[max(present, key=lambda one: ratios[one, day]), day] = False
    return Disputes(is_blamed, opponent)


def _disagreements(one: Witness, other: Witness) -> dict[int, bool]:
    """The days on which the two disagree, each with whether they parted at a stroke."""
    gaps = one.ratio - other.ratio
    if not (np.abs(gaps) > LEAST_DISPUTE).any():
        return {}
    limits = _SIGMAS * np.hypot(one.uncertainty, other.uncertainty)
    usual: deque[float] = deque(maxlen=_DAYS_REMEMBERED)
    found: dict[int, bool] = {}
    last_gap, is_sudden = math.nan, False
    for day in np.flatnonzero(~np.isnan(gaps)).tolist():
        gap = float(gaps[day])
        is_unusual = bool(usual) and abs(gap - median(usual)) > LEAST_DISPUTE
        if abs(gap) > LEAST_DISPUTE and (is_unusual or abs(gap) > limits[day]):
            found[day] = is_sudden = is_sudden or abs(gap - last_gap) > LEAST_DISPUTE
        else:
            usual.append(gap)
            is_sudden = False
        last_gap = gap
    return found
