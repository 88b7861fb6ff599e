"""The weather models' constants, fitted to days that all have a measured ratio."""

from collections.abc import Callable

import numpy as np

from sunwash.arrays import Floats
from sunwash.models.soiling import HSU, Exposure, Kimber, Model, modelled_ratio
from sunwash.site.weather import MOST_SOILING_RATE, MOST_VELOCITY_M_S

_GRID_POINTS = 7  # so each round narrows the range to a third


def _squared_error(model: Model, exposure: Exposure, measured: Floats) -> float:
    return float(np.sum((modelled_ratio(model, exposure) - measured) ** 2))


def _minimise(error: Callable[[float], float], low: float, high: float, rounds: int) -> float:
    """A grid that closes in on the minimum. Unlike a gradient, it is not stopped where the loss is at its cap."""
    for _ in range(rounds):
        grid = np.linspace(low, high, _GRID_POINTS).tolist()
        best = int(np.argmin([error(each) for each in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, _GRID_POINTS - 1)]
    return float(grid[best])


def fit_kimber(exposure: Exposure, measured: Floats) -> Kimber:
    def error(rate: float) -> float:
        return _squared_error(Kimber(rate), exposure, measured)

    return Kimber(_minimise(error, 0, MOST_SOILING_RATE, rounds=9))


def fit_hsu(exposure: Exposure, measured: Floats) -> HSU:
    """v_fine is searched as a share of v_coarse, which keeps v_coarse ≥ v_fine ≥ 0."""

    def best_with(fine_share: float) -> HSU:
        def error(velocity: float) -> float:
            return _squared_error(HSU(velocity, velocity * fine_share), exposure, measured)

        velocity = _minimise(error, 0, MOST_VELOCITY_M_S, rounds=9)
        return HSU(velocity, velocity * fine_share)

    return best_with(_minimise(lambda share: _squared_error(best_with(share), exposure, measured), 0, 1, rounds=4))
