"""A station's two modules differ by a few per cent when clean. Unless that is known, it looks like dirt."""

from statistics import median

import numpy as np

from sunwash.arrays import Floats
from sunwash.science.doubts.corrections import MAX_MISMATCH

HEAVY_RAIN_MM = 5.0
LEAST_MISMATCH = 0.01
_LEAST_RAINS, _RAINS_REMEMBERED = 2, 6
_SAME_LEVEL = 0.007
_HIGH_DAYS = 3


def suspected_clean_ratio(ratios: Floats, rain_before_mm: Floats) -> float | None:
    """The level to which heavy rain keeps restoring the ratio, or its highest level, if that is not 1.

    The arrays have the measured days in order, each with the rain since the one before.
    """
    rained = np.flatnonzero(rain_before_mm >= HEAVY_RAIN_MM)[-_RAINS_REMEMBERED:]
    highest = float(np.sort(ratios)[-_HIGH_DAYS]) if len(ratios) >= _HIGH_DAYS else -np.inf
    if len(rained) < _LEAST_RAINS:
        return highest if LEAST_MISMATCH < highest - 1 <= MAX_MISMATCH else None
    level = median(ratios[rained].tolist())
    # Dirt that rain leaves behind varies from rain to rain, and the station has read higher before.
    is_ceiling = np.mean(np.abs(ratios[rained] - level) <= _SAME_LEVEL) > 0.5 and highest <= level + _SAME_LEVEL
    return level if is_ceiling and LEAST_MISMATCH < abs(level - 1) <= MAX_MISMATCH else None
