import datetime as dt
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sunwash.errors import SunwashError
from sunwash.studies.climate.exposure import Threshold
from sunwash.studies.climate.performance import measured_soiling
from sunwash.studies.climate.periods import find_cleanings, fit_periods, undo_washes
from sunwash.studies.climate.study import Settings, run_study
from sunwash.studies.climate.summary import warnings_of
from tests.support.climates import days_of, dry_summers, hsu_example, pvlib_ratio, showers


def noisy(series, sigma=0.003):
    return series + np.random.default_rng(1).normal(0, sigma, len(series))


def flags(length, *rows):
    return np.isin(np.arange(length), rows)


@pytest.mark.slow
@pytest.mark.parametrize(("v_coarse", "v_fine"), [(0.012, 0), (0.02, 0.008)])
def test_the_fit_recovers_planted_velocities_and_threshold(v_coarse, v_fine):
    rows = showers()
    study = run_study(days_of(rows), noisy(pvlib_ratio(rows, 3, 30, v_coarse, v_fine)), Settings())
    assert study.threshold == Threshold(3, "day")
    assert study.model == (approx(v_coarse, rel=0.03), approx(v_fine, abs=0.0004))
    fits = {fit.name: fit for fit in study.calibration.fits}
    assert list(fits) == ["weather-unaware", "rain-dated", "rain-alone", "rain-and-dust"]
    noise = 0.003 * np.sqrt(2 / np.pi)
    assert [fits["rain-and-dust"].mae, fits["rain-and-dust"].mae_left_out] == approx([noise, noise], rel=0.1)
    assert max(fits["weather-unaware"].mae, fits["rain-dated"].mae) < 2 * noise < fits["rain-alone"].mae


@pytest.mark.slow
def test_the_fit_recovers_the_velocity_from_noon_readings_under_real_hourly_weather():
    rows = hsu_example()
    noons = pvlib_ratio(rows, 1, 30, 0.012, 0).at_time("12:00")
    study = run_study(days_of(rows, 3600), noisy(noons.set_axis(noons.index.normalize())), Settings())
    assert study.model == (approx(0.012, rel=0.05), approx(0, abs=0.0004))


@pytest.mark.slow
def test_fine_dust_never_settles_faster_than_coarse():
    rows = showers(1)
    model = run_study(days_of(rows), pvlib_ratio(rows, 1, 30, 0.002, 0.02), Settings()).calibration.fits[-1].model
    assert model.v_fine_m_s == approx(model.v_coarse_m_s)


@pytest.mark.slow
@pytest.mark.parametrize("opening_loss", [0, 0.1])
def test_a_station_that_starts_in_mid_drought_gives_the_true_rate(opening_loss):
    measured = pd.Series(1 - opening_loss - 0.002 * np.arange(55), pd.date_range("2002-07-10", periods=55))
    study = run_study(days_of(dry_summers()), measured, Settings())
    assert study.model.soiling_rate == approx(0.002, rel=0.01)
    assert [fit.mae for fit in study.calibration.fits] == approx([0, 0, 0], abs=1e-4)
    assert "the rain that cleans is a guess" in " ".join(warnings_of(study))


def test_a_wash_is_undone_until_the_next_rain():
    day = np.arange(70)
    measured = 1 - 0.002 * np.select([day < 30, day < 50], [day, day - 30], day - 50)
    assert undo_washes(measured, flags(70, 30), flags(70, 50)) == approx(1 - 0.002 * np.where(day < 50, day, day - 50))


@pytest.mark.slow
def test_a_wash_that_is_named_does_not_lower_the_fitted_rate():
    rows = dry_summers(2001, 2001)
    cleaned = (rows["rain"] > 0) | (rows.index == "2001-07-20")
    measured = noisy(1 - 0.002 * cleaned.groupby(cleaned.cumsum()).cumcount())
    named = run_study(days_of(rows), measured, Settings(washed=[dt.date(2001, 7, 20)]))
    assert named.model.soiling_rate == approx(0.002, rel=0.03)
    assert run_study(days_of(rows), measured, Settings()).model.soiling_rate < 0.0012
    with pytest.raises(SunwashError, match="lies outside the measured soiling"):
        run_study(days_of(rows), measured, Settings(washed=[dt.date(2003, 7, 20)]))


@pytest.mark.slow
def test_a_wash_of_heavy_dust_does_not_bias_the_velocities():
    rows = dry_summers(2001, 2001, start="03-01", dry_days=200).assign(pm10=120.0, pm2_5=0.0)
    measured = pvlib_ratio(rows.assign(rain=rows["rain"].mask(rows.index == "2001-06-01", 5)), 1, 30, 0.012, 0)
    study = run_study(days_of(rows), measured, Settings(washed=[dt.date(2001, 6, 1)]))
    assert study.ratio[study.years[0].span] == approx(pvlib_ratio(rows, 1, 30, 0.012, 0).to_numpy(), abs=0.001)


def test_cleanings_are_found_without_the_weather():
    day = np.arange(200)
    measured = noisy(1 - 0.002 * (day - np.select([day < 45, day < 130], [0, 45], 130)))
    assert np.flatnonzero(find_cleanings(measured)).tolist() == [45, 130]


def test_a_period_may_bend_and_a_short_or_poorly_fitted_one_is_flat():
    day = np.arange(40)
    bent = 1 - 0.001 * day - 0.003 * np.maximum(day - 20, 0)
    measured = np.concatenate([bent, 1 - 0.01 * day[:6], 0.99 + 0.01 * (-1) ** day])
    assert fit_periods(measured, flags(86, 40, 46)) == approx(np.concatenate([bent, np.ones(46)]))


def test_rain_after_the_noon_reading_does_not_flatten_the_next_period():
    measured = 1 - 0.002 * np.concatenate([np.arange(61), np.arange(1, 20)])
    assert fit_periods(measured, flags(80, 60))[60:] == approx(1 - 0.002 * np.arange(20))


@pytest.mark.slow
def test_soiling_that_the_weather_does_not_explain_is_called_a_poor_fit():
    rows = showers(1)
    study = run_study(days_of(rows), noisy(pd.Series(0.97, rows.index), 0.005), Settings())
    notes = " ".join(warnings_of(study))
    assert "a constant fits about as well" in notes
    assert re.search(r"typically 0.9(69|70|71)", notes)


@pytest.mark.parametrize("clock_error_h", [0, 11])
def test_the_performance_index_sees_through_heat_ageing_shade_and_a_bad_day(clock_error_h):
    times = pd.date_range("2001-01-01", periods=24 * 730, freq="h")
    day, hour = np.arange(len(times)) // 24, times.hour.to_numpy() + 0.5
    poa = np.maximum(1000 * np.cos((hour - 12) * np.pi / 12), 0)
    t_module = 45 + 20 * np.sin(2 * np.pi * day / 365)
    truth = 1 - 0.002 * np.maximum(day % 73 - 20, 0)
    power = 0.08 * poa * (1 - 0.004 * (t_module - 25)) * truth * 0.98 ** (day / 365)
    power *= np.where(abs(hour - 12) > 1, 0.7, 1) * np.where(day == 400, 0.6, 1)
    rows = pd.DataFrame({"power_kw": power, "poa": poa, "t_module": t_module}, times)
    index = measured_soiling(rows.shift(clock_error_h, freq="h"), 3600, -0.004)
    assert pd.Timestamp("2002-02-05") not in index.index
    assert len(index) > 700
    assert index.to_numpy() == approx(pd.Series(truth[::24], times[::24])[index.index].to_numpy(), abs=0.001)
