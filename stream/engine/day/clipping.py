"""Light that the inverters would clip anyway is no loss.

A day's ratio is revised long after its minutes are reduced, so what is clipped is kept for a range of ratios.
"""

import math

import numpy as np

from stream.engine.day.summaries import CLEAN_KWH, SOILED_KWH, Clipping
from sunwash.arrays import Floats

_TOP_RATIO, _STEP = 1.1, 0.0025
_RATIOS = _TOP_RATIO - _STEP * np.arange(361)


def clipped_away(kwh: Floats, limit_kw: Floats, price: Floats, last_wash: int) -> Clipping | None:
    """`kwh` has a row for each minute, with the clean and the soiled energy."""
    if np.isinf(limit_kw[-1]):
        return None
    minutes = np.flatnonzero(kwh.max(axis=1) * _TOP_RATIO > limit_kw / 60)
    powers = np.column_stack([kwh[minutes, CLEAN_KWH], kwh[minutes, SOILED_KWH, None] * _RATIOS])
    excess = np.maximum(powers - limit_kw[minutes, None] / 60, 0)
    excess = excess[:, : 2 + np.flatnonzero(excess.any(axis=0)).max(initial=0)]
    weights = np.array([np.ones(len(minutes)), price[minutes]])
    before, after = (weights * is_in @ excess for is_in in (minutes < last_wash, minutes >= last_wash))
    return Clipping(float(limit_kw[-1]), before.round(6).tolist() if last_wash else [], after.round(6).tolist())


def clipped_in_recorded(table: list[list[float]], ratio: float) -> tuple[float, float, float, float]:
    """The four energy columns that are clipped in one part of a day. The soiled ones are at `ratio`."""
    if not table:
        return 0.0, 0.0, 0.0, 0.0
    kwh, money = table
    if math.isnan(ratio):
        return kwh[0], ratio, money[0], ratio
    # In plain floats: this runs for every day of the record, at every reading near the cost.
    place = min(max(1 + (_TOP_RATIO - ratio) / _STEP, 1), len(kwh) - 1)
    below = math.floor(place)
    above, share = math.ceil(place), place - below
    soiled_kwh = kwh[below] + share * (kwh[above] - kwh[below])
    return kwh[0], soiled_kwh, money[0], money[below] + share * (money[above] - money[below])


def clipped_in_estimated(kwh: Floats, limit_kwh: Floats, price: Floats) -> Floats:
    """The same for the hours that nobody recorded. Arrays are stretches by hours; `kwh` also by clean and soiled."""
    excess = np.maximum(kwh - limit_kwh[:, :, None], 0)
    return np.hstack([excess.sum(axis=1), (excess * price[:, :, None]).sum(axis=1)])
