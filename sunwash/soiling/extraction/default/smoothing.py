"""The forward and backward passes of a hidden Markov model whose state is a regime and a cell of loss.

Each day the regime changes, the new regime moves the loss, and the measurement weighs the result. A step is too small
to keep numpy busy, so the series is cut into blocks that step side by side. Each block starts from what its neighbour
ended with in the run before, so the runs of a fit converge on the exact result.
"""

import numpy as np
import numpy.typing as npt

from sunwash.arrays import Flags, Floats

Singles = npt.NDArray[np.float32]  # faster than doubles, and exact enough for probabilities

_BLOCK_DAYS = 44  # measured: longer blocks are slower, and shorter ones no faster
_OVERLAP_DAYS = 6  # over which a neighbour's last result is brought up to date; a judgement
_RESCALE_DAYS = 4  # often enough that single precision neither overflows nor underflows


class Smoother:
    """Runs both passes (Rabiner, doi:10.1109/5.18626) over the same days and cells, again and again.

    Attributes
    ----------
    weights : array
        To be filled before a run: the likelihood of the day's measurement, times the day's odds of the regime.
    forward, backward : array
        The weight of each state given the days up to this one, and given those after it.
    ahead : array
        The weight of this day and those after it, by this day's regime and the cell of the day before.

    All are by step, regime, block and cell, and each step of each block has a scale of its own.
    """

    def __init__(self, day_count: int, regime_count: int, cell_count: int) -> None:
        self._day_count, self._blocks = day_count, max(day_count // _BLOCK_DAYS, 1)
        self._steps = -(-day_count // self._blocks)
        shape = self._steps, regime_count, self._blocks, cell_count
        self.weights, self.backward, self.ahead = np.empty((3, *shape), np.float32)
        self._forward = np.empty((self._steps + 1, *shape[1:]), np.float32)
        # In the first run a block knows nothing of its neighbours.
        self.backward[[_OVERLAP_DAYS - 1, -1]] = self._forward[-1 - _OVERLAP_DAYS] = 1

    @property
    def forward(self) -> Singles:
        return self._forward[1:]

    @property
    def day_before(self) -> Singles:
        """`forward` of the day before each."""
        return self._forward[:-1]

    def by_step(self, by_day: Floats | Flags, fill: float | Floats = 0) -> Singles:
        """From (day, ...) to (step, block, ...). `fill` stands for the days after the last."""
        padded = np.empty((self._blocks * self._steps, *by_day.shape[1:]), np.float32)
        padded[: self._day_count], padded[self._day_count :] = by_day, fill
        return np.ascontiguousarray(padded.reshape(self._blocks, self._steps, *by_day.shape[1:]).swapaxes(0, 1))

    def by_day(self, by_step: Singles) -> Floats:
        """The reverse of `by_step`."""
        return by_step.swapaxes(0, 1).reshape(-1, *by_step.shape[2:])[: self._day_count].astype(float)

    def run(self, changes: Singles, moves: Singles, start: Singles) -> float:
        """Both passes. Returns the logarithm of the total weight of all histories.

        `changes` has the odds of going from the row's regime to the column's. `moves` has, for each regime, the
        probability of going from the row's cell to the column's. `start` is by regime and cell, before the first day.
        """
        moves_back, overlap = np.ascontiguousarray(moves.swapaxes(1, 2)), _OVERLAP_DAYS
        if self._blocks > 1:
            self._forward_from(self._steps - overlap, changes, moves)
            self._forward[0, :, 1:] = self._forward[-1, :, :-1]
            self.backward[-1, :, :-1] = self._backward_from(overlap - 1, changes, moves_back)[:, 1:]
        self._forward[0, :, 0] = start
        self._backward_from(self._steps - 1, changes, moves_back)
        return self._forward_from(0, changes, moves)

    def _forward_from(self, first: int, changes: Singles, moves: Singles) -> float:
        """To the last step, where each block then sums to 1. Returns the logarithm of what was divided out."""
        state, into, scales = self._forward[first], np.ascontiguousarray(changes.T), []
        changed = np.empty_like(state)
        changed_rows = changed.reshape(len(state), -1)
        for step in range(first, self._steps):
            into.dot(state.reshape(len(state), -1), changed_rows)
            state = np.matmul(changed, moves, self._forward[step + 1])
            state *= self.weights[step]
            if (self._steps - 1 - step) % _RESCALE_DAYS == 0:
                scales.append(_rescale(state))
        return float(np.log(scales).sum(dtype=float))

    def _backward_from(self, last: int, changes: Singles, moves_back: Singles) -> Singles:
        """To the first step. Returns the weights of the day before it."""
        weighed, before = np.empty_like(self.backward[:2])
        for step in range(last, -1, -1):
            np.multiply(self.backward[step], self.weights[step], weighed)
            ahead = np.matmul(weighed, moves_back, self.ahead[step])
            state = self.backward[step - 1] if step else before
            changes.dot(ahead.reshape(len(state), -1), state.reshape(len(state), -1))
            if step % _RESCALE_DAYS == 0:
                _rescale(state)
        return np.asarray(before)


def _rescale(state: Singles) -> Singles:
    sums: Singles = np.einsum("rbc->b", state)[:, None]
    state /= sums
    return sums
