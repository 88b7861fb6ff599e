"""A hidden Markov model of dirt, on a grid of losses and soiling rates.

On a dry day the loss grows by the rate. A cleaning takes some or all of it away, a dust storm adds to it, and
either may bring a new rate. Forward and backward passes weigh every such history against the measurements.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.robust import running_median
from sunwash.soiling.extraction.default.noise import Noise
from sunwash.soiling.extraction.default.smoothing import smooth
from sunwash.soiling.extraction.evidence import CLEANING_CHANCE, NO_HINT, WET, Evidence

LEAST_GAIN = 0.006
_MOST_LOSSES = 52  # on the grid
_LONG_DAYS, _LONG_LOSSES = 600, (46, 36)  # a long series saves time with fewer, most of all in its first pass
_RATE_MULTIPLES = np.array([0, 0.35, 0.7, 1, 1.35, 1.8, 2.6])
_LEAST_GRID_RATE = 0.0008
_RATE_CHANGE_CHANCE = 0.01
_STORM_CHANCE = 1 / 150
_MOST_STEP_CHANCE = 0.98  # cleanings and storms are learned apart, and must leave some chance of a calm day
_TYPICAL_STORM = 0.025
_FULL_SHARE = 0.6


class Priors(NamedTuple):
    """What a series tends to do. A pass learns them for the next."""

    rates: Floats
    rate_shares: Floats
    cleaning_chance: Floats  # a day, by hint
    storm_chance: float


@dataclass(frozen=True, eq=False)
class Track:
    """Day by day, given all the measurements."""

    loss: Floats  # the median, below the reference
    loss_sd: Floats
    cleaning: Floats  # the chance that one came since the day before
    storm: Floats
    mean_rate: float
    log_likelihood: float
    priors: Priors


def first_priors(typical_rate: float) -> Priors:
    rates = max(typical_rate, _LEAST_GRID_RATE) * _RATE_MULTIPLES
    shares = np.ones(len(rates) + 1) / (len(rates) + 1)
    # Until the clean level is known, a season may lift the level.
    return Priors(np.r_[-0.0004, rates], shares, CLEANING_CHANCE, _STORM_CHANCE)


def track(evidence: Evidence, reference: Floats, reference_sd: float | None, noise: Noise, priors: Priors) -> Track:
    """With a `reference_sd`, the reference is the clean level. Without, a cleaning may end anywhere."""
    shortfall = reference - evidence.level
    losses = _loss_grid(shortfall[evidence.measured], float(np.median(noise.scale)), reference_sd)
    likelihood = noise.density(shortfall[:, None] - losses)
    likelihood[~evidence.measured] = 1
    gains = losses[:, None] - losses  # from the row's loss to the column's
    cleaning_moves, storm_moves = _cleaning_moves(losses, reference_sd), _storm_moves(gains)
    cleaning_chance, storm_chance = _daily_chances(evidence, priors)
    # Days with the same two chances share a matrix. As one complex number, the pairs are quick to tell apart.
    kinds, kind_of_day = np.unique(cleaning_chance + 1j * storm_chance, return_inverse=True)
    staying = _RATE_CHANGE_CHANCE * np.eye(len(losses))
    jumps = [
        (kind.real * cleaning_moves + kind.imag * storm_moves + staying)
        / (1 - kind.real - kind.imag - _RATE_CHANGE_CHANCE)
        for kind in kinds
    ]
    cells_per_day = priors.rates / (losses[1] - losses[0])
    smoothed = smooth(likelihood, jumps, kind_of_day, evidence.still, cells_per_day, priors.rate_shares)
    calm = 1 - cleaning_chance - storm_chance - _RATE_CHANGE_CHANCE
    cleaning = cleaning_chance / calm * smoothed.chance_of(cleaning_moves * (gains >= LEAST_GAIN))
    any_cleaning = cleaning_chance / calm * smoothed.chance_of(cleaning_moves)
    storm = storm_chance / calm * smoothed.chance_of(storm_moves)
    chances, rate_shares = smoothed.chances, smoothed.rate_chances[evidence.measured].mean(axis=0)
    return Track(
        _medians(chances, losses),
        np.sqrt(np.maximum(chances @ losses**2 - (chances @ losses) ** 2, 0)),
        cleaning,
        storm,
        float(rate_shares @ priors.rates),
        smoothed.log_likelihood + float(np.log(calm[1:]).sum()),
        _learned(evidence, priors, rate_shares, np.where(evidence.hints == NO_HINT, cleaning, any_cleaning), storm),
    )


def _loss_grid(shortfall: Floats, noise_scale: float, reference_sd: float | None) -> Floats:
    settled = running_median(shortfall, 1)
    margin = 0.008 + noise_scale
    least = settled.min() - margin if reference_sd is None else -2.5 * reference_sd
    most = max(settled.max(), least) + 2 * margin
    cell_count = _LONG_LOSSES[reference_sd is None] if len(shortfall) > _LONG_DAYS else _MOST_LOSSES
    step = max(np.clip(noise_scale / 2, 0.001, 0.0025), (most - least) / cell_count)
    return np.asarray(step * np.arange(np.floor(least / step), most / step + 1), np.float64)


def _cleaning_moves(losses: Floats, reference_sd: float | None) -> Floats:
    gains = losses[:, None] - losses
    anywhere = np.where(gains >= LEAST_GAIN, np.minimum(gains / 0.015, 1) * np.exp(-np.abs(gains) / 0.05), 0)
    anywhere /= anywhere.sum(axis=1).max()
    if reference_sd is None:
        return np.asarray(anywhere + np.diag(1 - anywhere.sum(axis=1)).clip(0) * 0.1, np.float64)
    blur = max(reference_sd, (losses[1] - losses[0]) / 2)
    full = _rows_to_one(np.exp(-0.5 * np.minimum((losses / blur) ** 2, 60)) * (gains >= 0))
    left = losses / np.maximum(losses[:, None], 1e-9)
    partial = _rows_to_one(((left >= 0) & (left <= 0.8) & (gains >= 0)).astype(float))
    return _rows_to_one(_FULL_SHARE * full + (0.95 - _FULL_SHARE) * partial + 0.05 * anywhere)


def _storm_moves(gains: Floats) -> Floats:
    size = np.maximum(-gains, 0) / (_TYPICAL_STORM / 2)
    moves = np.where(-gains >= LEAST_GAIN, size * np.exp(-size), 0)
    result: Floats = moves / moves.sum(axis=1).max()
    return result


def _rows_to_one(weights: Floats) -> Floats:
    result: Floats = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    return result


def _daily_chances(evidence: Evidence, priors: Priors) -> tuple[Floats, Floats]:
    cleaning = priors.cleaning_chance[evidence.hints]
    storm = np.minimum(priors.storm_chance, _MOST_STEP_CHANCE - cleaning)
    # One measurement alone cannot tell a step from an outlier, unless a hint bears it out.
    days = np.flatnonzero(evidence.measured)
    for edge in slice(None, days[1] + 1), slice(days[-2] + 1, None):
        storm[edge] = 0
        cleaning[edge] *= evidence.hints[edge] >= WET
    cleaning[: days[0] + 1] = 0
    cleaning[evidence.breaks] = storm[evidence.breaks] = 0.15  # to take up the error of the rough step
    return cleaning, storm


def _medians(chances: Floats, losses: Floats) -> Floats:
    below = np.cumsum(chances, axis=1)
    rows, cell = np.arange(len(chances)), np.argmax(below >= 0.5, axis=1)
    medians: Floats = losses[cell] + (losses[1] - losses[0]) * (0.5 - (below[rows, cell] - 0.5) / chances[rows, cell])
    return medians


def _learned(evidence: Evidence, priors: Priors, rate_shares: Floats, cleaning: Floats, storm: Floats) -> Priors:
    prior_days = np.array([40, 10, 6, 4, 4])
    ordinary = ~evidence.breaks
    counts = np.bincount(evidence.hints[ordinary], cleaning[ordinary], len(prior_days))
    days = np.bincount(evidence.hints[ordinary], minlength=len(prior_days))
    seen = evidence.measured.sum() / (evidence.measured.sum() + 60)
    return Priors(
        priors.rates,
        seen * rate_shares + (1 - seen) / len(rate_shares),
        np.minimum((counts + prior_days * CLEANING_CHANCE) / (days + prior_days), 0.9),
        float(storm[ordinary].sum() + 1) / (len(storm) + 1 / _STORM_CHANCE),
    )
