"""Where clean lies: a level that moves only with ageing, the seasons and the breaks.

Measurements fix only the clean level less the loss. The two are told apart by the cleanings, which take the loss near
0, and by the loss never being negative. Here the dirt is taken as a Gaussian chain, in which each day keeps a share of
the last day's loss. Its precision matrix is tridiagonal, so the dirt is integrated out cheaply.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sunwash.arrays import Flags, Floats, lagged
from sunwash.robust import running_median, spread
from sunwash.soiling.extraction.default.dirt import CLEANING, SHARES_LEFT, STORM
from sunwash.soiling.extraction.default.noise import INFORMATION, OUTLIER_SDS, SD_PER_SCALE
from sunwash.soiling.extraction.default.posterior import Posterior
from sunwash.soiling.extraction.evidence import HEAVY_RAIN, Evidence

# The prior of the clean level. All are judgements, for ordinary crystalline modules and an index that is
# corrected for temperature. Enough cleanings overrule any of them.
_YEAR_DAYS = 365.25
_AGEING_PER_YEAR, _AGEING_SD = -0.004, 0.005
_SEASON_SD = 0.011, 0.003  # of the yearly and half-yearly waves
_WANDER_SD, _WANDER_DAYS = 0.0015, 90
_BREAK_SD = 0.05

# The first guess rests on the clear steps alone. All tuned.
_STEP_ERRORS, _LEAST_STEP = 2.5, 0.008  # a clear step: in standard errors, and in level
_NOISE_PER_SIDE_DAY, _MOST_SIDE_DAYS = 0.003, 6  # a step is measured over more days where the noise is larger
_FALL_FACTOR = 1.5  # a fall must be this much clearer
_SUSTAINED_DAYS, _PEAK_REACH_DAYS = 4, 45  # a level counts if so many measurements reach it, within so many
_HINTED_STEP = 0.02  # stands in for the step of a wash or heavy rain that is not clear
_DRY_MEAN, _DRY_SD = 0.6, 3.0  # of a day's change between clear steps, in rates: it holds the unclear ones too
_LEFT_PER_GAIN = np.array([0, 0.12, 0.43, 1.0, 2.2])  # the dirt that a step leaves is a mixture of normals with these
_LEFT_SDS, _LEFT_FLOOR = _LEFT_PER_GAIN * [0, 0.6, 0.4, 0.35, 0.4], 0.0015  # means and standard deviations,
_LEFT_WEIGHTS, _START_WEIGHTS = (0.55, 0.15, 0.17, 0.14, 0.08), (0.5, 0.1, 0.15, 0.17, 0.08)  # and these weights
# A step that is small against the noise may be none, and then says nothing of the dirt. So the mixture has one wide
# part, with this mean and standard deviation, whose weight is 1 for a step of so many scales and falls for a larger.
_ANY_LEFT, _DOUBTFUL_STEP, _LEAST_ANY_WEIGHT = 0.06, 2.5, 0.03
_FIRST_SD = 0.03  # of the dirt left, before the first round
_START_DAYS = 12  # of dirt stand in for the gain, for the dirt with which the record starts
_NEGATIVE_SD = 0.01  # a day with a negative loss is drawn to 0 this firmly, and more in each round that it stays so
_ROUNDS = 25
_UNKNOWN_SD = 0.1

# The later steps. All tuned.
# In a quiet series most cleanings are clear, so the first guess is good, while the grid is coarse against the noise and
# misleads a step. With few cleanings a step has little to go by. In both cases the level stays tied to the guess.
_QUIET, _FEW_CLEANINGS = 0.004, 2.0
_LARGEST_STEP, _STEP_FACTORS = 0.02, (0.4, 2.5)  # in level, and the range of the factor on a step
_DRY_VARIANCE = 4.0  # of a dry day's dust, in squared rates: more than one day's, since a rate's error lasts
_STORM_SD, _PARTIAL_SD, _LEAST_SD = 0.02, 0.2, 0.0005  # the second is a share of the dirt
_FULL_SD = 0.0025  # how firmly a full cleaning holds the level during a step. Less firmly makes the steps swing.
_NEARLY_FULL_WEIGHT = 0.3


class _Chain(NamedTuple):
    """A symmetric tridiagonal matrix."""

    beside: Floats  # of each day with the one before
    diagonal: Floats

    @classmethod
    def of(cls, precision: Floats, kept: Floats) -> "_Chain":
        """The precision matrix of values that each keep a share of the one before, and add an error."""
        return cls(-precision * kept, precision + np.append((precision * kept**2)[1:], 0))

    def times(self, rows: Floats) -> Floats:
        product = self.diagonal * rows
        product[:, 1:] += self.beside[1:] * rows[:, :-1]
        product[:, :-1] += self.beside[1:] * rows[:, 1:]
        return product

    def solve(self, rows: Floats) -> Floats:
        from scipy.linalg import solveh_banded  # loaded only when a series is fitted

        return np.asarray(solveh_banded(np.array(self), rows.T, check_finite=False).T, float)


class CleanLevel:
    """The clean level as a sum of smooth terms. It starts from a first guess, and `improve` moves it.

    Parameters
    ----------
    evidence : Evidence
    noise : float
        The scale of a day's error. [logarithm]
    rate : float
        A first guess of the soiling rate. [1/day]
    """

    def __init__(self, evidence: Evidence, noise: float, rate: float) -> None:
        self._evidence = evidence
        self._terms, self._prior_mean, self._prior_sd = _terms(evidence)
        self._first, self._first_precision = self._first_guess(noise, rate)
        self._weights = self._first
        self._step_factor, self._last_change = 1.0, np.zeros(int(evidence.measured.sum()))

    @property
    def level(self) -> Floats:
        """By day. [logarithm]"""
        return self._weights @ self._terms

    @property
    def log_prior(self) -> float:
        """Of the present level, but for a constant."""
        return self._log_prior(self._weights)

    def _log_prior(self, weights: Floats) -> float:
        return -0.5 * float((((weights - self._prior_mean) / self._prior_sd) ** 2).sum())

    def _regression(self, weighted: Floats, explained: Floats, target: Floats) -> tuple[Floats, Floats]:
        """The precision of the terms' weights, and that times their mean, with the prior."""
        precision = weighted @ explained.T + np.diag(self._prior_sd**-2)
        return precision, weighted @ target + self._prior_mean * self._prior_sd**-2

    def without_dirt(self) -> tuple[Floats, float]:
        """The level that fits if there is no dirt at all, and its log prior."""
        measured, level = self._evidence.measured, np.nan_to_num(self._evidence.level)
        weights: Floats = np.zeros(len(self._terms))
        for _ in range(3):
            residual = level - weights @ self._terms
            precision = measured * 0.5 / (max(spread(residual[measured]), 0.001) ** 2 + residual**2 / 5)
            weights = np.linalg.solve(*self._regression(self._terms * precision, self._terms, level)).astype(float)
        return weights @ self._terms, self._log_prior(weights)

    def _first_guess(self, noise: float, rate: float) -> tuple[Floats, Floats]:
        """The weights and their precision, by expectation propagation (Minka, 2001) over the dirt left at each step."""
        level, gains, has_fallen = _clear_steps(self._evidence, noise, rate)
        gains[0] = max(_START_DAYS * rate, 0.01)
        is_step = gains > 0
        step_precision = np.where(
            is_step, 0.3**-2, 1 / ((_DRY_SD * rate) ** 2 + 0.001**2 + has_fallen * _UNKNOWN_SD**2)
        )
        dirt, pull = (
            _Chain.of(step_precision, np.where(is_step, 0.0, 1.0)),
            np.where(is_step, 0, _DRY_MEAN * rate * step_precision),
        )
        day_precision = self._evidence.measured / (SD_PER_SCALE * noise) ** 2
        weighted, known = self._terms * day_precision, pull - np.append(pull[1:], 0) - day_precision * level
        solved = dirt._replace(diagonal=dirt.diagonal + day_precision).solve(np.vstack([weighted, known, is_step]))
        # Each day's loss is `offset + weights @ slopes`, and at a step it has `own_variance` beside that.
        slopes, offset, own_variance = solved[:-2], solved[-2], solved[-1, is_step]
        precision, shift = self._regression(weighted, self._terms - slopes, level + offset)
        left = _DirtLeft(gains[is_step], own_variance, noise)
        held = np.zeros(len(level))
        for _ in range(_ROUNDS):
            towards, target = held.copy(), np.zeros(len(level))
            towards[is_step] += left.precision
            target[is_step] = left.shift
            total = precision + (slopes * towards) @ slopes.T
            covariance = np.linalg.inv(total)
            weights = covariance @ (shift + slopes @ (target - towards * offset))
            loss, at_steps = offset + weights @ slopes, slopes[:, is_step].T
            held = np.where(loss < -noise, held + _NEGATIVE_SD**-2, 0.8 * held)
            left.update(loss[is_step], np.vecdot(at_steps @ covariance, at_steps))
        return weights, total

    def _precision(self, posterior: Posterior, full_sd: float | None) -> Floats:
        """Of the weights, with the dirt of this run integrated out."""
        kinds, left = posterior.regimes[:, CLEANING], SHARES_LEFT.mean(axis=1)
        square = posterior.loss**2 + posterior.loss_variance
        kept = 1 - kinds @ (1 - left)
        kept_variance = (1 - kinds @ (1 - left**2) - kept**2).clip(0) + _PARTIAL_SD**2 * kinds[:, 1:].sum(axis=1)
        variance = (
            posterior.dry * _DRY_VARIANCE * posterior.dynamics.rate**2
            + posterior.dust * (posterior.cells @ posterior.grid.widths)
            + posterior.regimes[:, STORM] * _STORM_SD**2
            + posterior.cleaned * _FULL_SD**2
            + kept_variance * lagged(square)
            + _LEAST_SD**2
        )
        variance[0] = square[0] + _FULL_SD**2
        dirt = _Chain.of(1 / variance, kept)
        noise = _Chain.of(INFORMATION * posterior.inlier / posterior.measurement_variance, posterior.noise.carried)
        full = np.r_[0.5, (kinds[:, 0] + _NEARLY_FULL_WEIGHT * kinds[:, 1])[1:]] / full_sd**2 if full_sd else 0
        weighted = noise.times(self._terms)
        explained = _Chain(noise.beside + dirt.beside, noise.diagonal + dirt.diagonal + full).solve(weighted)
        return weighted @ (self._terms - explained).T + np.diag(self._prior_sd**-2)

    def improve(self, posterior: Posterior) -> None:
        """One Newton step up the likelihood of this run."""
        quietness = (_QUIET / posterior.noise.whole_scale.mean()) ** 3
        cleanings = posterior.cleaned[self._evidence.observed].sum()
        tie = (quietness + (_FEW_CLEANINGS / (cleanings + 0.2)) ** 2) * self._first_precision
        gradient = self._terms @ posterior.clean_gradient() - (self._weights - self._prior_mean) * self._prior_sd**-2
        step = np.linalg.solve(
            self._precision(posterior, _FULL_SD) + tie, gradient - tie @ (self._weights - self._first)
        )
        change, last = (step @ self._terms)[self._evidence.measured], self._last_change
        # The precision is only a guess. Steps that keep their direction were too short, and those that turn too long.
        kept = float(change @ last / (last @ last + 1e-18))
        self._step_factor = float(np.clip(self._step_factor / max(1 - kept, 0.5), *_STEP_FACTORS))
        self._weights = self._weights + step * min(self._step_factor, _LARGEST_STEP / (np.abs(change).max() + 1e-9))
        self._last_change = change

    def uncertainty(self, posterior: Posterior) -> Floats:
        """The standard deviation of each day's level. [logarithm]"""
        covariance = np.linalg.inv(self._precision(posterior, None))
        return np.asarray(np.sqrt(np.vecdot(self._terms.T @ covariance, self._terms.T)), float)


class _DirtLeft:
    """For each step, the normal that stands in for the mixture on the dirt that it left."""

    def __init__(self, gains: Floats, own_variance: Floats, noise: float) -> None:
        anywhere = np.full(len(gains), _ANY_LEFT)
        self._means = np.column_stack([np.outer(gains, _LEFT_PER_GAIN), anywhere])
        sds = np.column_stack([np.outer(gains, _LEFT_SDS), anywhere])
        self._variances = own_variance[:, None] + min(_LEFT_FLOOR, noise / 2) ** 2 + sds**2
        doubtful = np.r_[_LEAST_ANY_WEIGHT, _LEAST_ANY_WEIGHT + (_DOUBTFUL_STEP * noise / gains[1:]) ** 4]
        self._log_weights = np.log(np.column_stack([[_START_WEIGHTS, *[_LEFT_WEIGHTS] * (len(gains) - 1)], doubtful]))
        if len(gains) == 1:  # without a cleaning nothing tells how dirty the start was, and it is taken as clean
            self._log_weights[0, 1:] = -np.inf
        self.precision = np.maximum(0.5 * gains, _FIRST_SD) ** -2
        self.shift = self.precision * 0.3 * gains

    def update(self, mean: Floats, variance: Floats) -> None:
        """Half a step towards the moments that the mixture gives, from those that the normals gave."""
        others_precision = np.maximum(1 / variance - self.precision, _UNKNOWN_SD**-2)
        others_shift = mean / variance - self.shift
        prior_variance, prior_mean = 1 / others_precision[:, None], (others_shift / others_precision)[:, None]
        total, miss = prior_variance + self._variances, self._means - prior_mean
        log_shares = self._log_weights - (miss**2 / total + np.log(total)) / 2
        shares = np.exp(log_shares - log_shares.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
        means = prior_mean + prior_variance * miss / total
        mean = np.vecdot(shares, means)
        variance = np.vecdot(shares, prior_variance * self._variances / total + (means - mean[:, None]) ** 2)
        precision = np.maximum(1 / variance - others_precision, _UNKNOWN_SD**-2)
        self.shift = (self.shift + mean * (precision + others_precision) - others_shift) / 2
        self.precision = (self.precision + precision) / 2


def _terms(evidence: Evidence) -> tuple[Floats, Floats, Floats]:
    """The scale, ageing, the seasons, a slow wander and the steps at breaks; with their prior means and sds."""
    days = np.arange(len(evidence.level))
    years = (days - days[evidence.measured].mean()) / _YEAR_DAYS
    waves = [wave(2 * np.pi * harmonic * years) for harmonic in (1, 2) for wave in (np.sin, np.cos)]
    centres = np.arange(0, len(days) + _WANDER_DAYS, _WANDER_DAYS)
    wander = np.exp(-np.minimum(((days - centres[:, None]) / _WANDER_DAYS) ** 2, 30))  # tiny numbers are slow
    steps = days >= np.flatnonzero(evidence.breaks)[:, None]
    sd = np.r_[1, _AGEING_SD, np.repeat(_SEASON_SD, 2), [_WANDER_SD] * len(wander), [_BREAK_SD] * len(steps)]
    mean = np.zeros(len(sd))
    mean[1] = _AGEING_PER_YEAR
    return np.vstack([np.ones(len(days)), years, *waves, wander, steps]), mean, sd


def _without_outliers(values: Floats, noise: float, rate: float) -> Floats:
    """Lone outliers are replaced. So are a few days above all that are near: they would lift the clean level."""
    limit, smooth = OUTLIER_SDS * noise + 2 * rate, running_median(values, 1)
    values = np.where(np.abs(values - smooth) < limit, values, smooth)
    near = sliding_window_view(np.pad(values, _PEAK_REACH_DAYS, constant_values=-np.inf), 2 * _PEAK_REACH_DAYS + 1)
    sustained = np.partition(near, -_SUSTAINED_DAYS)[:, -_SUSTAINED_DAYS]
    return np.where(values < sustained + limit + rate, values, running_median(values, _SUSTAINED_DAYS))


def _clear_steps(evidence: Evidence, noise: float, rate: float) -> tuple[Floats, Floats, Flags]:
    """By day: the level without outliers; the gain of a clear rise, or else 0; and whether it clearly fell."""
    days = np.flatnonzero(evidence.measured)
    values = _without_outliers(evidence.level[days], noise, rate)
    side, place = int(np.clip(round(noise / _NOISE_PER_SIDE_DAY) + 1, 2, _MOST_SIDE_DAYS)), np.arange(len(days))
    before, after, sums = np.clip(place, 1, side), np.minimum(len(days) - place, side), np.r_[0, np.cumsum(values)]
    rise = (sums[place + after] - sums[place]) / after - (sums[place] - sums[np.maximum(place - before, 0)]) / before
    rise[0] = 0
    least = np.maximum(_STEP_ERRORS * SD_PER_SCALE * noise * np.sqrt(1 / before + 1 / after), _LEAST_STEP)
    near = sliding_window_view(np.pad(rise, side), 2 * side + 1)
    is_step, has_fallen = (rise > least) & (rise >= near.max(axis=1)), np.zeros(len(evidence.level), bool)
    has_fallen[days] = (rise < -_FALL_FACTOR * least - side * rate) & (rise <= near.min(axis=1))
    level = np.zeros(len(evidence.level))
    gains = np.where((evidence.hints >= HEAVY_RAIN) & evidence.measured, _HINTED_STEP, 0.0)
    level[days], gains[days[is_step]] = values, rise[is_step] + side * rate
    gains[evidence.breaks] = 0
    return level, gains, has_fallen
