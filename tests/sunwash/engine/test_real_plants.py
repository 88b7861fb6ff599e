"""Public plants. The Madrid recoveries are model-labelled."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from sunwash.engine.analysis import analyze
from sunwash.readings import Readings
from sunwash.screening import screen
from tests.support.plants import BOX, NOW_S, WEATHER, column, make_site, shared_file


def readings_of(device, times, timezone, interval_s, **columns):
    utc = pd.DatetimeIndex(times).tz_localize(timezone, ambiguous="NaT", nonexistent="NaT")
    time_s, has_time = utc.as_unit("s").asi8, utc.notna()
    values = {name: np.asarray(column, float)[has_time] for name, column in columns.items()}
    return Readings.of_device(device, time_s[has_time], interval_s, values)


def report_on(site, parts):
    return analyze(site, screen(Readings.join(parts), site, NOW_S)[0].merged().readings)


@pytest.mark.slow
def test_madrid():
    log = pd.concat(pd.read_parquet(shared_file(f"plant/madrid/solar_data_2022_{m:02}.parquet")) for m in range(1, 13))
    columns = {
        "s3": {"current": "I_DC(3(47596))", "voltage": "U_DC(3(47596))"},
        "s13": {"current": "I_DC(1(47597))", "voltage": "U_DC(1(47597))"},
        "tilt30": {"poa": "G_M1((47596))", "t_module": "T_M6((47597))"},
        "tilt5": {"poa": "G_M2((47596))", "t_air": "T_U0((47596))"},
        "dead": {"poa": "G_M3((47596))"},
    }
    parts = [
        readings_of(device, log["timestamp"], "Europe/Madrid", 300, **{q: log[header] for q, header in own.items()})
        for device, own in columns.items()
    ]
    boxes = BOX | {"id": "s3", "capacity_kwp": 1.332}, BOX | {"id": "s13", "capacity_kwp": 3.66}
    sensors = [WEATHER | {"id": name} for name in ("dead", "tilt30", "tilt5")]
    plant = {"capacity_kwp": 5, "power_temp_coeff": -0.0038}
    flat, soiling = report_on(make_site(*boxes, *sensors, timezone="Europe/Madrid", plant=plant), parts)["scbs"]
    assert (flat["sensor"], soiling["sensor"]) == ("tilt30", "tilt5")
    assert np.mean(column(flat, "soiling_ratio")) > 0.99
    found = [dt.date.fromisoformat(cleaning["date"]) for cleaning in soiling["cleanings"]]
    listed = [dt.date(2022, *day) for day in ((4, 13), (4, 24), (7, 5), (9, 12), (11, 21))]
    assert sum(any(abs((day - other).days) <= 4 for other in found) for day in listed) >= 4


@pytest.mark.slow
def test_the_indian_plants_two_weak_inverters_are_underperformers():
    power = pd.read_csv(shared_file("plant/india/Plant_1_Generation_Data.csv.zip"))
    sky = pd.read_csv(shared_file("plant/india/Plant_1_Weather_Sensor_Data.csv"))
    light = {"poa": 1000 * sky["IRRADIATION"], "t_module": sky["MODULE_TEMPERATURE"]}
    parts = [readings_of("met1", sky["DATE_TIME"], "Asia/Kolkata", 900, **light)]
    for name, own in power.groupby("SOURCE_KEY"):
        times = pd.to_datetime(own["DATE_TIME"], dayfirst=True)
        parts.append(readings_of(name, times, "Asia/Kolkata", 900, power_kw=own["DC_POWER"] / 10))
    boxes = [BOX | {"id": name, "capacity_kwp": 1500} for name in power["SOURCE_KEY"].unique()]
    report = report_on(make_site(*boxes, WEATHER, timezone="Asia/Kolkata", plant={"capacity_kwp": 33_000}), parts)
    weak = [box for box in report["scbs"] if box["underperformer"]]
    assert [box["id"] for box in weak] == ["1BY6WEcLGh8j5v7", "bvBOhCH3iADSZry"]
    assert min(np.mean(column(box, "soiling_ratio")) for box in weak) > 0.98


@pytest.mark.slow
def test_the_winter_of_pvops_r15_is_not_priced_as_soiling():
    log = pd.read_csv(shared_file("plant/pvops.csv")).query("randid == 'R15'")
    parts = [
        readings_of("b1", log["date"], "UTC", 3600, power_kw=log["generated_kW"]),
        readings_of("met1", log["date"], "UTC", 3600, poa=log["irrad_poa_Wm2"], t_module=log["temp_mod_C"]),
    ]
    report = report_on(make_site(BOX | {"capacity_kwp": 22_000}, WEATHER, plant={"capacity_kwp": 22_000}), parts)
    winter = [day for day in report["zones"][0]["days"] if "2018-12" <= day["date"] < "2019-03"]
    assert sum(day["energy_loss_kwh"] for day in winter) < 0.04 * sum(day["energy_clean_kwh"] for day in winter)
    assert "deep_drop" in [condition["kind"] for condition in report["scbs"][0]["conditions"]]
