"""Soiling from the weather alone: the Kimber and HSU models.

Both turn an `Exposure`, which is what the weather did, into dirt, and the dirt into a soiling ratio. The three steps of
HSU's physics come last, and also serve by themselves.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from sunwash.arrays import Floats, Ints
from sunwash.site.weather import V_COARSE_M_S, V_FINE_M_S

# Kimber's loss per dry day and largest loss, as fractions: the defaults of pvlib.soiling.kimber.
SOILING_RATE = 0.0015
MOST_LOSS = 0.3

# HSU's curve, ratio = 1 − 0.3437 · erf(0.17 · mass^0.8473), from Coello and Boyle.
_HSU_MAX_LOSS, _HSU_SCALE, _HSU_EXPONENT = 0.3437, 0.17, 0.8473
_G_PER_UG = 1e-6
_erf = np.vectorize(math.erf, otypes=[float])


class Exposure(NamedTuple):
    """What the weather has left on the glass by each day, before a model's parameters scale it.

    Attributes
    ----------
    kept : array
        The share of the dirt that the day's rain or wash leaves, from 0 to 1. [unitless]
    dry_days : array
        The days of soiling that are still on the glass. [days]
    coarse, fine : array
        The dust that would be on the glass at a settling velocity of 1 m/s. NaN if the record has no dust at all.
        [g/m² per m/s]
    opening_share : array
        What is left of the dirt with which the measurement began, from 0 to 1. [unitless]
    opening_loss : float
        The soiling loss when the measurement began. [unitless]
    """

    kept: Floats
    dry_days: Floats
    coarse: Floats
    fine: Floats
    opening_share: Floats
    opening_loss: float

    def on(self, rows: Ints) -> "Exposure":
        """The same for these days alone."""
        columns = (self.kept, self.dry_days, self.coarse, self.fine, self.opening_share)
        kept, dry_days, coarse, fine, share = (column[rows] for column in columns)
        return Exposure(kept, dry_days, coarse, fine, share, self.opening_loss)


class Kimber(NamedTuple):
    """The Kimber model: the loss grows at a constant rate from each cleaning, up to `MOST_LOSS`.

    Parameters
    ----------
    soiling_rate : float
        The ratio lost in a dry day. [1/day]

    References
    ----------
    .. [1] Kimber et al., The Effect of Soiling on Large Grid-Connected Photovoltaic Systems in California and the
       Southwest Region of the United States, 2006, doi:10.1109/WCPEC.2006.279690.
    """

    soiling_rate: float = SOILING_RATE

    def dirt(self, exposure: Exposure) -> Floats:
        """Each day's soiling loss as a fraction, before it is limited to `MOST_LOSS`."""
        return self.soiling_rate * exposure.dry_days + exposure.opening_loss * exposure.opening_share

    def ratio(self, dirt: Floats) -> Floats:
        """The soiling ratio for what `dirt` gives, from 0.7 to 1."""
        return 1 - np.minimum(dirt, MOST_LOSS)


class HSU(NamedTuple):
    """The HSU model: coarse and fine dust settle from the air, each at its own velocity.

    Parameters
    ----------
    v_coarse_m_s, v_fine_m_s : float
        The settling velocities of PM10 − PM2.5 and of PM2.5. The defaults are those of pvlib.soiling.hsu. [m/s]

    References
    ----------
    .. [1] Coello and Boyle, Simple Model for Predicting Time Series Soiling of Photovoltaic Panels,
       doi:10.1109/JPHOTOV.2019.2919628.
    """

    v_coarse_m_s: float = V_COARSE_M_S
    v_fine_m_s: float = V_FINE_M_S

    def dirt(self, exposure: Exposure) -> Floats:
        """The dust on the glass each day, in g/m²."""
        opening = hsu_mass_g_m2(1 - min(exposure.opening_loss, MOST_LOSS)) * exposure.opening_share
        return self.v_coarse_m_s * exposure.coarse + self.v_fine_m_s * exposure.fine + opening

    def ratio(self, dirt: Floats) -> Floats:
        """The soiling ratio for what `dirt` gives, from 0.6563 to 1."""
        return hsu_ratio(dirt)


Model = Kimber | HSU


def modelled_ratio(model: Model, exposure: Exposure) -> Floats:
    """Each day's soiling ratio by either model.

    Parameters
    ----------
    model : Kimber or HSU
        The model, with its parameters. Each class gives its source.
    exposure : Exposure
        What the weather has left on the glass.

    Returns
    -------
    array
        1 is clean. [unitless]
    """
    return model.ratio(model.dirt(exposure))


def name_of(model: Model) -> str:
    """The model's name in results: "rain-alone" for Kimber, and "rain-and-dust" for HSU."""
    return "rain-alone" if isinstance(model, Kimber) else "rain-and-dust"


def deposit_g_m2(
    pm2_5: npt.ArrayLike,
    pm10: npt.ArrayLike,
    interval_s: npt.ArrayLike,
    *,
    tilt_deg: float,
    v_coarse_m_s: float = V_COARSE_M_S,
    v_fine_m_s: float = V_FINE_M_S,
) -> Floats:
    """The dust that settles on the glass in each interval, by the HSU model.

    Parameters
    ----------
    pm2_5, pm10 : array-like
        Particulate matter under 2.5 µm and under 10 µm. [µg/m³]
    interval_s : array-like
        The time for which each value stands. [s]
    tilt_deg : float
        The modules' tilt from the horizontal, from 0 to 90. [°]
    v_coarse_m_s, v_fine_m_s : float
        The settling velocities of PM10 − PM2.5 and of PM2.5. [m/s]

    Returns
    -------
    array
        NaN where either concentration is NaN. [g/m²]

    References
    ----------
    .. [1] Coello and Boyle, Simple Model for Predicting Time Series Soiling of Photovoltaic Panels,
       doi:10.1109/JPHOTOV.2019.2919628.
    """
    fine = np.asarray(pm2_5, float)
    coarse = np.maximum(np.asarray(pm10, float) - fine, 0)  # two instruments may put PM2.5 above PM10
    flux_g_m2_s = (v_coarse_m_s * coarse + v_fine_m_s * fine) * _G_PER_UG
    return np.asarray(flux_g_m2_s * np.asarray(interval_s, float) * math.cos(math.radians(tilt_deg)), float)


def hsu_ratio(mass_g_m2: npt.ArrayLike) -> Floats:
    """The soiling ratio under a mass of dust, by the HSU model.

    Parameters
    ----------
    mass_g_m2 : array-like
        The dust on the glass. The model is validated up to 10. [g/m²]

    Returns
    -------
    array
        From 1 down to 0.6563. [unitless]

    References
    ----------
    .. [1] Coello and Boyle, Simple Model for Predicting Time Series Soiling of Photovoltaic Panels,
       doi:10.1109/JPHOTOV.2019.2919628.
    """
    return np.asarray(1 - _HSU_MAX_LOSS * _erf(_HSU_SCALE * np.maximum(mass_g_m2, 0.0) ** _HSU_EXPONENT), float)


def hsu_mass_g_m2(ratio: float) -> float:
    """The mass of dust that gives a soiling ratio: the inverse of `hsu_ratio`.

    Parameters
    ----------
    ratio : float
        It must be above 0.6563. Above 1 counts as clean. [unitless]

    Returns
    -------
    float
        [g/m²]

    References
    ----------
    .. [1] Coello and Boyle, Simple Model for Predicting Time Series Soiling of Photovoltaic Panels,
       doi:10.1109/JPHOTOV.2019.2919628.
    """
    inverse_erf = NormalDist().inv_cdf((1 + max(1 - ratio, 0) / _HSU_MAX_LOSS) / 2) / math.sqrt(2)
    return math.pow(inverse_erf / _HSU_SCALE, 1 / _HSU_EXPONENT)
