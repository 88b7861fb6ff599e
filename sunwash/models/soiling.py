"""Soiling from the weather alone: the Kimber and HSU models."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from sunwash.arrays import Floats, Ints
from sunwash.site.weather import V_COARSE_M_S, V_FINE_M_S

_G_PER_UG = 1e-6
_MOST_LOSS, _SCALE, _EXPONENT = 0.3437, 0.17, 0.8473
_erf = np.vectorize(math.erf, otypes=[float])

# The defaults of pvlib.soiling.kimber.
SOILING_RATE = 0.0015
MOST_LOSS = 0.3


def deposit_g_m2(
    pm2_5: npt.ArrayLike,
    pm10: npt.ArrayLike,
    interval_s: npt.ArrayLike,
    *,
    tilt_deg: float,
    v_coarse_m_s: float = V_COARSE_M_S,
    v_fine_m_s: float = V_FINE_M_S,
) -> Floats:
    """The dust that settles on the glass in each interval, from concentrations in µg/m³. NaN stays NaN."""
    fine = np.asarray(pm2_5, float)
    coarse = np.maximum(np.asarray(pm10, float) - fine, 0)  # two instruments may put PM2.5 above PM10
    flux_g_m2_s = (v_coarse_m_s * coarse + v_fine_m_s * fine) * _G_PER_UG
    return np.asarray(flux_g_m2_s * np.asarray(interval_s, float) * math.cos(math.radians(tilt_deg)), float)


def hsu_ratio(mass_g_m2: npt.ArrayLike) -> Floats:
    """The soiling ratio under this much dust. It is validated to 10 g/m², and never falls below 0.6563."""
    return np.asarray(1 - _MOST_LOSS * _erf(_SCALE * np.maximum(mass_g_m2, 0.0) ** _EXPONENT), float)


def hsu_mass_g_m2(ratio: float) -> float:
    """The dust that gives this ratio, which must be above 0.6563."""
    inverse_erf = NormalDist().inv_cdf((1 + max(1 - ratio, 0) / _MOST_LOSS) / 2) / math.sqrt(2)
    return math.pow(inverse_erf / _SCALE, 1 / _EXPONENT)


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


class Kimber(NamedTuple):
    """The loss grows at one rate from each rain."""

    soiling_rate: float = SOILING_RATE

    def dirt(self, exposure: Exposure) -> Floats:
        return self.soiling_rate * exposure.dry_days + exposure.opening_loss * exposure.opening_share

    def ratio(self, dirt: Floats) -> Floats:
        return 1 - np.minimum(dirt, MOST_LOSS)


class HSU(NamedTuple):
    """Coarse and fine dust settle from the air, each at its own velocity."""

    v_coarse_m_s: float = V_COARSE_M_S
    v_fine_m_s: float = V_FINE_M_S

    def dirt(self, exposure: Exposure) -> Floats:
        opening = hsu_mass_g_m2(1 - min(exposure.opening_loss, MOST_LOSS)) * exposure.opening_share
        return self.v_coarse_m_s * exposure.coarse + self.v_fine_m_s * exposure.fine + opening

    def ratio(self, dirt: Floats) -> Floats:
        return hsu_ratio(dirt)


Model = Kimber | HSU


def name_of(model: Model) -> str:
    return "rain-alone" if isinstance(model, Kimber) else "rain-and-dust"


def modelled_ratio(model: Model, exposure: Exposure) -> Floats:
    return model.ratio(model.dirt(exposure))
