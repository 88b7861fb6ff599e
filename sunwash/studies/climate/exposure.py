"""The two models that need only weather, and so can be run over years without a plant."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from sunwash.arrays import Flags, Floats
from sunwash.models.soiling import Exposure
from sunwash.studies.climate.weather.days import month_means
from sunwash.studies.climate.weather.rain import Threshold, accumulate, in_grace, rain_cleans, share_kept


class Opening(NamedTuple):
    """Measurement may begin on new glass in a drought, or on dirty glass. The earlier weather cannot tell."""

    row: int
    loss: float


def expose(
    days: pd.DataFrame,
    threshold: Threshold,
    tilt_deg: float,
    grace_days: int = 0,
    opening: Opening | None = None,
    washed: Flags | None = None,
) -> Exposure:
    """Runs the weather over the glass. A day of unknown dust takes its calendar month's mean."""
    kept = share_kept(days, threshold)
    if washed is not None:
        kept[washed] = 0
    settles: Floats = np.where(in_grace(rain_cleans(days, threshold), grace_days), 0.0, 1.0)
    coarse, fine = (days[name].fillna(month_means(days[name])).to_numpy(float) for name in ("coarse", "fine"))
    facing_up = settles * math.cos(math.radians(tilt_deg))
    opening_share = np.zeros(len(days))
    if opening:
        opening_share[opening.row :] = np.cumprod(kept[opening.row :])
        kept[opening.row] = 0  # the opening loss replaces what the earlier weather left
    dry_days, coarse, fine = (accumulate(each, kept) for each in (settles, coarse * facing_up, fine * facing_up))
    return Exposure(kept, dry_days, coarse, fine, opening_share, opening.loss if opening else 0)
