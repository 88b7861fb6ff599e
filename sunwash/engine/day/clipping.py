"""Light that the inverters would clip anyway is no loss.

A day's ratio is revised long after its minutes are reduced, so what is clipped is kept for a range of ratios.
"""

from collections.abc import Sequence
from operator import getitem

import numpy as np

from sunwash.arrays import Floats
from sunwash.engine.day.summaries import CLEAN_KWH, CLEAN_MONEY, SOILED_KWH, SOILED_MONEY, Clipping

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


def clipped_in_recorded(tables: Sequence[list[list[float]]], ratio: Floats) -> Floats:
    """The four energy columns that are clipped, with a row for each table. The soiled ones are at its `ratio`."""
    clipped, rows = np.zeros((len(tables), 4)), np.flatnonzero(list(map(bool, tables)))
    tables, ratio = [table for table in tables if table], ratio[rows]
    last = np.array([len(kwh) - 1 for kwh, _ in tables], int)
    place = np.clip(np.nan_to_num(1 + (_TOP_RATIO - ratio) / _STEP), 1, last)
    below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
    share = np.where(np.isnan(ratio), np.nan, place - below)
    for unit, (clean, soiled) in enumerate([(CLEAN_KWH, SOILED_KWH), (CLEAN_MONEY, SOILED_MONEY)]):
        # Only the cells that are needed: an array of the whole tables takes longer to make.
        lines = [table[unit] for table in tables]
        low, high = (np.array(list(map(getitem, lines, cells.tolist()))) for cells in (below, above))
        clipped[rows, clean], clipped[rows, soiled] = [line[0] for line in lines], low + share * (high - low)
    return clipped


def clipped_in_estimated(kwh: Floats, limit_kwh: Floats, price: Floats) -> Floats:
    """The same for the hours that nobody recorded. Arrays are stretches by hours; `kwh` also by clean and soiled."""
    excess = np.maximum(kwh - limit_kwh[:, :, None], 0)
    return np.hstack([excess.sum(axis=1), (excess * price[:, :, None]).sum(axis=1)])
