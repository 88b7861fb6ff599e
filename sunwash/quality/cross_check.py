"""Which source to believe when two of one zone disagree."""

from collections import deque
from collections.abc import Sequence
from itertools import combinations
from statistics import median
from typing import Literal, NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats, Ints

LEAST_DISAGREEMENT = 0.02
ABOVE_CLEAN = 1.01
_SIGMAS = 2.5
_DAYS_REMEMBERED = 10
_STEEP_FALL, _MOST_DAILY_DUST = 0.035, 0.005
_BEYOND_DUST = 0.25
_USUAL_AIR_DAYS, _DUSTY_AIR = 30, 3.0

Onset = Literal["drift", "jump", "dry rise"]


class CheckedSource(NamedTuple):
    ratio: Floats  # NaN where it did not measure
    uncertainty: Floats
    reads_high: Flags  # there is reason to think so, such as a reference that nobody has washed
    is_boxes: bool = False


class CrossCheck(NamedTuple):
    """A row for each witness, a column for each day."""

    is_blamed: Flags
    opponent: Ints  # whom it disagreed with, or -1


def cross_check(witnesses: Sequence[CheckedSource], is_dry: Flags) -> CrossCheck:
    """Each day is judged by itself and the days before it. `is_dry` days are known to have had no rain or wash."""
    ratios = np.array([witness.ratio for witness in witnesses])
    is_blamed, opponent = np.zeros(ratios.shape, bool), np.full(ratios.shape, -1)
    pairs = {
        (a, b): _disagreements(witnesses[a], witnesses[b], is_dry) for a, b in combinations(range(len(witnesses)), 2)
    }
    for day in sorted({day for days in pairs.values() for day in days}):
        present: list[int] = np.flatnonzero(~np.isnan(ratios[:, day])).tolist()
        quarrels = {pair: days[day] for pair, days in pairs.items() if day in days}
        allies = {one: len(present) - sum(one in pair for pair in quarrels) for one in present}
        for (a, b), onset in quarrels.items():
            low, high = sorted((a, b), key=lambda one: ratios[one, day])
            if allies[low] != allies[high]:
                loser: int | None = min(low, high, key=allies.__getitem__)
            elif not witnesses[high].is_boxes and (
                onset == "dry rise" or witnesses[high].reads_high[day] or ratios[high, day] > ABOVE_CLEAN
            ):
                loser = high
            elif witnesses[low].is_boxes:
                loser = low
            else:
                # The cleaner figure calls no crew for nothing. But boxes cannot see dirt that was always there.
                loser = low if onset != "drift" or not witnesses[high].is_boxes else None
            if loser is not None:
                is_blamed[loser, day] = True
            opponent[a, day], opponent[b, day] = b, a
        if is_blamed[present, day].all():
            is_blamed[max(present, key=lambda one: ratios[one, day]), day] = False
    return CrossCheck(is_blamed, opponent)


def _disagreements(one: CheckedSource, other: CheckedSource, is_dry: Flags) -> dict[int, Onset]:
    """The days on which the two disagree, each with how they parted."""
    gaps = one.ratio - other.ratio
    if not (np.abs(gaps) > LEAST_DISAGREEMENT).any():
        return {}
    limits = _SIGMAS * np.hypot(one.uncertainty, other.uncertainty)
    usual: deque[float] = deque(maxlen=_DAYS_REMEMBERED)
    found: dict[int, Onset] = {}
    onset: Onset = "drift"
    last = -1
    for day in np.flatnonzero(~np.isnan(gaps)).tolist():
        gap = float(gaps[day])
        is_unusual = bool(usual) and abs(gap - median(usual)) > LEAST_DISAGREEMENT
        if abs(gap) > LEAST_DISAGREEMENT and (is_unusual or abs(gap) > limits[day]):
            if onset == "drift" and last >= 0 and abs(gap - gaps[last]) > LEAST_DISAGREEMENT:
                rise = max(each.ratio[day] - each.ratio[last] for each in (one, other))
                onset = "dry rise" if rise > LEAST_DISAGREEMENT and is_dry[last : day + 1].all() else "jump"
            found[day] = onset
        else:
            usual.append(gap)
            onset = "drift"
        last = day
    return found


def unexplained_falls(day_number: Ints, ratios: Floats, deposit: Floats, is_dry: Flags) -> Flags:
    """From a steep fall in air that was clear and dry, or one beyond any dust, until the ratio comes back."""
    has_fallen, rows = np.zeros(len(ratios), bool), np.flatnonzero(~np.isnan(ratios))
    steps, gaps_days = np.diff(ratios[rows]), np.diff(day_number[rows])
    for place in np.flatnonzero(steps < -_STEEP_FALL - _MOST_DAILY_DUST * gaps_days).tolist():
        before, row = int(rows[place]), int(rows[place + 1])
        usual = deposit[max(0, before - _USUAL_AIR_DAYS) : before]
        usual = usual[~np.isnan(usual)]
        air = deposit[before : row + 1]
        is_clear = len(usual) > 2 and ((air > 0) & (air <= _DUSTY_AIR * np.median(usual))).all()
        is_unexplained = (is_clear and is_dry[before : row + 1].all()) or (
            steps[place] < -_BEYOND_DUST and gaps_days[place] < 10
        )
        if is_unexplained and not has_fallen[before]:
            # Rain that takes off the dust alone leaves it as far below clean as it fell.
            later, fall = rows[place + 1 :], -steps[place]
            has_sprung_back = np.abs(np.diff(ratios[later], prepend=np.nan) - fall) < fall / 4
            is_back = (ratios[later] > 1 - fall / 2) | (has_sprung_back & (is_dry[later] | (fall > _BEYOND_DUST)))
            has_fallen[row : later[np.argmax(is_back)] if is_back.any() else None] = True
    return has_fallen
