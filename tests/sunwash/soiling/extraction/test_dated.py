"""The public API, in which days have dates."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sunwash


@pytest.fixture
def series():
    ratio = 1 - 0.002 * (np.arange(60) % 31)
    return pd.Series(
        ratio * np.random.default_rng(0).normal(1, 0.003, 60), pd.date_range("2022-03-01", periods=60), name="roof"
    )


def test_dates_may_be_untidy(series):
    series = series.drop(series.index[10:13])
    tidy = sunwash.extract_soiling(series).to_json()
    assert [cleaning["date"] for cleaning in tidy["cleanings"]] == ["2022-04-01"]
    assert (tidy["name"], len(tidy["days"]), tidy["periods"][0]["end"]) == ("roof", 60, "2022-03-31")
    assert json.loads(json.dumps(tidy, allow_nan=False)) == tidy
    for untidy in (
        pd.concat([series, series[:5]]).sample(frac=1, random_state=0),
        series.tz_localize("Europe/Madrid"),
        series.set_axis(series.index.date),
        series.set_axis(series.index.strftime("%Y-%m-%d")),
        series.to_period("D").astype("Float64"),
    ):
        assert sunwash.extract_soiling(untidy).to_json() == tidy


@pytest.mark.parametrize(
    "hint",
    [
        {"cleaning_log": ["2022-04-01"]},
        {"cleaning_log": pd.Series([False, True], pd.to_datetime(["2022-03-20", "2022-04-01"]))},
        {"cleaning_log": np.datetime64("2022-04-01")},
        {"cleaning_log": pd.Series([np.nan, True], pd.to_datetime(["2022-03-20", "2022-04-01"]))},
        {"rain": pd.Series(0.5, pd.date_range("2022-04-01", periods=6, freq="h"))},
    ],
)
def test_hints_come_with_dates(series, hint):
    assert sunwash.extract_soiling(series[:32]).cleanings == []
    assert sunwash.extract_soiling(series[:32], **hint).cleanings == [(dt.date(2022, 4, 1), approx(0.06, abs=0.01))]


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (pd.Series.to_frame, {}, "one pandas Series"),
        (lambda series: series.reset_index(drop=True), {}, "must be dates"),
        (lambda series: series.set_axis(series.index.strftime("%d/%m/%Y")), {}, "like 2022-08-31"),
        (lambda series: series.astype(str) + " %", {}, "must hold numbers"),
        (lambda series: series[:0], {}, "^not enough data yet"),
        (lambda series: series, {"method": "tesis"}, "Did you mean 'thesis'"),
    ],
)
def test_bad_input_is_explained(series, spoil, options, message):
    with pytest.raises(sunwash.SunwashError, match=message):
        sunwash.extract_soiling(spoil(series), **options)


@pytest.mark.parametrize("zone", ["Europe/Madrid", "UTC"])
def test_the_hour_that_comes_twice_rains_twice_and_a_repeated_row_once(series, zone):
    series = series[:20].set_axis(pd.date_range(end="2022-10-30", periods=20, tz="Europe/Madrid"))
    # Both are 02:30 in Madrid. It takes both showers to reach the 1 mm that makes a day wet.
    first, second = pd.to_datetime(["2022-10-30 00:30Z", "2022-10-30 01:30Z"]).tz_convert(zone)
    for times, last_dry_day in ([first, second], 29), ([first, first], 30):
        assert sunwash.extract_soiling(series, rain=pd.Series(0.5, times)).periods[-1].end.day == last_dry_day
