"""One run of the model over a series: what each day's dirt was, given all the measurements."""

from functools import cached_property

import numpy as np

from sunwash.arrays import Floats, lagged
from sunwash.soiling.extraction.default.dirt import CLEANING, DRY, RATE_MULTIPLES, STORM, Dynamics, Grid, Tally
from sunwash.soiling.extraction.default.noise import ErrorPairs, Errors, Noise, errors_of
from sunwash.soiling.extraction.default.smoothing import Singles, Smoother

_WALK_SHARE = 0.2  # of the most variance that uneven dust and the grid can give a dry day's move; tuned
_STEPS = slice(STORM, None)  # the regimes in which the loss jumps


class Posterior:
    """Arrays have a row a day. It holds only until `smoother` runs again.

    Parameters
    ----------
    smoother : Smoother
    grid : Grid
    dynamics : Dynamics
    noise : Noise
    clean : array
        The clean level, by day. [logarithm]
    cell_variance : float
        What a cell's width adds to the variance of a measurement, over the width's square. [unitless]

    Attributes
    ----------
    log_likelihood : float
    regimes, cells : array
        The probability of each regime, and of each loss on the grid.
    """

    def __init__(
        self, smoother: Smoother, grid: Grid, dynamics: Dynamics, noise: Noise, clean: Floats, cell_variance: float
    ) -> None:
        self._smoother, self.grid, self.dynamics, self.noise = smoother, grid, dynamics, noise
        self._measured = dynamics.evidence.measured
        self._excess = np.nan_to_num(dynamics.evidence.level - clean)
        self._grid_variance = cell_variance * (grid.widths / (1 - grid.losses)) ** 2
        self._step_errors = self._errors(np.zeros(len(clean)), noise.whole_scale)
        self._dry_errors = self._errors(noise.carried, noise.dry_scale) if noise.correlation else self._step_errors
        self._moves, self._changes = dynamics.moves(grid), dynamics.changes.astype(np.float32)
        self.log_likelihood = self._weigh() + smoother.run(self._changes, self._moves, dynamics.start(grid))
        forward, backward = smoother.forward, smoother.backward
        regimes = np.vecdot(forward, backward).swapaxes(1, 2)
        total = regimes.sum(axis=2, keepdims=True)
        self._dry_cells, self._step_cells = (
            np.einsum("srbc,srbc->sbc", forward[:, part], backward[:, part]) / total for part in (DRY, _STEPS)
        )
        self.regimes, self.cells = smoother.by_day(regimes / total), smoother.by_day(self._dry_cells + self._step_cells)

    def _errors(self, carried: Floats, scale: Floats) -> Errors:
        """Of each day's measurement, were the loss that of each cell."""
        by_step = self._smoother.by_step
        new = self._excess - carried * (lagged(self._excess) - self.dynamics.rate)
        residual = by_step(new)[..., None] - by_step(1 - carried)[..., None] * self.grid.levels.astype(np.float32)
        return errors_of(residual, by_step(scale**2, 1)[..., None] + self._grid_variance.astype(np.float32))

    def _weigh(self) -> float:
        """Fills the smoother's weights. They are kept near 1, and the logarithm of what that took off is returned."""
        smoother, odds = self._smoother, self.dynamics.daily_odds.copy()
        odds[:-1] /= self.dynamics.total_odds[1:]
        only_dry = (np.arange(odds.shape[1]) < STORM).astype(float)
        odds_by_step = smoother.by_step(odds, only_dry).swapaxes(1, 2)[..., None]
        measured, scale = smoother.by_step(self._measured)[..., None], 4 * float(self.noise.scale.mean())
        for part, errors in (DRY, self._dry_errors), (_STEPS, self._step_errors):
            likelihood = errors.density * (measured * scale) + (1 - measured)
            np.multiply(odds_by_step[:, part], likelihood[:, None], smoother.weights[:, part])
        return -float(self._measured.sum() * np.log(scale))

    @cached_property
    def loss(self) -> Floats:
        """The expected loss."""
        return self.cells @ self.grid.losses

    @cached_property
    def loss_variance(self) -> Floats:
        return np.maximum(self.cells @ self.grid.losses**2 - self.loss**2, 0)

    @cached_property
    def dry(self) -> Floats:
        """The probability that dust settled as usual."""
        return np.asarray(self.regimes[:, DRY].sum(axis=1), float)

    @cached_property
    def cleaned(self) -> Floats:
        """The probability of a cleaning, however little it took off."""
        return np.asarray(self.regimes[:, CLEANING].sum(axis=1), float)

    @cached_property
    def dust(self) -> Floats:
        """The expected loss that the dry regimes add."""
        return np.asarray(self.regimes[:, DRY] @ RATE_MULTIPLES * self.dynamics.rate, float)

    def quantiles(self, *shares: float) -> Floats:
        """Of the loss, with a row for each share."""
        losses, below, days = self.grid.losses, np.cumsum(self.cells, axis=1), np.arange(len(self.cells))
        edges, wanted = np.r_[losses[0], (losses[1:] + losses[:-1]) / 2, losses[-1]], np.array(shares)[:, None]
        cell = np.argmax(below >= wanted[:, :, None], axis=2)
        beyond = (below[days, cell] - wanted) / self.cells[days, cell]
        return np.asarray(edges[cell + 1] - beyond * (edges[cell + 1] - edges[cell]), float)

    def _expected(self, field: str) -> tuple[Floats, Floats]:
        """One field of `Errors`, summed over the dry regimes and over the others. 0 on a day without a measurement."""
        parts = (self._dry_cells, self._dry_errors), (self._step_cells, self._step_errors)
        dry, step = (self._smoother.by_day(np.vecdot(cells, getattr(errors, field))) for cells, errors in parts)
        return dry * self._measured, step * self._measured

    @cached_property
    def inlier(self) -> Floats:
        """The probability that the day has a measurement, and that it is no outlier."""
        return np.asarray(np.add(*self._expected("inlier")), float)

    @property
    def measurement_variance(self) -> Floats:
        """The squared scale of a dry day's new error, with the grid's part."""
        return np.asarray(self.noise.dry_scale**2 + self.cells @ self._grid_variance, float)

    def clean_gradient(self) -> Floats:
        """The slope of the log likelihood against each day's clean level."""
        dry, step = self._expected("score")
        return np.asarray(dry + step - np.append((self.noise.carried * dry)[1:], 0), float)

    def learned_noise(self) -> Noise:
        """The noise that fits this run's residuals."""
        level = self.cells @ self.grid.levels
        day_before = lagged(self._excess) - level - self.dust
        # The loss is uncertain on both days, and as much alike as in a random walk that is measured with noise.
        walk = _WALK_SHARE * self.dust * (self.dust + self.cells @ self.grid.widths) / self.noise.whole_scale**2
        covariance = self.loss_variance * (1 + walk / 2 - np.sqrt(walk + walk**2 / 4))
        # The grid's part is each day's own, and half of it is real; tuned.
        variance = self.loss_variance + self.cells @ self._grid_variance / 2
        pairs = ErrorPairs(self._excess - level, day_before, variance, covariance, self.dry)
        return self.noise.learned(self._measured, self.inlier, np.add(*self._expected("square")), pairs)

    def tally(self) -> Tally:
        """What `Dynamics.learned` needs."""
        smoother = self._smoother
        after_cleaning = np.einsum(
            "srbc,sqbc->sbq", smoother.day_before[:, CLEANING].sum(axis=1)[:, None], smoother.ahead
        )
        onward = smoother.by_day(after_cleaning) * self.dynamics.changes[CLEANING.start]
        repeats = lagged(self.cleaned) * onward[:, CLEANING].sum(axis=1) / (onward.sum(axis=1) + 1e-300)
        dirt = lagged(self.loss).clip(0)
        return Tally(self.regimes, repeats, dirt / (dirt + 2 * self.noise.whole_scale))

    def over_moves(self, regimes: slice, *values: Floats) -> Floats:
        """The expectation of each of `values` over the moves of these regimes, with a row for each.

        A value is given for each move, from the row's cell to the column's. Other regimes count as 0.
        """
        smoother = self._smoother
        before: Singles = np.einsum("r,srbc->sbc", self._changes[:, regimes.start], smoother.day_before)[:, None]
        after = smoother.weights[:, regimes] * smoother.backward[:, regimes]
        total = smoother.by_day(np.vecdot(before, smoother.ahead[:, regimes]).sum(axis=1))
        sums = [
            np.vecdot(before @ (self._moves[regimes] * each.astype(np.float32)), after).sum(axis=1) for each in values
        ]
        weight = self.regimes[:, regimes].sum(axis=1) / (total + 1e-300)
        return np.array([smoother.by_day(each) * weight for each in sums])
