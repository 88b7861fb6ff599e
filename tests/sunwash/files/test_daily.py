"""Which columns of a file are series, and whose its rows are."""

import pandas as pd
import pytest
from pytest import approx

from sunwash import SunwashError
from sunwash.api.extraction import extract_columns
from sunwash.files.daily import read_daily_series
from sunwash.files.names import content_of
from tests.support.files import saved
from tests.support.sunny_series import by_hour, sunny_days, true_loss

HEADERS = {
    "ratio": "SR|soiling_ratio|Soiling Ratio (%)|SoilingRatio1|DustIQ_1",
    "index": "pi|PR (%)|temp_corrected_pr|performance_index|normalized_energy|clearsky_pi|energy_per_insolation",
    "energy": "energy_kwh|E_Grid|PV(kWh)|AC Power|generated_kW|Yield (kWh/kWp)|Roof [MWh]|power_temp_corrected",
    "expected": "expected_kW|Modelled energy",
    "plane": "POA (W/m²)|irrad_poa_Wm2|H_poa|poa_global|poa_kwh|GlobInc|GTI",
    "insolation": "insolation|Irradiation|irradiance_mean|sun (kWh/m2)|Solar_kWhm2|Solar energy (MJ/m²)",
    "horizontal": "GHI|solar_radiation|Srad|horizontal_insolation|shortwave_radiation_sum",
    "weather": "wind_speed_ms|WS_ms_Avg|AirTC_Avg|temp_mod_C|T (°C)|T2M|RH|rel_hum|BP_mbar|pressure|pm2_5|PM10|dust|"
    "snow_depth|cloud_cover|DNI|poa_diffuse|clearsky_ghi|clearness_index|pyranometer_temp",
    "unknown": "east|007|inv1|string_A|pv|Roof (C)|RH roof|row_m2|Windhoek|Tempe|rear",
}


@pytest.mark.parametrize(("content", "headers"), HEADERS.items())
def test_a_header_says_what_its_column_holds(content, headers):
    assert [header for header in headers.split("|") if content_of(header) != content] == []


def test_the_insolation_nearest_the_plane_is_taken_and_the_other_weather_named(tmp_path):
    daily = read_daily_series(saved(tmp_path, "date,roof,ghi,poa,gti,wind\n2022-03-01,400,4,,5,3\n"), None)
    assert (list(daily.performance), daily.insolation.name) == (["roof"], "gti")
    assert "weather, by name: 'ghi', 'poa', 'wind'" in daily.warnings[0]


def test_a_row_of_units_tells_too(tmp_path):
    text = "TOA5,st\nTIMESTAMP,A,B,C\nTS,kWh,W/m^2,m/s\n,Tot,Avg,Avg\n2022-01-02 00:00:00,400,200,3\n"
    daily = read_daily_series(saved(tmp_path, text), None)
    assert (daily.contents, daily.insolation.name) == ({"A": "energy"}, "B")


def test_weather_alone_is_no_series(tmp_path):
    with pytest.raises(SunwashError, match=r"there is no series \(left out as weather, by name: 'wind'\)"):
        read_daily_series(saved(tmp_path, "date,wind,poa\n2022-03-01,3,5\n"), None)


@pytest.mark.parametrize(
    ("header", "names"), [("randid", ["R1", "R2"]), ("system", ["1", "2"]), ("where", ["north", "south"])]
)
def test_each_plant_of_a_long_table_has_its_own_sky(tmp_path, header, names):
    plants = {name: sunny_days(days, seed=days) for name, days in zip(names, (70, 130), strict=True)}
    hourly = {name: days[["energy", "insolation"]].apply(by_hour) for name, days in plants.items()}
    table = pd.concat(hourly, names=[header]).reset_index(header).sort_index(kind="stable")
    table["rain"] = 1.0 * ((table[header] == names[0]) & (table.index.strftime("%m-%d") == "01-31"))
    daily = read_daily_series(saved(tmp_path, table.to_csv()), None)
    assert ([given.rain_mm.sum() for given in daily.each()], daily.warnings) == ([24, 0], [])
    results = extract_columns(list(daily.each()), {}, None, "default")
    losses = {name: soiling.weighted_loss.value for name, soiling in results.items()}
    assert losses == approx({name: true_loss(days) for name, days in plants.items()}, abs=0.005)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("date,plant,a,b\n2022-03-01,x,1,2\n2022-03-01,y,3,4\n", ["x a", "x b", "y a", "y b"]),
        ("date,site,inverter,a\n2022-03-01,x,1,1\n2022-03-01,x,2,1\n2022-03-01,y,1,1\n", ["x 1", "x 2", "y 1"]),
        ("date,site,a\n2021-03-01,x,1\n2022-03-01,y,3\n", ["x", "y"]),
        ("date,system_id,a\n2022-03-01,4,1\n2022-03-02,4,3\n", ["a"]),
        ("date,plant,inverter\n2022-03-01,97,0.9\n2022-03-02,96,0.8\n", ["plant", "inverter"]),
        ("date,note,a\n2022-03-01,fine,1\n2022-03-02,wet,3\n", ["a"]),
    ],
)
def test_which_columns_name_a_plant(tmp_path, text, names):
    assert [given.series.name for given in read_daily_series(saved(tmp_path, text), None).each()] == names


def test_a_row_without_its_plant_is_dropped(tmp_path):
    daily = read_daily_series(saved(tmp_path, "date,plant,a\n2022-03-01,x,1\n2022-03-01,y,2\n2022-03-02,,3\n"), None)
    assert daily.performance["a"].tolist() == [1, 2]
    assert "1 rows name no plant and were dropped, first at line 4" in daily.warnings[0]
