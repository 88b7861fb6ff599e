"""A forecast as odds: trusted less with each day of lead, and never about the exact amount."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.economics.planner.inputs import Forecast, on_days
from sunwash.economics.planner.learning import Outlook
from sunwash.economics.planner.odds import split_shares
from sunwash.economics.planner.rain_cleaning import RainCleaning
from sunwash.economics.planner.tracking import WET_MM
from sunwash.local_days import DAY_S

# A forecast's skill is assumed here, and was not measured from a forecaster.
LONGEST_LEAD_DAYS = 10  # later days are taken to tell no more than the season's odds
_TRUST_TODAY = 0.9  # the weight of today's forecast against the season's odds, if it states no chance
_TRUST_KEPT_A_DAY = 0.9  # each day of lead multiplies that weight by this
_LOG_ERROR_TODAY = 0.5  # the standard deviation of the logarithm of today's amount: a factor of 1.6
_LOG_ERROR_A_DAY = 0.1  # what each day of lead adds to that
_AMOUNT_ERRORS = np.array([-1.47, -0.79, -0.37, 0.0, 0.37, 0.79, 1.47])  # sevenths of a normal distribution
# Dust settles at 0.4 cm/s, and a gram on a square metre takes 6 % of the irradiance, as in the HSU model.
_RATE_PER_UG_M3 = 1e-6 * 0.004 * DAY_S * 0.06


class ForecastDays(NamedTuple):
    """The outlook and the rain of the days from today that the forecast covers."""

    outlook: Outlook
    rain_mm: Floats
    chance: Floats  # of the forecast rain; 0 where there is none


def apply_forecast(
    usual: Outlook, rain_cleaning: RainCleaning, forecast: Forecast, today: dt.date
) -> ForecastDays | None:
    """The usual outlook, corrected by a forecast of rain and dust.

    Parameters
    ----------
    usual : Outlook
        From today, by the season alone.
    rain_cleaning : RainCleaning
        What each amount of rain takes off here.
    forecast : Forecast
        It may have been made on an earlier day.
    today : date
        The local day on which `usual` starts.

    Returns
    -------
    ForecastDays or None
        None if the forecast says nothing about the days to come.
    """
    age_days = (today - forecast.first_date).days
    days = min(len(forecast.rain_mm), LONGEST_LEAD_DAYS) - age_days
    if days <= 0 or days > len(usual.rate):
        return None
    rain_mm, stated, dust = (
        np.full(days, np.nan) if each is None else on_days(each, forecast.first_date, today, days)
        for each in (forecast.rain_mm, forecast.rain_chance, forecast.dust_ug_m3)
    )
    if np.isnan(rain_mm).all() and np.isnan(dust).all():
        return None
    usual = usual.between(0, days)
    lead = np.maximum(0, age_days + np.arange(days))
    trust = np.where(np.isnan(rain_mm), 0.0, _TRUST_TODAY * _TRUST_KEPT_A_DAY**lead)
    is_wet, is_stated = rain_mm >= WET_MM, ~np.isnan(stated)
    wet = (trust * is_wet)[:, None] + (1 - trust)[:, None] * usual.wet
    wet = np.where(is_stated[:, None], np.clip(stated, 0, 1)[:, None], wet)
    amounts_mm = rain_mm[:, None] * np.exp((_LOG_ERROR_TODAY + _LOG_ERROR_A_DAY * lead)[:, None] * _AMOUNT_ERRORS)
    shares = np.where(is_wet[:, None], split_shares(rain_cleaning.share(amounts_mm)).mean(axis=2).T, usual.shares)
    rate = np.fmax(usual.rate, _RATE_PER_UG_M3 * dust)
    return ForecastDays(usual._replace(rate=rate, wet=wet, shares=shares), rain_mm, wet[:, -1] * is_wet)
