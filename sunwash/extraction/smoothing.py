"""The forward and backward passes over a grid of states, with a row a rate and a column a loss.

Each day a state either drifts along its row, or jumps: to a loss that depends on its loss alone, and to a rate
drawn afresh. That structure makes a day four small array operations, and they are most of an extraction's time.
"""

from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats, Ints

_RESCALE_DAYS = 16  # often enough that nothing underflows


class Smoothed(NamedTuple):
    chances: Floats  # of each loss, a row a day
    rate_chances: Floats  # likewise
    before: Floats  # with `after`, what makes the chance of a jump
    after: Floats
    log_likelihood: float

    def chance_of(self, moves: Floats) -> Floats:
        """Each day's chance of a jump by these moves, for odds of 1 against drifting."""
        chance: Floats = np.einsum("dl,dl->d", self.before @ moves, self.after)
        return chance


def smooth(
    likelihood: Floats, jumps: list[Floats], kinds: Ints, still: Flags, cells_per_day: Floats, shares: Floats
) -> Smoothed:
    """`jumps[kinds[day]]` holds the odds of each move against drifting, from the day before. On `still` days
    nothing drifts. `shares` are the rates' chances after a jump."""
    # A last column that nothing survives in takes whatever drifts off the grid.
    padded = np.pad(likelihood, ((0, 0), (0, 1)))
    jumps = [np.pad(jump, (0, 1)) for jump in jumps]
    ones = np.ones(len(shares))
    forward, scales = _sweep(padded, jumps, kinds[1:], still[1:], cells_per_day, shares, ones)
    backward, _ = _sweep(
        padded[::-1], [jump.T for jump in jumps], kinds[:0:-1], still[:0:-1], -cells_per_day, ones, shares
    )
    backward = backward[::-1]
    # Both passes have counted the day's own likelihood.
    states = forward[:, :-1]
    states *= backward[:, :-1]
    inverse = np.pad(1 / likelihood, ((0, 0), (0, 1)))
    chances, rate_chances = ((ones @ states) * inverse)[:, :-1], (states @ inverse[:, :, None])[:, :, 0]
    totals = rate_chances.sum(axis=1)
    before = np.zeros_like(likelihood)
    before[1:] = forward[:-1, -1, :-1] / (scales * totals)[1:, None]
    log_likelihood = np.log(forward[-1, -1].sum() / likelihood.shape[1]) + np.log(scales).sum()
    return Smoothed(
        chances / totals[:, None], rate_chances / totals[:, None], before, backward[:, -1, :-1], float(log_likelihood)
    )


def _sweep(
    likelihood: Floats, jumps: list[Floats], kinds: Ints, still: Flags, cells: Floats, landing: Floats, leaving: Floats
) -> tuple[Floats, Floats]:
    """Each day's weights, with one more row that sums the others by `leaving`; and what each was divided by."""
    day_count, width = likelihood.shape
    drifts = [_drift(each, width, landing, leaving) for each in (cells, 0 * cells)]
    weights, scales = np.empty((day_count, len(cells) + 1, width)), np.ones(day_count)
    weights[0] = np.r_[landing, leaving @ landing][:, None] * likelihood[0]
    parts = np.empty((2 * len(cells) + 1, width))
    drifted, jumped = parts[:-1], parts[-1]
    steps = zip(weights[:-1], weights[1:], likelihood[1:], kinds.tolist(), still.tolist(), strict=True)
    for day, (yesterday, today, fit, kind, is_still) in enumerate(steps, 1):
        sources, blend = drifts[is_still]
        yesterday.take(sources, None, drifted, "clip")
        yesterday[-1].dot(jumps[kind], jumped)
        blend.dot(parts, today)
        today *= fit
        if day % _RESCALE_DAYS == 0:
            scales[day] = today[-1].sum()
            today /= scales[day]
    return weights, scales


def _drift(cells: Floats, width: int, landing: Floats, leaving: Floats) -> tuple[Ints, Floats]:
    """A fraction of a cell is a blend of the two nearest whole shifts: where they come from, and how they blend."""
    whole, fraction = np.divmod(cells, 1)
    columns = np.arange(width) - np.r_[whole, whole + 1].astype(int)[:, None]
    columns[(columns < 0) | (columns >= width)] = width - 1
    blend = np.column_stack([np.diag(1 - fraction), np.diag(fraction), landing])
    return columns + width * np.tile(np.arange(len(cells)), 2)[:, None], np.vstack([blend, leaving @ blend])
