"""With the steps' days known, the level is linear in all else: a smooth clean level, less a sawtooth of loss."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sunwash.arrays import Floats
from sunwash.robust import spread
from sunwash.soiling.extraction.default.clean_level import (
    MixturePrior,
    draw,
    leftover_prior,
    mean_rate_prior,
    start_prior,
)
from sunwash.soiling.extraction.default.noise import Noise
from sunwash.soiling.extraction.evidence import Evidence

_YEAR_DAYS = 365.25
_SEASON_SD = 0.011, 0.002  # of the yearly and half-yearly waves
_AGEING_PER_YEAR, _AGEING_SD = -0.004, 0.005
_WANDER_SD, _WANDER_DAYS = 0.001, 60
_RATE_SPREAD = 0.4  # between periods, as a share of the mean rate
_BEND_SPREAD, _BEND_DAYS = 0.2, 15  # the same within a period, and how often its rate may bend
_SETTLING_SPREAD = 0.5
_SEASONAL_RATE = 0.0003  # a fall that the season alone can feign
_MOST_COLUMNS_OF_BENDS = 60
_UNKNOWN_SD = 0.3


@dataclass(frozen=True, eq=False)
class Sawtooth:
    """Logarithms. The draws, a column each, are equally likely."""

    loss_draws: Floats
    clean_sd: float  # on a typical day
    clean: Floats
    loss: Floats
    soiled: Floats  # what steady soiling has added within each period, without storms
    residual: Floats
    fitted_count: float


def fit_sawtooth(
    evidence: Evidence,
    cleanings: list[int],
    storms: list[int],
    mean_rate: float,
    rough_level: Floats,
    noise: Noise,
    sweeps: int,
) -> Sawtooth:
    day_count = len(evidence.level)
    starts = [0, *cleanings]
    clean_columns, clean_mean, clean_sd = _clean_columns(evidence)
    leftover_columns = _within_periods(np.ones((len(starts), day_count)), starts, starts)
    rate_columns, rate_sd = _rate_columns(evidence, starts, mean_rate)
    storm_columns = _within_periods(np.ones((len(storms), day_count)), storms, starts)
    loss_columns = np.vstack([leftover_columns, rate_columns, storm_columns])
    columns = np.vstack([-loss_columns, clean_columns])
    prior_mean = np.r_[np.zeros(len(starts) + len(rate_sd)), np.full(len(storms), 0.02), clean_mean]
    prior_sd = np.r_[np.full(len(starts), _UNKNOWN_SD), rate_sd, np.full(len(storms), 0.03), clean_sd]

    mean, covariance = _posterior(
        columns, evidence.level, noise.weights(evidence.level - rough_level), prior_mean, prior_sd
    )
    fitted = mean @ columns
    gains = [max(fitted[day] - fitted[day - 1], 0.003) for day in cleanings]
    doubts: list[MixturePrior] = [
        start_prior(max(15 * mean_rate, 0.5 * gains[0] if gains else 0.002)),
        *map(leftover_prior, gains),
        mean_rate_prior(),
    ]
    draws = draw(mean, covariance, doubts, sweeps)
    loss_count = len(loss_columns)
    centre = draws.centre
    return Sawtooth(
        loss_columns.T @ draws.samples[:, :loss_count].T,
        float(np.median((draws.samples[:, loss_count:] @ clean_columns[:, ::10]).std(axis=0))),
        centre[loss_count:] @ clean_columns,
        centre[:loss_count] @ loss_columns,
        centre[len(starts) : len(starts) + len(rate_sd)] @ rate_columns,
        evidence.level - centre @ columns,
        2.0 * len(starts) + len(storms),
    )


def fit_clean_only(evidence: Evidence) -> Floats:
    """The clean level, were there no dirt at all."""
    columns, prior_mean, prior_sd = _clean_columns(evidence)
    scale = np.full(len(evidence.level), max(spread(evidence.level[evidence.measured]), 0.001))
    fitted = np.zeros(len(evidence.level))
    for _ in range(3):
        weights = Noise(scale, 0.5).weights(evidence.level - fitted)
        fitted = _posterior(columns, evidence.level, weights, prior_mean, prior_sd)[0] @ columns
    return fitted


def _posterior(
    columns: Floats, level: Floats, weights: Floats, prior_mean: Floats, prior_sd: Floats
) -> tuple[Floats, Floats]:
    """The mean and covariance of the columns' coefficients."""
    scaled = columns * np.sqrt(weights)
    covariance = np.asarray(np.linalg.inv(scaled @ scaled.T + np.diag(prior_sd**-2)), np.float64)
    return covariance @ (columns @ (weights * np.nan_to_num(level)) + prior_mean * prior_sd**-2), covariance


def _clean_columns(evidence: Evidence) -> tuple[Floats, Floats, Floats]:
    """The scale, ageing, the seasons, a slow wander and the steps at breaks; with their prior means and sds."""
    days = np.arange(len(evidence.level))
    years = (days - days.mean()) / _YEAR_DAYS
    waves = [wave(2 * np.pi * harmonic * years) for harmonic in (1, 2) for wave in (np.sin, np.cos)]
    centres = np.arange(0, len(days) + _WANDER_DAYS, _WANDER_DAYS)
    wander = np.exp(-(((days - centres[:, None]) / _WANDER_DAYS) ** 2))
    steps = days >= np.flatnonzero(evidence.breaks)[:, None]
    sd = np.r_[1, _AGEING_SD, np.repeat(_SEASON_SD, 2), np.full(len(wander), _WANDER_SD), np.full(len(steps), 0.05)]
    mean = np.zeros(len(sd))
    mean[1] = _AGEING_PER_YEAR
    return np.vstack([np.ones(len(days)), years, *waves, wander, steps]), mean, sd


def _rate_columns(evidence: Evidence, starts: list[int], mean_rate: float) -> tuple[Floats, Floats]:
    """The mean rate first, then each period's departure from it, the bends and a common curve; with their prior sds."""
    dry_days = np.cumsum(~evidence.still).astype(float)
    bend_days = max(_BEND_DAYS, len(dry_days) // _MOST_COLUMNS_OF_BENDS)
    bends = [
        int(day)
        for start, end in pairwise([*starts, len(dry_days)])
        for day in np.linspace(start, end, round((end - start) / bend_days) + 1)[1:-1]
    ]
    ramps = _within_periods(dry_days - dry_days[starts + bends, None], starts + bends, starts)
    rate = max(mean_rate - _SEASONAL_RATE, 0) + 1e-5 + (len(starts) > 1) * _SEASONAL_RATE
    sd = np.r_[_UNKNOWN_SD, np.full(len(starts), _RATE_SPREAD * rate), np.full(len(bends), _BEND_SPREAD * rate)]
    since_cleaning = ramps[: len(starts)].sum(axis=0)
    # Dirt may settle ever more slowly, or ever faster, in the same way after each cleaning.
    settling_days = max(float(since_cleaning.mean()), 1.0)
    settling = settling_days * -np.expm1(-since_cleaning / settling_days) - 0.4 * since_cleaning
    return np.vstack([since_cleaning, ramps, settling]), np.r_[sd, _SETTLING_SPREAD * rate]


def _within_periods(rows: Floats, first_days: list[int], starts: list[int]) -> Floats:
    """Each row from its first day up to the next cleaning, and 0 elsewhere."""
    days = np.arange(rows.shape[1])
    ends = np.array([*starts, len(days)])[np.searchsorted(starts, first_days, side="right")]
    return np.where((days >= np.array(first_days)[:, None]) & (days < ends[:, None]), rows, 0.0)
