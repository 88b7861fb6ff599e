"""Where clean lies. Measurements fix only the clean level less the loss; full cleanings tell the two apart.

Which cleanings were full is itself in doubt. So the loss that each left behind has a mixture of normal priors,
and a Gibbs sampler, in many short chains at once, weighs their combinations.
"""

from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats, Ints

_CHAINS, _DRAWS_A_CHAIN = 20, 6
_CLEAN_SD = 0.001
_SHARE_LEFT = np.array([0, 0.2, 0.43, 0.66])  # of the dirt, by a full cleaning and by ever poorer ones
_CLEANING_CHANCES = np.array([0.62, 0.13, 0.17, 0.08])
_PRIOR_CLEANINGS = 8  # how many of a site's own it takes to outweigh those chances
_STUCK_FULL_SHARE = 0.1  # of a chain's cleanings
_CLEANINGS_TO_STICK, _STUCK_CHAIN_SHARE = 8, 0.25  # with fewer of either, rivals are not worth their time
_CLEARLY_LIKELIER = 10.0  # in log posterior


class MixturePrior(NamedTuple):
    """A mixture of four normal priors for one figure."""

    weights: Floats
    means: Floats
    sds: Floats


class Draws(NamedTuple):
    centre: Floats  # the mean of the more typical half of the chains
    samples: Floats


class _Figures(NamedTuple):
    """Those in doubt: what the measurements say of them, and a row of priors for each."""

    mean: Floats
    covariance: Floats
    weights: Floats
    means: Floats
    variances: Floats


def leftover_prior(gain: float) -> MixturePrior:
    """The loss that a cleaning leaves. The dirt it met was gain / (1 − share left), which also scales the weights."""
    means = gain * _SHARE_LEFT / (1 - _SHARE_LEFT)
    return MixturePrior(_CLEANING_CHANCES / (1 - _SHARE_LEFT), means, np.hypot(_CLEAN_SD, means * [0, 0.5, 0.35, 0.35]))


def start_prior(typical_loss: float) -> MixturePrior:
    """A record often begins clean, and else anywhere in a cycle."""
    means = typical_loss * np.array([0, 0.3, 0.8, 1.6])
    return MixturePrior(np.array([0.64, 0.12, 0.14, 0.1]), means, np.hypot(_CLEAN_SD, means * 0.45))


def mean_rate_prior() -> MixturePrior:
    """Many sites do not soil at all, and there a slow fall is the season's."""
    return MixturePrior(
        np.array([0.45, 0.1, 0.35, 0.1]), np.array([0, 0.0005, 0.0018, 0.005]), np.array([1e-5, 0.0003, 0.0009, 0.005])
    )


def draw(mean: Floats, covariance: Floats, doubts: list[MixturePrior], sweeps: int) -> Draws:
    """The posterior, once the first figures of a normal one, which had flat priors, take these priors instead.

    The doubts are of the start, of each cleaning, and last of the mean rate.
    """
    random = np.random.default_rng(0)
    count = len(doubts)
    weights, means, sds = (np.array(part) for part in zip(*doubts, strict=True))
    choices = _choose(_Figures(mean[:count], covariance[:count, :count], weights, means, sds**2), sweeps, random)
    # Each chosen prior acts as one more measurement of its figure.
    rows = np.arange(count)
    targets, target_sds = means[rows, choices], sds[rows, choices]
    free = np.linalg.cholesky(covariance) @ random.standard_normal((len(mean), _DRAWS_A_CHAIN * _CHAINS))
    free = free.reshape(len(mean), _CHAINS, _DRAWS_A_CHAIN).transpose(1, 0, 2)
    jitter = target_sds[:, :, None] * random.standard_normal((_CHAINS, count, _DRAWS_A_CHAIN))
    misses = np.concatenate([(targets - mean[:count])[:, :, None], jitter - free[:, :count]], axis=2)
    pulls = covariance[:, :count] @ np.linalg.solve(_with_diagonals(covariance[:count, :count], target_sds**2), misses)
    centres = mean + pulls[:, :, 0]
    samples = centres[:, :, None] + free + pulls[:, :, 1:]
    oddness = np.abs(centres[:, :count] - np.median(centres[:, :count], axis=0)).sum(axis=1)
    typical = oddness <= np.median(oddness) + 1e-9
    return Draws(centres[typical].mean(axis=0), samples.transpose(0, 2, 1).reshape(-1, len(mean)))


def _choose(figures: _Figures, sweeps: int, random: np.random.Generator) -> Ints:
    """For each chain and figure, the index of a prior.

    Chains start from partial cleanings. Where all are alike, as on a fixed schedule, no one of them can turn full
    alone. So a chain that ends with hardly any full one is weighed against a rival that starts with all full.
    """
    start = np.full((_CHAINS, len(figures.mean)), 2)
    start[::2, :-1] = 1
    choices = _sample_choices(figures, start, sweeps, random)
    cleanings = choices[:, 1:-1]
    is_stuck = (cleanings == 0).sum(axis=1) < _STUCK_FULL_SHARE * cleanings.shape[1]
    if cleanings.shape[1] >= _CLEANINGS_TO_STICK and is_stuck.mean() >= _STUCK_CHAIN_SHARE:
        start[:, :-1] = 0
        rivals = _sample_choices(figures, start, sweeps, np.random.default_rng(1))
        is_beaten = _log_posterior(figures, rivals) > _log_posterior(figures, choices) + _CLEARLY_LIKELIER
        choices = np.where((is_stuck & is_beaten)[:, None], rivals, choices)
    return choices


def _log_posterior(figures: _Figures, choices: Ints) -> Floats:
    """Of each chain's choices, but for a constant."""
    rows = np.arange(len(figures.mean))
    covariances = _with_diagonals(figures.covariance, figures.variances[rows, choices])
    misses = figures.means[rows, choices] - figures.mean
    misfit = np.vecdot(misses, np.linalg.solve(covariances, misses[:, :, None])[:, :, 0])
    log_prior = np.log(figures.weights[rows, choices]).sum(axis=1)
    return np.asarray(log_prior - (misfit + np.linalg.slogdet(covariances).logabsdet) / 2, float)


def _sample_choices(figures: _Figures, start: Ints, sweeps: int, random: np.random.Generator) -> Ints:
    """Where the chains end. The figures themselves are integrated out."""
    mean, covariance, weights, means, variances = figures
    count, rows, choices = len(mean), np.arange(len(mean)), start.copy()
    inverse = np.linalg.inv(_with_diagonals(covariance, variances[rows, choices]))
    offsets = means - mean[:, None]
    misses = offsets[rows, choices]
    odds_of_full = np.ones(_CHAINS)
    columns, factors = np.empty_like(inverse), np.empty((_CHAINS, count))
    for sweep in range(sweeps):
        priors = np.repeat(weights[:, None], _CHAINS, axis=1)
        priors[1:-1, :, 0] *= odds_of_full
        # Luck that is spread evenly over the chains lets few of them stand for many.
        luck = random.permuted(np.tile((np.arange(_CHAINS) + 0.5) / _CHAINS, (count, 1)), axis=1)
        own_variances = variances[rows, choices]
        for row in range(count):
            # Each new choice changes the inverse by rank one. Within a sweep, only the column at hand is kept up.
            pending = (factors[:, :row] * columns[:, :row, row])[:, None] @ columns[:, :row]
            column = columns[:, row] = inverse[:, row] - pending[:, 0]
            # What the measurements and all the other priors say of this figure.
            total_variance = 1 / column[:, row]
            others_variance = np.maximum(total_variance - own_variances[:, row], 0)
            others_offset = misses[:, row] - np.vecdot(column, misses) * total_variance
            variance = others_variance[:, None] + variances[row]
            misfit = np.minimum((others_offset[:, None] - offsets[row]) ** 2 / variance, 1000)
            so_far = (priors[row] * np.exp(-0.5 * misfit) / np.sqrt(variance)).cumsum(axis=1)
            chosen = choices[:, row] = (so_far >= so_far[:, -1:] * luck[row, :, None]).argmax(axis=1)
            change = variances[row][chosen] - own_variances[:, row]
            factors[:, row] = change * total_variance / (total_variance + change)
            misses[:, row] = offsets[row][chosen]
        inverse -= (columns * factors[:, :, None]).transpose(0, 2, 1) @ columns
        if sweep > 0:  # the chains have left their start
            odds_of_full = _odds_of_full(choices[:, 1:-1], random)
    return choices


def _odds_of_full(choices: Ints, random: np.random.Generator) -> Floats:
    """How much more often than usual each chain takes this site's cleanings to be full."""
    usual = _CLEANING_CHANCES[0]
    full_share = random.beta(
        _PRIOR_CLEANINGS * usual + (choices == 0).sum(axis=1),
        _PRIOR_CLEANINGS * (1 - usual) + (choices > 0).sum(axis=1),
    )
    odds: Floats = full_share / (1 - full_share) * (1 - usual) / usual
    return odds


def _with_diagonals(matrix: Floats, diagonals: Floats) -> Floats:
    result: Floats = matrix + diagonals[:, :, None] * np.eye(len(matrix))
    return result
