"""Means over days that differ in sunshine."""

import numpy as np
import numpy.typing as npt


def weighted_soiling_ratio(soiling_ratio: npt.ArrayLike, irradiation: npt.ArrayLike) -> float | None:
    """The share of the light that got through: the days' ratios, weighted by their irradiation in any one unit.

    A day that lacks either is left out. None where no light is left.
    """
    ratios, weights = np.broadcast_arrays(np.asarray(soiling_ratio, float), np.asarray(irradiation, float))
    counted = np.isfinite(ratios) & np.isfinite(weights) & (weights > 0)
    return float(np.average(ratios[counted], weights=weights[counted])) if counted.any() else None
