"""The forward and backward passes over a grid of states, with a row a rate and a column a loss.

Each day a state either drifts along its row, or jumps: to a loss that depends on its loss alone, and to a rate
drawn afresh. That structure makes a day of both passes five small array operations, which are half of an
extraction's time.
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
    day_count, width = len(likelihood), likelihood.shape[1] + 1
    both_ways = np.zeros((day_count, 2, width))
    both_ways[:, 0, :-1], both_ways[:, 1, :-1] = likelihood, likelihood[::-1]
    weights, scales = _sweep(both_ways, [np.pad(jump, (0, 1)) for jump in jumps], kinds, still, cells_per_day, shares)
    forward, backward = weights[:, :, 0, :-1], weights[::-1, :, 1, :-1]
    # Both passes have counted the day's own likelihood, and the rate's share.
    states = forward[:, :-1] * backward[:, :-1]
    chances = (1 / shares) @ states / likelihood
    rate_chances = np.vecdot(states, 1 / likelihood[:, None]) / shares
    totals = chances.sum(axis=1)
    before = np.zeros_like(likelihood)
    before[1:] = forward[:-1, -1] / (scales * totals)[1:, None]
    log_likelihood = np.log(forward[-1, -1].sum() / likelihood.shape[1]) + np.log(scales).sum()
    return Smoothed(
        chances / totals[:, None], rate_chances / totals[:, None], before, backward[:, -1].copy(), float(log_likelihood)
    )


def _sweep(
    likelihood: Floats, jumps: list[Floats], kinds: Ints, still: Flags, cells: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """Both passes side by side: the weights by step, rate, direction and loss, with one more row that sums the
    rates; and what the forward ones were divided by."""
    day_count, _, width = likelihood.shape
    fraction = cells % 1  # a fraction of a cell is a blend of the two nearest whole shifts
    blend = np.column_stack([np.diag(1 - fraction), np.diag(fraction), shares])
    blend = np.vstack([blend, blend.sum(axis=0)])
    shifts = np.r_[cells // 1, cells // 1 + 1].astype(int)
    sources = [_sources(ahead * shifts, back * -shifts, width) for ahead in (1, 0) for back in (1, 0)]
    weights, scales = np.empty((day_count, len(cells) + 1, 2, width)), np.ones(day_count)
    weights[0] = np.r_[shares, shares.sum()][:, None, None] * likelihood[0]
    rows, parts = weights.reshape(day_count, len(cells) + 1, -1), np.empty((len(shifts) + 1, 2 * width))
    drifted, jumped_ahead, jumped_back = parts[:-1], parts[-1, :width], parts[-1, width:]
    steps = zip(
        rows[:-1],
        weights[:-1, -1, 0],
        weights[:-1, -1, 1],
        rows[1:],
        likelihood[1:].reshape(day_count - 1, -1),
        [sources[each] for each in (2 * still[1:] + still[:0:-1]).tolist()],
        [jumps[kind] for kind in kinds[1:].tolist()],
        [jumps[kind] for kind in kinds[:0:-1].tolist()],
        strict=True,
    )
    for step, (last, sum_ahead, sum_back, new, fit, source, jump_ahead, jump_back) in enumerate(steps, 1):
        last.take(source, None, drifted, "clip")
        sum_ahead.dot(jump_ahead, jumped_ahead)
        jump_back.dot(sum_back, jumped_back)
        blend.dot(parts, new)
        new *= fit
        if step % _RESCALE_DAYS == 0:
            sums = weights[step, -1].sum(axis=1, keepdims=True)
            weights[step] /= sums
            scales[step] = sums[0, 0]
    return weights, scales


def _sources(shifts_ahead: Ints, shifts_back: Ints, width: int) -> Ints:
    """Where in a step's flattened weights each shifted row comes from."""
    columns = np.arange(width) - np.column_stack([shifts_ahead, shifts_back])[:, :, None]
    columns[(columns < 0) | (columns >= width)] = width - 1
    rates = np.tile(np.arange(len(columns) // 2), 2)
    sources: Ints = (columns + width * (2 * rates[:, None] + [0, 1])[:, :, None]).reshape(len(columns), -1)
    return sources
