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

LONGEST_LEAD_DAYS = 10
_TRUST_TODAY, _TRUST_KEPT_A_DAY = 0.9, 0.9
_AMOUNT_ERRORS = np.array([-1.47, -0.79, -0.37, 0.0, 0.37, 0.79, 1.47])  # sevenths of a normal distribution
_LOG_ERROR_TODAY, _LOG_ERROR_A_DAY = 0.5, 0.1
# Dust settles at 0.4 cm/s, and a gram on a square metre takes 6 % of the light, as in the rain-and-dust model.
_RATE_PER_UG_M3 = 1e-6 * 0.004 * 86_400 * 0.06


class Foreseen(NamedTuple):
    """For the days from today that the forecast covers."""

    outlook: Outlook
    rain_mm: Floats
    chance: Floats  # of the forecast rain; 0 where there is none


def foresee(usual: Outlook, rain_cleaning: RainCleaning, forecast: Forecast, today: dt.date) -> Foreseen | None:
    """`usual` starts today. None if the forecast says nothing about the days to come."""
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
    return Foreseen(usual._replace(rate=rate, wet=wet, shares=shares), rain_mm, wet[:, -1] * is_wet)
