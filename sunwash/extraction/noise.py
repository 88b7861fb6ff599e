"""How far a day's level may lie from the truth."""

from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.extraction.robust import running_sum, spread

_DEGREES_OF_FREEDOM = 5
_LEAST_SCALE = 0.0007
_SCALE_PER_SPREAD_OF_STEPS = 0.6  # of Student's t with these degrees of freedom
_OUTLIER_DENSITY = 0.03 / 0.3  # 3 % of days, anywhere within 30 points
_T_PEAK = 0.38
_LOCAL_REACH_DAYS = 20


class Noise(NamedTuple):
    scale: Floats  # of Student's t, day by day
    worth: float  # of a day, in independent days: under 1 where errors last

    def density(self, residual: Floats) -> Floats:
        """`residual` has a row a day."""
        scale = self.scale[:, None]
        bell = 1 / (1 + (residual / scale) ** 2 / _DEGREES_OF_FREEDOM)
        density: Floats = _T_PEAK / scale * bell * bell * bell + _OUTLIER_DENSITY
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
    correlation = clipped[1:] @ clipped[:-1] / max(clipped @ clipped, 1e-9) * count / max(_pairs(residual), 1) + overfit
    correlation = float(np.clip(correlation - 1 / np.sqrt(count), 0, 0.7))
    size = np.nan_to_num(np.minimum(np.abs(residual) / sd, 5))
    typical, prior_days = max(float(size[measured].mean()), 1e-9), 15
    local = (running_sum(size / typical, _LOCAL_REACH_DAYS) + prior_days) / (
        running_sum(measured.astype(float), _LOCAL_REACH_DAYS) + prior_days
    )
    scale = np.maximum(0.92 * sd * local / np.sqrt(1 - overfit), _LEAST_SCALE)
    return Noise(scale, (1 - correlation) / (1 + correlation))


def _pairs(residual: Floats) -> int:
    return int(np.isfinite(residual[1:] + residual[:-1]).sum())
