import math

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

from sunwash.models.soiling import HSU, Kimber, deposit_g_m2, hsu_mass_g_m2, hsu_ratio, modelled_ratio
from sunwash.studies.climate.days import is_rain_known, merge_days, weather_days
from sunwash.studies.climate.energy import modelled_irradiation
from sunwash.studies.climate.exposure import Threshold, expose, rain_cleans
from tests.support.climates import days_of, hsu_example, pvlib_ratio


def rows_every(minutes, days, **values):
    return pd.DataFrame(values, pd.date_range("2022-01-01", periods=days * 1440 // minutes, freq=f"{minutes}min"))


def test_the_dust_model_agrees_with_pvlib_hour_by_hour():
    rows = hsu_example()
    assert (rows["pm2_5"] > rows["pm10"]).any()
    rained = rows["rain"] >= 1
    deposits = pd.Series(deposit_g_m2(rows["pm2_5"], rows["pm10"], 3600, tilt_deg=30), rows.index)
    mass = deposits.mask(rained, 0).groupby(rained.cumsum()).cumsum()
    expected = pvlib_ratio(rows)
    assert expected.min() < 0.9
    # pvlib drops the first row's dust, so the comparison starts at the first rain.
    assert hsu_ratio(mass)[rained.argmax() :] == approx(expected[rained.argmax() :].to_numpy(), abs=1e-9)


def test_the_daily_model_agrees_with_pvlib_on_days_and_nearly_on_hours():
    rows = hsu_example()
    daily = rows.resample("D").agg({"rain": "sum", "pm2_5": "mean", "pm10": "mean"})
    wet = int((daily["rain"] >= 1).argmax())
    ours = modelled_ratio(HSU(), expose(days_of(daily), Threshold(1, "day"), 30))
    assert ours[wet:] == approx(pvlib_ratio(daily)[wet:].to_numpy(), abs=1e-9)
    ours = modelled_ratio(HSU(), expose(days_of(rows, 3600), Threshold(1, "hour"), 30))
    assert ours == approx(pvlib_ratio(rows).resample("D").last().to_numpy(), abs=0.003)


@pytest.mark.parametrize("minutes", [1440, 60, 1])
@pytest.mark.parametrize(("pm2_5", "velocity_m_s"), [(0, 0.004), (50, 0.0009)])
def test_thirty_dry_days_match_a_hand_calculation(minutes, pm2_5, velocity_m_s):
    days = days_of(rows_every(minutes, 30, rain=0.0, pm10=50.0, pm2_5=pm2_5), 60 * minutes)
    mass_g_m2 = 50e-6 * velocity_m_s * 30 * 86_400 * 0.5  # cos 60°
    ratio = modelled_ratio(HSU(), expose(days, Threshold(1, "day"), 60))[-1]
    assert ratio == approx(1 - 0.3437 * math.erf(0.17 * mass_g_m2**0.8473))
    assert hsu_mass_g_m2(ratio) == approx(mass_g_m2)


@pytest.mark.parametrize("per", ["day", "hour"])
def test_sixty_tips_reach_a_threshold_of_6_mm_and_the_day_of_grace_stays_clean(per):
    rows = rows_every(1, 5, rain=0.0)
    rows.loc["2022-01-02 10:00":"2022-01-02 10:59", "rain"] = 0.1
    days = days_of(rows, 60)
    ratio = modelled_ratio(Kimber(0.01), expose(days, Threshold(6, per), 30, grace_days=1))
    assert ratio == approx([0.99, 1, 1, 0.99, 0.98])
    assert not rain_cleans(days, Threshold(6.1, per)).any()
    just_short_mm = np.cumsum([0.1] * 60)[-1]  # `sum` is exact from Python 3.12 on
    assert just_short_mm < 6
    assert rain_cleans(days.assign(rain_mm=just_short_mm, rain_peak_mm=just_short_mm), Threshold(6, per)).all()


@pytest.mark.parametrize("minutes", [1, 15, 60])
def test_a_storm_is_judged_alike_at_every_step_with_rows_missing(minutes):
    rows = rows_every(1, 3, rain=0.0)
    rows.loc["2022-01-01 14:00":"2022-01-01 14:29", "rain"] = 0.1  # a cloudburst of 3 mm
    rows.loc["2022-01-02 06:00":"2022-01-02 15:59", "rain"] = 0.01  # a drizzle of 6 mm
    rows.loc[["2022-01-03 02:59", "2022-01-03 09:00"], "rain"] = 1.5  # neighbours, once the rows between are gone
    rows = rows.resample(f"{minutes}min").sum()
    days = days_of(rows[(rows.index < "2022-01-03 03:00") | (rows.index >= "2022-01-03 09:00")], 60 * minutes)
    assert rain_cleans(days, Threshold(2, "hour")).tolist() == [True, False, False]
    assert rain_cleans(days, Threshold(5, "day")).tolist() == [False, True, False]
    assert is_rain_known(days).tolist() == [True, True, False]


def test_an_unknown_day_takes_the_chance_of_rain_of_its_month():
    rows = rows_every(1440, 5, rain=[5, 0, 0, np.nan, 0])
    assert expose(days_of(rows), Threshold(1, "day"), 30).dry_days == approx([0, 1, 2, 3 * 0.75, 3 * 0.75 + 1])


def test_a_gauge_comes_first_but_only_for_its_whole_days():
    gauge = rows_every(60, 2, rain=1.0)[:30]
    archive = rows_every(1440, 3, rain=7.0)
    assert merge_days([weather_days(gauge, 3600), weather_days(archive, 86_400)])["rain_mm"].tolist() == [24, 7, 7]


@pytest.mark.parametrize("latitude", [37, -24])
def test_the_modelled_season_follows_the_sun_of_pvlib(latitude):
    times = pd.date_range("2001-01-01 00:30", periods=8760, freq="h", tz="UTC")
    sun = pvlib.solarposition.ephemeris(times, latitude, 0)
    ghi = 0.6 * pvlib.irradiance.get_extra_radiation(times) * np.cos(np.radians(sun["zenith"])).clip(lower=0)
    dni = 0.7 * 0.6 * pvlib.irradiance.get_extra_radiation(times) * (sun["zenith"] < 90)
    facing = 180 if latitude > 0 else 0
    poa = pvlib.irradiance.get_total_irradiance(
        30, facing, sun["zenith"], sun["azimuth"], dni, ghi, 0.3 * ghi, albedo=0.2
    )
    dates = pd.date_range("2001-01-01", periods=365)
    for ours, theirs in zip(modelled_irradiation(dates, latitude, 30), (ghi, poa["poa_global"]), strict=True):
        assert ours == approx(theirs.resample("D").sum().to_numpy() / 1000, rel=0.04)
