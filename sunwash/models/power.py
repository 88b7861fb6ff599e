"""From light to energy and money: the PVWatts model, with soiling."""

import numpy as np
import numpy.typing as npt

from sunwash.arrays import Floats, zero_for_nan
from sunwash.models.station import STC_TEMP_C


def relative_power(poa: npt.ArrayLike, temp_c: npt.ArrayLike, power_temp_coeff: npt.ArrayLike) -> Floats:
    """A clean array's DC power over its rating. Negative light counts as none; NaN heat as 25 °C."""
    heat = 1 + np.asarray(power_temp_coeff) * zero_for_nan(np.asarray(temp_c, float) - STC_TEMP_C)
    return np.asarray(np.maximum(poa, 0.0) / 1000 * heat, float)


def energy_kwh(
    poa: npt.ArrayLike,
    temp_c: npt.ArrayLike,
    interval_s: float,
    *,
    capacity_kwp: float | Floats,
    inverter_efficiency: float | Floats,
    power_temp_coeff: float | Floats,
) -> Floats:
    """A clean plant's AC energy over each interval. A soiled one makes this times its soiling ratio."""
    return relative_power(poa, temp_c, power_temp_coeff) * capacity_kwp * inverter_efficiency * interval_s / 3600


def module_temp_c(t_air: Floats, poa: Floats) -> Floats:
    """Where none is measured: a module with the usual NOCT of 45 °C."""
    return np.asarray(t_air + np.maximum(poa, 0) * (45 - 20) / 800, float)
