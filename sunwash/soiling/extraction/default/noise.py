"""How far a day's level may lie from the truth."""

from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.robust import running_median, running_sum, spread

_DEGREES_OF_FREEDOM = 5
_LEAST_SCALE = 0.0007
_SCALE_PER_SPREAD_OF_STEPS = 0.6  # of Student's t with these degrees of freedom
_OUTLIER_DENSITY = 0.03 / 0.3  # 3 % of days, anywhere within 30 points
_T_PEAK, _T_MEDIAN_DEVIATION = 0.38, 0.727
_CORRELATIONS = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.7])  # of one day's noise with the next's
_LOCAL_REACH_DAYS = 20
_CORRELATION_FITTED_AWAY = 1.7  # a fit takes much of a lasting error for signal, so its residuals understate it


class Noise(NamedTuple):
    scale: Floats  # of Student's t, day by day
    worth: float  # of a day, in independent days: under 1 where errors last

    def density(self, residual: Floats) -> Floats:
        """`residual` has a row a day."""
        density = _density(residual, self.scale[:, None])
        return density if self.worth == 1 else density**self.worth

    def weights(self, residual: Floats) -> Floats:
        """For least squares, in which an outlier then counts for nothing. A missing day weighs 0."""
        bell = 1 / (1 + (residual / self.scale) ** 2 / _DEGREES_OF_FREEDOM)
        inlier = _T_PEAK / self.scale * bell**3
        return np.nan_to_num(self.worth * bell / self.scale**2 * inlier / (inlier + _OUTLIER_DENSITY))


def noise_of_steps(level: Floats) -> Noise:
    """A first guess, from the steps between measurements."""
    scale = _SCALE_PER_SPREAD_OF_STEPS * spread(np.diff(level[np.isfinite(level)]))
    return Noise(np.full(len(level), max(scale, _LEAST_SCALE)), 1.0)


def noise_of_residuals(residual: Floats, fitted_count: float) -> Noise:
    """From what a fit with `fitted_count` free figures left over. Cloudy seasons are noisier than clear ones."""
    measured = np.isfinite(residual)
    count = int(measured.sum())
    overfit = min(fitted_count / count, 0.5)
    sd = max(spread(residual[measured]), _LEAST_SCALE)
    clipped = np.nan_to_num(np.clip(residual / sd, -2.5, 2.5))
    # A fit leaves its residuals a little anticorrelated; and a correlation within chance is none.
    pair_count = max(int((measured[1:] & measured[:-1]).sum()), 1)
    correlation = float(clipped[1:] @ clipped[:-1] / (clipped @ clipped + 1e-9)) * count / pair_count + overfit
    correlation = float(np.clip(_CORRELATION_FITTED_AWAY * (correlation - 1 / np.sqrt(count)), 0, 0.7))
    size: Floats = np.nan_to_num(np.minimum(np.abs(residual) / sd, 5))
    typical, prior_days = float(np.mean(size[measured])) + 1e-9, 15
    local = (running_sum(size / typical, _LOCAL_REACH_DAYS) + prior_days) / (
        running_sum(measured.astype(float), _LOCAL_REACH_DAYS) + prior_days
    )
    scale = np.maximum(0.92 * sd * local / np.sqrt(1 - overfit), _LEAST_SCALE)
    return Noise(scale, _worth(correlation))


def as_lasting_noise(residual: Floats) -> tuple[float, Noise]:
    """The likeliest reading of a residual as nothing but noise that fades within days, and its log likelihood."""
    days = np.flatnonzero(np.isfinite(residual))
    values = residual[days]
    sd = max(spread(values), _LEAST_SCALE)
    carried = _CORRELATIONS[:, None] ** np.diff(days, prepend=-np.inf)
    # An outlier is not carried over to the next day.
    earlier = np.roll(np.where(np.abs(values) < 4 * sd, values, running_median(values, 1).clip(-4 * sd, 4 * sd)), 1)
    fresh, share = values - carried * earlier, np.sqrt(1 - carried**2)
    scales = np.maximum(np.median(np.abs(fresh) / share, axis=1) / _T_MEDIAN_DEVIATION, _LEAST_SCALE)
    log_likelihoods = np.log(_density(fresh, scales[:, None] * share)).sum(axis=1)
    best = int(log_likelihoods.argmax())
    return float(log_likelihoods[best]), Noise(np.full(len(residual), scales[best]), _worth(float(_CORRELATIONS[best])))


def _density(residual: Floats, scale: Floats) -> Floats:
    bell = 1 / (1 + (residual / scale) ** 2 / _DEGREES_OF_FREEDOM)
    density: Floats = _T_PEAK / scale * bell * bell * bell + _OUTLIER_DENSITY
    return density


def _worth(correlation: float) -> float:
    return (1 - correlation) / (1 + correlation)
