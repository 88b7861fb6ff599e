"""Real daily rain, modelled soiling on it, and forecasts with a stated error."""

import datetime as dt
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib

from sunwash.economics.planner import Forecast

RATE = 0.0015
# By day of lead, from today: the share of wet days that are forecast wet, and the log error of their amounts.
HIT_RATES = np.array([0.85, 0.80, 0.72, 0.64, 0.55])
LOG_ERRORS = np.array([0.6, 0.7, 0.8, 0.9, 1.0])

# The share of the dirt that a day's rain takes off.
RAIN_CLEANING = {
    "gradual": lambda mm: np.where(mm >= 0.5, 1 - np.exp(-mm / 4), 0.0),
    "all at 1 mm": lambda mm: 1.0 * (mm >= 1),
    "all at 6 mm": lambda mm: 1.0 * (mm >= 6),
    "half at 1, all at 5 mm": lambda mm: 0.5 * (mm >= 1) + 0.5 * (mm >= 5),
    "weak": lambda mm: 0.7 * np.minimum(1, mm / 15),
}


class Place(NamedTuple):
    latitude: float
    rain_mm: pd.Series  # daily; NaN is missing


def _daily(values, dates):
    numbers = pd.to_numeric(values.astype(str).str.replace(",", ".").replace("Ip", "0"), errors="coerce")
    return pd.Series(numbers.to_numpy(), pd.DatetimeIndex(dates)).groupby(level=0).first().asfreq("D")


def seville(folder: Path):
    table = pd.read_csv(folder / "5783.CSV.gz", sep=";", encoding="latin-1", dtype=str)
    return Place(37.4, _daily(table["Prec."], pd.to_datetime(table["Año"] + "-" + table["Mes"] + "-" + table["Dia"])))


def maricopa(folder: Path):
    table = pd.read_csv(folder / "AZMET_Maricopa_ETo.wth", sep=r"\s+", skiprows=13)
    return Place(33.1, _daily(table["Rain"], pd.to_datetime(table["Year-DOY"], format="%Y-%j")))


def madrid(folder: Path):
    table = pd.read_csv(folder / "aemet_retiro.csv", dtype=str)
    return Place(40.4, _daily(table["prec"], pd.to_datetime(table["fecha"])))


def beijing(folder: Path):
    table = pd.read_csv(next(folder.glob("PRSA*")))
    dates = pd.to_datetime(table[["year", "month", "day"]])
    return Place(39.9, table["RAIN"].groupby(dates).sum(min_count=12).round(1).asfreq("D"))


def pvlib_year(name):
    """A year of hourly rain that pvlib ships."""
    path = Path(pvlib.__file__).parent / "data" / name
    if name.startswith("soiling"):
        hourly, latitude = pd.read_csv(path)["rain"], 33.0
    else:
        table, station = pvlib.iotools.read_tmy3(path)
        hourly, latitude = table["Lprecip depth (mm)"].clip(lower=0), station["latitude"]
    return Place(
        latitude, pd.Series(hourly.to_numpy(float).reshape(-1, 24).sum(axis=1), pd.date_range("2015", periods=365))
    )


def never_washed(rain_mm, rain_cleaning="gradual", rates=RATE):
    """The ratio of a module that starts clean. Unknown rain cleans nothing."""
    shares, dirt, ratios = RAIN_CLEANING[rain_cleaning](np.nan_to_num(rain_mm)), 0.0, [1.0]
    for share, rate in zip(shares[1:], np.broadcast_to(rates, shares.shape)[1:], strict=True):
        dirt = (dirt + rate) * (1 - share)
        ratios.append(1 - dirt)
    return np.array(ratios)


def uneven_rates(first_date: dt.date, days, seed=0):
    """RATE on average: 40 % more in summer, uneven by week and by day, and a fifth of it in about six storms a year."""
    random = np.random.default_rng(seed)
    season = 1 + 0.4 * np.cos(2 * np.pi * (first_date.timetuple().tm_yday + np.arange(days) - 200) / 365.25)
    spells = np.repeat(random.gamma(8, 1 / 8, days), 14)[:days]
    storms = (random.random(days) < 1 / 60) * random.exponential(60, days)
    return RATE * season * (0.8 * spells * random.gamma(3, 1 / 3, days) + 0.2 * storms)


def clean_energy(first_date: dt.date, rain_mm):
    """A mean of 1,000 kWh: a quarter more at midsummer, a quarter less at midwinter, and 40 % less on wet days."""
    day_of_year = first_date.timetuple().tm_yday + np.arange(len(rain_mm))
    energy = (1 + 0.25 * np.cos(2 * np.pi * (day_of_year - 172) / 365.25)) * np.where(rain_mm >= 1, 0.6, 1)
    return 1000 * energy / energy.mean()


def forecaster(first_date: dt.date, rain_mm, seed=0):
    """Five days from each morning, with no chances stated.

    A wet day that is missed at one lead is missed at the longer ones. There are as many false alarms as misses: each
    is rain from a nearby day, or from the same season of another year. Errors last from one forecast to the next.
    """
    random, leads = np.random.default_rng(seed), len(HIT_RATES)
    truth = np.append(np.nan_to_num(rain_mm), np.zeros(leads))
    days = np.arange(len(truth))
    is_hit = random.random((len(truth), 1)) < HIT_RATES
    away = np.where(random.random(len(truth)) < 0.5, random.choice([-2, -1, 1, 2], len(truth)), 365)
    by_lead = np.where(is_hit, truth[:, None], 0.0)
    for lead in range(leads):
        missed = days[~is_hit[:, lead]]
        np.add.at(by_lead[:, lead], (missed + away[missed]) % len(truth), truth[missed])
    by_lead *= np.exp(LOG_ERRORS * random.normal(size=(len(truth), 1)))
    ahead = np.arange(leads)
    return lambda day: Forecast(first_date + dt.timedelta(day), by_lead[day + ahead, ahead])


def perfect_forecaster(first_date: dt.date, rain_mm):
    def forecast_on(day):
        coming_mm = np.nan_to_num(rain_mm[day : day + len(HIT_RATES)])
        return Forecast(first_date + dt.timedelta(day), coming_mm, 1.0 * (coming_mm > 0))

    return forecast_on
