"""Where clean lies. Measurements fix only the clean level less the loss; full cleanings tell the two apart.

Which cleanings were full is itself in doubt. So the loss that each left behind has a mixture of normal priors,
and a Gibbs sampler, in many short chains at once, weighs their combinations.
"""

from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats, Ints

_CHAINS, _SWEEPS, _DRAWS_A_CHAIN = 24, 6, 8
_CLEAN_SD = 0.001
_SHARE_LEFT = np.array([0, 0.2, 0.43, 0.66])  # of the dirt, by a full cleaning and by ever poorer ones
_CLEANING_CHANCES = np.array([0.62, 0.13, 0.17, 0.08])
_PRIOR_CLEANINGS = 8  # how many of a site's own it takes to outweigh those chances


class Doubt(NamedTuple):
    """A mixture of four normal priors for one figure."""

    weights: Floats
    means: Floats
    sds: Floats


class Draws(NamedTuple):
    centre: Floats  # the mean of the more typical half of the chains
    samples: Floats


def leftover_doubt(gain: float) -> Doubt:
    """The loss that a cleaning leaves. The dirt it met was gain / (1 − share left), which also scales the weights."""
    means = gain * _SHARE_LEFT / (1 - _SHARE_LEFT)
    return Doubt(_CLEANING_CHANCES / (1 - _SHARE_LEFT), means, np.hypot(_CLEAN_SD, means * [0, 0.5, 0.35, 0.35]))


def start_doubt(typical_loss: float) -> Doubt:
    """A record often begins clean, and else anywhere in a cycle."""
    means = typical_loss * np.array([0, 0.3, 0.9, 2])
    return Doubt(np.array([0.64, 0.12, 0.14, 0.1]), means, np.hypot(_CLEAN_SD, means * 0.45))


def mean_rate_doubt() -> Doubt:
    """Many sites do not soil at all, and there a slow fall is the season's."""
    return Doubt(
        np.array([0.45, 0.1, 0.35, 0.1]), np.array([0, 0.0005, 0.0018, 0.005]), np.array([1e-5, 0.0003, 0.0009, 0.005])
    )


def draw(mean: Floats, covariance: Floats, doubts: list[Doubt]) -> Draws:
    """The posterior, once the first figures of a normal one, which had flat priors, take these priors instead."""
    random = np.random.default_rng(0)
    count = len(doubts)
    weights, means, sds = (np.array(part) for part in zip(*doubts, strict=True))
    choices = _sample_choices(mean[:count], covariance[:count, :count], weights, means, sds**2, random)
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


def _sample_choices(
    mean: Floats, covariance: Floats, weights: Floats, means: Floats, variances: Floats, random: np.random.Generator
) -> Ints:
    """For each chain and figure, the index of a prior. The figures themselves are integrated out."""
    chains, rows = np.arange(_CHAINS), np.arange(len(mean))
    choices = np.full((_CHAINS, len(mean)), 2)
    choices[::2, :-1] = 1
    inverse = np.linalg.inv(_with_diagonals(covariance, variances[rows, choices]))
    misses = means[rows, choices] - mean
    log_weights = np.tile(np.log(weights), (_CHAINS, 1, 1))
    prior_full, prior_partial = _PRIOR_CLEANINGS * _CLEANING_CHANCES[0], _PRIOR_CLEANINGS * (1 - _CLEANING_CHANCES[0])
    for sweep, luck in enumerate(random.gumbel(size=(_SWEEPS, len(mean), _CHAINS, weights.shape[1]))):
        for row in rows:
            column = inverse[:, row].copy()
            own_variance = variances[row, choices[:, row]]
            # What the measurements and all the other priors say of this figure.
            others_variance = np.maximum(1 / column[:, row] - own_variance, 0)
            others_mean = mean[row] + misses[:, row] - (column * misses).sum(axis=1) / column[:, row]
            variance = others_variance[:, None] + variances[row]
            misfit = np.log(variance) + (others_mean[:, None] - means[row]) ** 2 / variance
            chosen = (log_weights[:, row] - misfit / 2 + luck[row]).argmax(axis=1)
            moved = chains[chosen != choices[:, row]]
            change = (variances[row, chosen] - own_variance)[moved]
            column = column[moved]
            inverse[moved] -= (column * (change / (1 + change * column[:, row]))[:, None])[:, :, None] * column[:, None]
            choices[:, row], misses[:, row] = chosen, means[row, chosen] - mean[row]
        if sweep < _SWEEPS // 2 - 1:
            continue
        # Once the chains have left their start, they also learn how often this site's cleanings are full.
        partial = (choices[:, 1:-1] > 0).sum(axis=1)
        full_share = random.beta(prior_full + len(mean) - 2 - partial, prior_partial + partial)
        odds = full_share / (1 - full_share) * prior_partial / prior_full
        log_weights[:, 1:-1, 0] = np.log(weights[1:-1, 0] * odds[:, None])
    return choices


def _with_diagonals(matrix: Floats, diagonals: Floats) -> Floats:
    result: Floats = matrix + diagonals[:, :, None] * np.eye(len(matrix))
    return result
