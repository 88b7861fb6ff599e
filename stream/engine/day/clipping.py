"""Light that the inverters would clip anyway is no loss.

A day's ratio is revised long after its minutes are reduced, so what is clipped is kept for a range of ratios.
"""

import numpy as np

from stream.engine.day.summaries import CLEAN_KWH, PRICE, SOILED_KWH, Clipping, ZoneDay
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


def clipped_in(day: ZoneDay, ratio: float, estimated: Floats, missing_share: Floats, *, before_wash: bool) -> Floats:
    """The four energy columns that are clipped in one stretch of the day. The soiled ones are at `ratio`.

    `estimated` has the hours' energy that nobody recorded, which fills `missing_share` of each.
    """
    assert day.clipping is not None
    limit_kw, before, after = day.clipping
    rows = np.array(before if before_wash else after)
    clipped = np.zeros((2, 2))  # kWh and money, by clean and soiled
    if rows.size:
        clipped[:, 0] = rows[:, 0]
        clipped[:, 1] = [np.interp(-ratio, -_RATIOS[: len(row) - 1], row[1:]) for row in rows]
    excess = np.maximum(estimated[:, :2] * [1, ratio] - limit_kw * missing_share[:, None], 0)
    return np.asarray((clipped + np.array([excess.sum(axis=0), day.hours[:, PRICE] @ excess])).ravel(), float)
