"""Each day's energy from a clean plant, which weighs the losses and prices the washes."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from sunwash.arrays import Floats
from sunwash.models import sun
from sunwash.studies.climate.weather.days import month_means
from sunwash.text import climate_study_warnings as text

CLEARNESS = 0.6  # the share of the light above the air that reaches the ground at a sunny site
DC_PERFORMANCE = 0.87  # what heat, reflection and wiring leave

_DIFFUSE_SHARE = 0.3
_ALBEDO = 0.2
_SOLAR_CONSTANT_KW_M2 = 1.361
_LEAST_DAYS = 30
_USUAL_DAILY_KWH_M2 = 5.0
_POLAR_NIGHT_KWH_M2 = 0.2  # under less modelled light, a day may really record none
_YEARLY_KWH_M2 = (300, 4000)

Source = Literal["energy_kwh", "poa", "ghi", "latitude", "none"]


class Sunshine(NamedTuple):
    kwh_per_kwp: Floats
    source: Source
    warnings: list[str]


def modelled_light(dates: pd.DatetimeIndex, latitude: float, tilt_deg: float) -> tuple[Floats, Floats]:
    """kWh/m² a day on the ground, and on modules that face the equator: Liu and Jordan's isotropic sky."""
    day_of_year = dates.day_of_year.to_numpy()
    declination = sun.declination(day_of_year - 1, 365)
    above_air_kw_m2 = _SOLAR_CONSTANT_KW_M2 * (1 + 0.033 * np.cos(2 * np.pi * day_of_year / 365))
    place, tilt = np.radians(latitude), np.radians(tilt_deg)

    def light(parallel: float) -> Floats:
        sunset = np.minimum(sun.sunset_hour_angle(place, declination), sun.sunset_hour_angle(parallel, declination))
        return np.asarray(CLEARNESS * 24 / np.pi * above_air_kw_m2 * sun.daily_incidence(parallel, declination, sunset))

    # A tilted module lies parallel to the ground that many degrees nearer the equator.
    flat, beam = light(place), (1 - _DIFFUSE_SHARE) * light(place - np.copysign(tilt, place))
    return flat, beam + flat * (_DIFFUSE_SHARE * (1 + np.cos(tilt)) + _ALBEDO * (1 - np.cos(tilt))) / 2


def sunshine(
    days: pd.DataFrame, latitude: float | None, tilt_deg: float, inverter_efficiency: float, capacity_kwp: float | None
) -> Sunshine:
    """From the best source that the record has. Its gaps follow the modelled season, scaled month by month."""
    flat = tilted = np.full(len(days), _USUAL_DAILY_KWH_M2)
    if latitude is not None:
        flat, tilted = (
            np.maximum(each, 1e-3) for each in modelled_light(pd.DatetimeIndex(days.index), latitude, tilt_deg)
        )
    performance = DC_PERFORMANCE * inverter_efficiency
    energy = days["energy_kwh"]
    # Without a capacity only the shape of the energy matters.
    per_kwp = energy / (capacity_kwp or energy.mean() / tilted.mean())
    sources: dict[Source, pd.Series] = {
        "energy_kwh": per_kwp / performance,
        "poa": days["poa_kwh_m2"],
        "ghi": days["ghi_kwh_m2"] * tilted / flat,
    }
    warnings: list[str] = []
    for source, recorded in sources.items():
        is_outage = (recorded == 0) & (flat > _POLAR_NIGHT_KWH_M2)
        if is_outage.any():
            warnings.append(text.days_at_zero(source, int(is_outage.sum())))
        light = recorded.mask(is_outage)
        if light.count() < _LEAST_DAYS:
            continue
        filled = light.fillna(month_means(light / tilted) * tilted).to_numpy(float)
        if _YEARLY_KWH_M2[0] <= 365 * filled.mean() <= _YEARLY_KWH_M2[1]:
            if (months := pd.DatetimeIndex(light.dropna().index).month.nunique()) < 12:
                warnings.append(text.months_covered(source, months))
            return Sunshine(filled * performance, source, warnings)
        warnings.append(text.implausible_irradiation(source, 365 * filled.mean()))
    return Sunshine(tilted * performance, "none" if latitude is None else "latitude", warnings)
