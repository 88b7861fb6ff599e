"""How often rain comes, by time of year and by how long it has been dry."""

from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats, Ints
from sunwash.economics.planner.seasons import PARTS, seasonal_sum

# A wet day takes off one of these shares of the dirt. A share in between is split over its two neighbours.
SHARES = np.array([0.0, 0.1, 0.3, 0.6, 1.0])
# Rain comes in spells, so there are three kinds of weather, by the dry days since the last wet one.
WET, UNSETTLED, SETTLED = WEATHERS = range(3)
SETTLED_DAYS = 8

_HARMONICS = np.arange(1, 6)
# Of the log odds: the level, each weather's effect, then the cosines and sines of the year.
_PRIOR = np.concatenate([[-3.0], [1.5, 0.3, 0.0], np.zeros(2 * len(_HARMONICS))])
_PRIOR_SPREAD = np.concatenate([[2.0], [0.3] * len(WEATHERS), *[0.7 / _HARMONICS**1.3] * 2])
_SHARES_WIDTH_DAYS, _SHARES_PRIOR_DAYS = 30, 10
_SEEN_WIDTH_DAYS = 15

_ANGLES = 2 * np.pi * np.arange(PARTS)[:, None] / PARTS * _HARMONICS
_TERMS = np.hstack(
    [
        np.ones((PARTS * len(WEATHERS), 1)),
        np.tile(np.eye(len(WEATHERS)), (PARTS, 1)),
        np.repeat(np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)]), len(WEATHERS), axis=0),
    ]
)


class RainOdds(NamedTuple):
    """By part of the year."""

    wet: Floats  # the chance of a wet day, in each weather
    shares: Floats  # the chance of each of SHARES, on a wet day
    settling: Floats  # the chance that a dry day ends unsettled weather


def split_shares(shares: Floats) -> Floats:
    """One row for each of SHARES: how much of each given share it stands for."""
    return np.array([np.interp(shares, SHARES, row) for row in np.eye(len(SHARES))])


def weather_after(dry_days: Ints | int) -> Ints:
    return np.asarray(np.searchsorted([1, SETTLED_DAYS], dry_days, "right"), np.int64)


def dry_days_before(is_wet: Flags) -> Ints:
    """For each day, and the one after the last."""
    days = np.arange(len(is_wet) + 1)
    return days - np.maximum.accumulate(np.where(np.append(False, is_wet), days, -SETTLED_DAYS))


def learn_odds(parts: Ints, is_known: Flags, is_wet: Flags, shares: Floats) -> RainOdds:
    """A season that the record has not seen counts as dry, which leads to the threshold rule."""
    cells = parts * len(WEATHERS) + weather_after(dry_days_before(is_wet))[:-1]
    days, wet_days = (np.bincount(cells, flags, len(_TERMS)).astype(float) for flags in (is_known, is_wet))
    wet = _logistic_fit(days, wet_days).reshape(PARTS, -1)
    seen = np.minimum(1, seasonal_sum(parts, is_known.astype(float), _SEEN_WIDTH_DAYS) / _SEEN_WIDTH_DAYS)
    wet *= seen[:, None]

    split = split_shares(shares[is_wet])
    usual_split = (split.sum(axis=1) + 1 / len(SHARES)) / (is_wet.sum() + 1)
    counts = np.array([seasonal_sum(parts[is_wet], row, _SHARES_WIDTH_DAYS) for row in split]).T
    counts += _SHARES_PRIOR_DAYS * usual_split
    # Of the unsettled days, the share that are the last before it settles.
    settling = 1 / ((1 - wet[:, [UNSETTLED]]) ** -np.arange(SETTLED_DAYS - 1.0)).sum(axis=1)
    return RainOdds(wet, counts / counts.sum(axis=1, keepdims=True), settling)


def _logistic_fit(days: Floats, wet_days: Floats) -> Floats:
    """Log odds as harmonics of the year, plus the weather's effect. The priors keep a short record's curve smooth."""
    weights = _PRIOR.copy()
    for _ in range(20):
        chance = 1 / (1 + np.exp(-_TERMS @ weights))
        slope = _TERMS.T @ (wet_days - days * chance) - (weights - _PRIOR) / _PRIOR_SPREAD**2
        curvature = _TERMS.T * (days * chance * (1 - chance)) @ _TERMS + np.diag(_PRIOR_SPREAD**-2)
        step = np.linalg.solve(curvature, slope)
        weights += step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < 0.01:
            break
    return np.asarray(1 / (1 + np.exp(-_TERMS @ weights)), float)
