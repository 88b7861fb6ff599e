"""Which days the rain cleans."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sunwash.arrays import Flags, Floats
from sunwash.site.weather import RainWindow
from sunwash.studies.climate.weather.days import is_rain_known, month_means

_ROUNDING_MM = 1e-6  # sixty tips of 0.1 mm add up to less than 6


class Threshold(NamedTuple):
    mm: float
    per: RainWindow


def has_hourly_rain(days: pd.DataFrame) -> bool:
    return bool(days["rain_peak_mm"][is_rain_known(days)].notna().mean() >= 0.95)


def rain_cleans(days: pd.DataFrame, threshold: Threshold) -> Flags:
    rain_mm = days["rain_mm" if threshold.per == "day" else "rain_peak_mm"].to_numpy(float)
    return np.asarray((rain_mm > 0) & (rain_mm >= threshold.mm - _ROUNDING_MM))


def share_kept(days: pd.DataFrame, threshold: Threshold) -> Floats:
    """The share of the dirt that outlasts each day: 0 in rain, 1 when dry, and the month's odds where unknown."""
    cleans = rain_cleans(days, threshold)
    known = is_rain_known(days) & (threshold.per == "day" or days["rain_peak_mm"].notna())
    kept = pd.Series(1.0 - cleans, days.index).where(known | cleans)
    return kept.fillna(month_means(kept)).to_numpy(float, copy=True)


def in_grace(cleans: Flags, grace_days: int) -> Flags:
    """The days of rain, and those after it on which damp ground gives no dust."""
    return np.convolve(cleans, np.ones(grace_days + 1))[: len(cleans)] > 0


def accumulate(deposits: Floats, kept: Floats) -> Floats:
    """The dirt on the glass on each day."""
    dirt, record = 0.0, []
    for deposit, share in zip(deposits.tolist(), kept.tolist(), strict=True):
        dirt = (dirt + deposit) * share
        record.append(dirt)
    return np.array(record)
