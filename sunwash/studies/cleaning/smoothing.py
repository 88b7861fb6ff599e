"""Takes the noise out of a finished record, and leaves its cleanings sharp.

A simulated plant's ratio is capped at 1. On raw readings the cap would cut off each lucky day and keep each unlucky
one, so that noise would pass for dirt.
"""

import numpy as np
from scipy.linalg import solveh_banded

from sunwash.arrays import Flags, Floats, Ints
from sunwash.economics.planner.tracking import (
    DUST_VARIANCE,
    JUMP_SIGMAS,
    WET_MM,
    Jump,
    Track,
    daily_noise,
    rain_variance,
)
from sunwash.quality.outliers import unbelievable_days

_OUTLIER_SIGMAS = 4


def noise_of(measured: Floats) -> float:
    """The standard deviation of a day's ratio over the whole record, or 0 if it shows none."""
    ratios = measured[~np.isnan(measured)]
    return float(np.median([daily_noise(year) for year in np.array_split(ratios, len(ratios) // 365 + 1)]))


def clear_jumps(followed: Track, noise: float) -> list[Jump]:
    """In a record's first days its noise was not known yet, and every rise looked like a jump."""
    return [jump for jump in followed.jumps if abs(jump.after - jump.before) > JUMP_SIGMAS * noise]


def denoised(measured: Floats, followed: Track, rain_mm: Floats, noise: float) -> Floats:
    """A record without noise keeps its values, but for lone days far off. Missing days are filled linearly."""
    days = np.flatnonzero(~np.isnan(measured))
    days = days[~unbelievable_days(measured[days], np.zeros(len(days), bool))]
    ratios = measured[days]
    if noise:
        ratios = _smoothed(ratios, *_expected_steps(ratios, days, followed, rain_mm, noise), noise)
        top = float(np.quantile(ratios, 0.95))
        ceiling = top if top > 1 + noise else 1.0  # higher where the two modules are unequal
        ratios = np.minimum(ratios, ceiling) - (ceiling - 1)
    return np.asarray(np.interp(np.arange(len(measured)), days, ratios), float)


def _expected_steps(
    ratios: Floats, days: Ints, followed: Track, rain_mm: Floats, noise: float
) -> tuple[Floats, Floats]:
    """From each of `days` to the next: the expected change of the ratio, and its variance. A jump may be any size."""

    def happens_between(flags: Flags) -> Flags:
        return np.diff(np.cumsum(flags)[days]) > 0

    jump_days = [jump.day for jump in clear_jumps(followed, noise)]
    is_jump, is_wet = happens_between(np.isin(range(len(rain_mm)), jump_days)), happens_between(rain_mm >= WET_MM)
    gaps, is_dry = np.diff(days), ~is_jump & ~is_wet
    rate = max(0.0, -np.diff(ratios)[is_dry].sum() / max(1, gaps[is_dry].sum()))
    by_rain = is_wet * np.array([rain_variance(ratio) for ratio in followed.ratio[days[:-1]].tolist()])
    return -rate * gaps * ~is_wet, gaps * DUST_VARIANCE + by_rain + is_jump


def _smoothed(ratios: Floats, steps: Floats, step_variances: Floats, noise: float) -> Floats:
    """The likeliest path, if it takes these steps give or take their variances. Outliers are weighted down."""
    stiffness, weights = noise**2 / step_variances, np.ones(len(ratios))
    pull = -np.diff(stiffness * steps, prepend=0, append=0)
    for _ in range(3):
        diagonal = weights + np.append(stiffness, 0) + np.append(0, stiffness)
        path: Floats = solveh_banded([np.append(0, -stiffness), diagonal], weights * ratios + pull)
        weights = 1 / (1 + ((ratios - path) / (_OUTLIER_SIGMAS * noise)) ** 4)
    return path
