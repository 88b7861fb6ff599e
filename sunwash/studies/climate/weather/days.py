"""Weather at any step, reduced to local days."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sunwash.models.soiling import deposit_g_m2

DAY_S, HOUR_S = 86_400, 3_600
WEATHER_NAMES = ("rain", "pm2_5", "pm10", "poa", "ghi", "energy_kwh")

_RAIN = ["rain_mm", "rain_peak_mm", "rain_hours"]
_COLUMNS = [*_RAIN, "coarse", "fine", "poa_kwh_m2", "ghi_kwh_m2", "energy_kwh"]
_LEAST_RAIN_HOURS = 22
_LEAST_DUST_DAYS = 30


def weather_days(values: pd.DataFrame, interval_s: int) -> pd.DataFrame:
    """One row a day, from rows stamped with their start on the local clock. NaN is unknown.

    `rain_peak_mm` is the wettest clock hour's, and `rain_hours` the time for which the rain is known. `coarse` and
    `fine` are the g/m² that would settle on flat glass at 1 m/s.
    """
    values = values.reindex(columns=list(WEATHER_NAMES))
    times = pd.DatetimeIndex(values.index)
    dates, hours = times.normalize(), interval_s / HOUR_S
    rain = values["rain"].where(values["rain"] >= 0)
    days = pd.DataFrame({"rain_mm": rain.groupby(dates).sum(min_count=1)})
    days["rain_hours"] = rain.groupby(dates).count() * hours
    if interval_s <= HOUR_S:
        # Clock hours, unlike a sliding window, judge a storm alike at every step.
        hourly = rain if interval_s == HOUR_S else rain.groupby(times.floor("h")).sum(min_count=1)
        days["rain_peak_mm"] = hourly.groupby(pd.DatetimeIndex(hourly.index).normalize()).max()
    for name, (coarse, fine) in {"coarse": (1, 0), "fine": (0, 1)}.items():
        settled = deposit_g_m2(values["pm2_5"], values["pm10"], DAY_S, tilt_deg=0, v_coarse_m_s=coarse, v_fine_m_s=fine)
        days[name] = pd.Series(settled).groupby(dates).mean()
    for name in ("poa", "ghi"):
        days[f"{name}_kwh_m2"] = _whole_days(values[name].clip(lower=0) * hours / 1000, dates)
    days["energy_kwh"] = _whole_days(values["energy_kwh"], dates)
    return days.reindex(columns=_COLUMNS)


def _whole_days(amounts: pd.Series, dates: pd.DatetimeIndex) -> pd.Series:
    """Portals leave the night out, so a day is whole if it has about as many rows as its neighbours."""
    rows = amounts.groupby(dates).count()
    usual = rows.where(rows > 0).rolling(15, center=True, min_periods=1).median()
    return amounts.groupby(dates).sum().where(rows >= 0.9 * usual)


def merge_days(sources: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Every day from the first to the last. The earlier source wins, and a day's rain comes from one source."""
    stacked = pd.concat(sources)
    # A whole day's rain comes before a part of it, and that before none.
    rank = np.select([is_rain_known(stacked), stacked["rain_mm"].notna()], [0, 1], 2)
    rain = stacked[_RAIN].iloc[np.argsort(rank, kind="stable")]
    merged = rain[~rain.index.duplicated()].join(stacked.drop(columns=_RAIN).groupby(level=0).first())
    return merged.sort_index().asfreq("D")


def is_rain_known(days: pd.DataFrame) -> pd.Series:
    return days["rain_hours"] >= _LEAST_RAIN_HOURS


def has_dust(days: pd.DataFrame) -> bool:
    return days["coarse"].count() >= _LEAST_DUST_DAYS


def month_means(values: pd.Series) -> pd.Series:
    """For each day, the mean of its calendar month over all years, or else the mean of all."""
    return values.groupby(pd.DatetimeIndex(values.index).month).transform("mean").fillna(values.mean())
