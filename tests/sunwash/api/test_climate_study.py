"""`sunwash.study_climate`, on years with 99 dry days from 1 June, each of which costs 0.2 % more.

The plant earns 500 a day when clean, so dry day n loses n. A wash on that day takes n off each of the 100 - n left.
"""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sunwash
from tests.support.climates import dry_summers, pvlib_ratio, showers
from tests.support.commands import invoke
from tests.support.plants import make_site, write_site
from tests.support.servers import sunwash_json

LOSS = 0.002 * 4950 / 365
YEAR = dry_summers(2001, 2001)
TABLES = ("days", "months", "years", "profile", "washes", "fits", "thresholds", "measured")


def ratio_since(cleaned):
    return 1 - 0.002 * cleaned.groupby(cleaned.cumsum()).cumcount()


def washed_station():
    """Measured in `YEAR`, with a wash on 20 July."""
    return ratio_since((YEAR["rain"] > 0) | (YEAR.index == "2001-07-20")).to_frame("soiling_ratio")


@pytest.fixture(scope="module")
def result():
    return sunwash.study_climate(dry_summers().assign(energy_kwh=5000), make_site(cost=500), soiling_rate=0.002)


@pytest.mark.slow
def test_the_tables_hold_the_planted_drought_and_its_washes(result):
    rain = dry_summers()["rain"]
    assert list(result.days.index) == list(rain.index)
    assert result.days.to_numpy() == approx(np.column_stack([rain, ratio_since(rain > 0), np.full(len(rain), 5)]))
    assert result.loss == approx(LOSS)
    assert result.years.loc["2002"].tolist() == approx([5 * 266, 0, LOSS, 0.802, "07-20", 0.002 * 2500 / 365])
    assert result.months.loc[6:8, "loss"].tolist() == approx([0.002 * 15.5, 0.002 * 46, 0.002 * 77])
    assert (len(result.profile), result.profile.loc["07-20"].tolist()) == (365, approx([0.9] * 3))
    assert result.washes.loc[3, "dates"] == ["06-25", "07-20", "08-14"]
    assert result.washes.loc[1:3, "net_gain"].tolist() == approx([2500 - 500, 3333 - 1000, 3750 - 1500])
    assert result.model.items() >= {"name": "rain-alone", "basis": "given", "soiling_rate": 0.002}.items()
    assert "loses 2.7 % of a typical year's energy, worth 4,950 USD" in result.answer
    assert "Rain of 1 mm in a day cleans fully" in result.assumptions[1]
    assert result.sources == ["the DataFrame: rain, energy_kwh; daily, 2001-01-01 to 2003-12-31"]
    assert result.warnings == ["3 years say little about the spread. Ten or more are better."]
    assert repr(result) == "<ClimateStudy of test: years=3, model=rain-alone, warnings=1>"


def hourly(frame):
    return frame.reindex(pd.date_range("2001-01-01", periods=8760, freq="h"), method="ffill") / 24


FORMS = {
    "a zone with summer time": lambda f: f.tz_localize("Europe/Madrid"),
    "periods": lambda f: f.to_period("D"),
    "index of dates": lambda f: f.set_axis(f.index.date),
    "date column, rows shuffled": lambda f: f.reset_index().sample(frac=1, random_state=0),
    "year, month and day": lambda f: f.assign(year=2001, month=f.index.month, day=f.index.day).reset_index(drop=True),
    "whole numbers, nullable": lambda f: f.convert_dtypes(),
    "a usual name, in inches": lambda f: (f / 25.4).set_axis(["Precipitation (in)"], axis=1),
    "hourly, in UTC": lambda f: hourly(f).tz_localize("UTC"),
    "an hourly half and a daily one": lambda f: [hourly(f)[:"2001-07-10"], f["2001-07-11":]],
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_a_frame_in_any_usual_form_gives_the_same_and_is_left_as_it_was(form):
    data = FORMS[form](YEAR.copy())
    result = sunwash.study_climate(data, soiling_rate=0.002)
    assert (result.loss, result.washes.loc[1, "dates"]) == (approx(LOSS), ["07-20"])
    assert repr(data) == repr(FORMS[form](YEAR.copy()))


def test_hours_in_another_zone_fall_on_the_sites_days():
    rain = hourly(YEAR).tz_localize("Asia/Tokyo").tz_convert("UTC")
    days = sunwash.study_climate(rain, make_site(timezone="Asia/Tokyo")).days
    assert days["rain_mm"].tolist() == approx(YEAR["rain"].tolist())


@pytest.mark.slow
def test_the_fit_recovers_what_pvlib_planted():
    weather = showers(1)
    planted = pvlib_ratio(weather, 3, 30, 0.012, 0.003)
    result = sunwash.study_climate([weather, planted.to_frame("Station 7")], columns={"soiling_ratio": "Station 7"})
    assert result.fits.loc["rain-and-dust", ["v_coarse_m_s", "v_fine_m_s"]].tolist() == approx([0.012, 0.003], rel=0.03)
    assert result.thresholds.set_index("rain_mm")["mae"].idxmin() == 3
    assert result.measured["measured"].to_dict() == approx(planted.to_dict())
    assert result.measured["rain_and_dust"].tolist() == approx(planted.tolist(), abs=0.001)
    assert result.measured.notna().all(axis=None)
    assert result.plot("fit").data[0].y == approx(planted.tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    "washed",
    [
        "2001-07-20",
        dt.date(2001, 7, 20),
        pd.Timestamp("2001-07-20 01:00", tz="Asia/Tokyo"),
        np.array(["2001-07-20"], "datetime64[D]"),
        pd.Series(pd.to_datetime(["2001-07-20"])),
    ],
    ids=lambda washed: type(washed).__name__,
)
def test_a_wash_may_be_given_as_any_kind_of_date(washed):
    result = sunwash.study_climate([YEAR, washed_station()], washed=washed)
    assert result.model["soiling_rate"] == approx(0.002, rel=0.01)
    assert result.measured["washes_undone"].tolist() == approx(ratio_since(YEAR["rain"] > 0).tolist())


@pytest.mark.slow
def test_a_path_a_frame_and_the_command_agree_with_every_option(tmp_path):
    config, path = write_site(tmp_path, cost=500), tmp_path / "weather.csv"
    sheet = washed_station().assign(wet=YEAR["rain"] / 25.4)
    sheet.to_csv(path, date_format="%d/%m/%Y")
    options = ["--column=rain=wet", "--unit=rain=in", "--date-order=day-first", "--washed=2001-07-20"]
    printed = sunwash_json("climate", path, "-c", config, *options, "--soiling-rate=0.003", "--yield=1800")
    arguments = {"columns": {"rain": "wet"}, "units": {"rain": "in"}, "date_order": "day-first"}
    arguments |= {"washed": ["2001-07-20"], "soiling_rate": np.float64(0.003), "yield_kwh_per_kwp": np.int64(1800)}
    assert sunwash.study_climate(str(path), str(config), **arguments).to_json() == printed
    result = sunwash.study_climate(sheet, config, **arguments)
    assert result.to_json() | {"sources": printed["sources"]} == printed
    assert result.days["energy_clean_kwh_per_kwp"].sum() == approx(1800)
    assert result.days["modelled_ratio"].min() == approx(1 - 99 * 0.003)


@pytest.mark.slow
def test_the_tables_have_every_key_of_the_json_and_keep_their_types_without_money_or_a_fit():
    full = sunwash.study_climate([dry_summers(), washed_station()], make_site(cost=500))
    bare = sunwash.study_climate(YEAR.assign(rain=5))
    assert (bare.fits.empty, bare.thresholds.empty, bare.measured.empty) == (True, True, True)
    assert bare.washes["net_gain"].isna().all()
    assert "Nothing to show" in bare.plot("fit").layout.title.text
    for name in TABLES:
        one, other = (getattr(each, name).reset_index() for each in (full, bare))
        assert list(one) == list(other)
        assert one.select_dtypes(["number", "datetime"]).dtypes.equals(
            other.select_dtypes(["number", "datetime"]).dtypes
        )
        if name in full.to_json():
            assert set(full.to_json()[name][0]) <= set(one)


def test_the_plots_show_the_study(result):
    shown = {trace.name: trace for trace in result.plot().data}
    assert (min(shown["Mean"].y), len(shown["Dates to wash"].x)) == (approx(0.802), 2)
    won_back, cost = result.plot("wash").data
    assert (max(won_back.y), won_back.x[np.argmax(won_back.y)][5:], cost.y) == (approx(2500), "07-20", (500, 500))
    assert result.plot("years").data[0].y == approx([LOSS] * 3)
    with pytest.raises(sunwash.SunwashError, match="Did you mean 'years'"):
        result.plot("year")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"data": YEAR[:200]}, "the DataFrame: rain is known on 200 days"),
        ({"data": [YEAR, YEAR.set_axis(["wet"], axis=1)]}, "DataFrame 2: no column gives rain"),
        ({"data": YEAR.reset_index(drop=True)}, "no time column"),
        ({"data": YEAR["rain"]}, "to_frame"),
        ({"data": None}, "data is a NoneType"),
        ({"site": {}}, "site is a dict"),
        ({"soiling_rate": "0.002"}, "soiling_rate is a str"),
        ({"soiling_rate": 0.2}, "Give a fraction"),
        ({"soiling_rate": np.nan}, "Give a fraction"),
        ({"yield_kwh_per_kwp": [1800]}, "yield_kwh_per_kwp is a list"),
        ({"yield_kwh_per_kwp": 0}, "kWh per kWp"),
        ({"washed": "05/07/2001"}, "'05/07/2001', which is not a date"),
        ({"washed": 20010705}, "not a date"),
        ({"washed": [pd.NaT]}, "NaT, which is not a date"),
        ({"washed": YEAR}, "washed is a DataFrame"),
        ({"washed": "2001-07-05"}, "there is none"),
        ({"columns": {"rain": "rian"}}, "Did you mean 'rain'"),
        ({"units": {"rain": 25.4}}, r"units\['rain'\] is 25.4"),
        ({"date_order": "DMY"}, "month-first, day-first"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(sunwash.SunwashError, match=words):
        sunwash.study_climate(**{"data": YEAR} | arguments)


def test_an_error_is_the_commands(tmp_path):
    YEAR[:200].to_csv(path := tmp_path / "rain.csv")
    for arguments, options in (({}, []), ({"soiling_rate": 0.2}, ["--soiling-rate", "0.2"])):
        with pytest.raises(sunwash.SunwashError) as refusal:
            sunwash.study_climate(path, **arguments)
        assert f"{refusal.value}\n" == invoke("climate", path, *options, cwd=tmp_path, exit_code=2).stderr
