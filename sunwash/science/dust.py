"""Soiling from airborne dust: the HSU model of Coello and Boyle, doi:10.1109/JPHOTOV.2019.2919628."""

import math
from statistics import NormalDist

import numpy as np
import numpy.typing as npt

from sunwash.arrays import Floats
from sunwash.site.weather import V_COARSE_M_S, V_FINE_M_S

_G_PER_UG = 1e-6
_MOST_LOSS, _SCALE, _EXPONENT = 0.3437, 0.17, 0.8473
_erf = np.vectorize(math.erf, otypes=[float])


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
