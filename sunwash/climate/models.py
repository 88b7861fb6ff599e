"""The two models that need only weather, and so can be run over years without a plant."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from sunwash.arrays import Flags, Floats, Ints
from sunwash.climate.weather.days import month_means
from sunwash.climate.weather.rain import Threshold, accumulate, in_grace, rain_cleans, share_kept
from sunwash.science.dust import hsu_mass_g_m2, hsu_ratio
from sunwash.site.weather import V_COARSE_M_S, V_FINE_M_S

# The defaults of pvlib.soiling.kimber.
SOILING_RATE = 0.0015
MOST_LOSS = 0.3


class Exposure(NamedTuple):
    """What each day has left on the glass, for a unit of each model's constants."""

    kept: Floats  # the share of the dirt that outlasts the day
    dry_days: Floats
    coarse: Floats  # g/m² at 1 m/s. NaN where the record has no dust at all.
    fine: Floats
    opening_share: Floats  # what is left of the dirt with which a measurement began
    opening_loss: float

    def on(self, rows: Ints) -> "Exposure":
        columns = (self.kept, self.dry_days, self.coarse, self.fine, self.opening_share)
        kept, dry_days, coarse, fine, share = (column[rows] for column in columns)
        return Exposure(kept, dry_days, coarse, fine, share, self.opening_loss)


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


class RainAlone(NamedTuple):
    """The loss grows at one rate from each rain."""

    soiling_rate: float = SOILING_RATE

    def dirt(self, exposure: Exposure) -> Floats:
        return self.soiling_rate * exposure.dry_days + exposure.opening_loss * exposure.opening_share

    def ratio(self, dirt: Floats) -> Floats:
        return 1 - np.minimum(dirt, MOST_LOSS)


class RainAndDust(NamedTuple):
    """Coarse and fine dust settle from the air, each at its own velocity."""

    v_coarse_m_s: float = V_COARSE_M_S
    v_fine_m_s: float = V_FINE_M_S

    def dirt(self, exposure: Exposure) -> Floats:
        opening = hsu_mass_g_m2(1 - min(exposure.opening_loss, MOST_LOSS)) * exposure.opening_share
        return self.v_coarse_m_s * exposure.coarse + self.v_fine_m_s * exposure.fine + opening

    def ratio(self, dirt: Floats) -> Floats:
        return hsu_ratio(dirt)


Model = RainAlone | RainAndDust


def name_of(model: Model) -> str:
    return "rain-alone" if isinstance(model, RainAlone) else "rain-and-dust"


def modelled_ratio(model: Model, exposure: Exposure) -> Floats:
    return model.ratio(model.dirt(exposure))
