import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sunwash.site import Terms
from sunwash.site.prices import PricePeriod
from sunwash.site.weather import ModelSettings
from sunwash.studies.climate.study import Settings, run_study
from sunwash.studies.climate.summary import summarise
from sunwash.studies.climate.washes import best_dates, gain_of
from tests.support.climates import days_of, dry_summers, pvlib_ratio, showers


def summary_of(rows, cost=None, **settings):
    """1,000 kWp that earn 500 a day when clean."""
    terms = None if cost is None else Terms(1000, 0.95, -0.004, 0.1, cost, "EUR")
    return summarise(run_study(days_of(rows), None, Settings(terms=terms, **settings)))


@pytest.mark.slow
def test_one_drought_a_year_by_hand():
    summary = summary_of(dry_summers().assign(energy_kwh=5000), cost=500, soiling_rate=0.002)
    assert summary["revenue_loss"] == approx(500 * 0.002 * 99 * 100 / 2)
    assert summary["loss"] == approx(0.002 * 4950 / 365)
    months = [0] * 5 + [0.002 * 15.5, 0.002 * 46, 0.002 * 77, 0.002 * 96 * 7 / 30] + [0] * 3
    assert [month["loss"] for month in summary["months"]] == approx(months)
    one, two, three = summary["washes"][:3]
    # A wash on dry day n takes n days' dirt off the 100 − n that follow.
    assert (one["dates"], one["net_gain"], one["years_paid"]) == (["07-20"], approx(50 * 50 - 500), 3)
    assert (three["dates"], three["net_gain"]) == (["06-25", "07-20", "08-14"], approx(25 * (75 + 50 + 25) - 1500))
    assert (two["net_gain"], summary["washes_that_pay"]) == (approx(3333 - 1000), 2)


def test_prices_and_clipping_that_are_not_applied_are_named():
    terms = Terms(1000, 0.95, -0.004, 0.1, 1e6, "EUR", 800, (PricePeriod(price_per_kwh=0.2, months=(7,)),))
    notes = " ".join(summarise(run_study(days_of(dry_summers(2001, 2001)), None, Settings(terms=terms)))["warnings"])
    assert "[[economics.prices]] is not applied" in notes
    assert "ac_limit_kw is not modelled" in notes


def test_losses_are_weighted_by_irradiation():
    rows = dry_summers(2001, 2001)
    summary = summary_of(rows.assign(poa=np.where(rows["rain"] > 0, 100, 400)), soiling_rate=0.002)
    assert summary["loss"] == approx(4 * 0.002 * 4950 / (4 * 99 + 266))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "value"), [("poa", 250), ("energy_kwh", 5000)])
def test_a_year_of_a_dead_sensor_is_not_a_dark_year(name, value):
    rows = dry_summers()
    rows[name] = np.where(rows.index.year == 2002, 0, value)
    summary = summary_of(rows, soiling_rate=0.002)
    assert [year["loss"] for year in summary["years"]] == approx([0.002 * 4950 / 365] * 3)
    assert f"Days on which {name} is 0: 365" in summary["warnings"][0]


@pytest.mark.slow
def test_a_drought_over_the_new_year_is_washed_in_its_middle():
    summary = summary_of(dry_summers(2001, 2004, start="11-11")["2001-07-01":"2004-06-30"], soiling_rate=0.002)
    assert summary["washes"][0]["dates"] == ["12-30"]
    assert [year["year"] for year in summary["years"]] == ["2001/02", "2002/03", "2003/04"]
    assert summary["profile"][0] == {"date": "01-01"} | dict.fromkeys(("soiling_ratio", "low", "high"), approx(0.896))


@pytest.mark.slow
def test_a_year_is_not_used_to_choose_the_dates_that_it_scores():
    rows = pd.concat([dry_summers(2001, 2001, start="02-01"), dry_summers(2002, 2002, start="08-01")])
    summary = summary_of(rows.assign(energy_kwh=5000), cost=600, soiling_rate=0.002)
    one = summary["washes"][0]
    assert (one["gain"], one["gain_left_out"], one["net_gain"]) == (approx(0.002 * 2500 / 365 / 2), 0, -600)
    assert [year["best_date"] for year in summary["years"]] == ["03-22", "09-19"]
    assert summary["washes_that_pay"] == 0


@pytest.mark.slow
def test_a_missing_autumn_is_not_a_drought():
    rows = dry_summers(2001, 2012)
    summary = summary_of(rows.drop(pd.date_range("2005-09-08", "2005-12-01")), soiling_rate=0.002)
    assert summary["years_not_used"] == [{"year": "2005", "missing_days": 85}]
    assert summary["loss_high"] == approx(0.002 * 4950 / 365)


def test_the_gain_of_two_washes_is_what_pvlib_gives_for_rain_on_those_dates():
    rows = showers(1)
    rows.iloc[[0, -1], 0] = 5
    two = summary_of(rows)["washes"][1]
    washed = rows.assign(rain=rows["rain"].mask(rows.index.strftime("%m-%d").isin(two["dates"]), 5))
    assert two["gain"] == approx((pvlib_ratio(washed) - pvlib_ratio(rows)).mean())


def test_the_best_dates_are_those_of_an_exhaustive_search():
    gains = np.random.default_rng(0).random((12, 13)).cumsum(axis=1)
    for count, dates in zip(range(1, 5), best_dates(gains), strict=False):
        every = itertools.combinations(range(12), count)
        assert (len(set(dates)), gain_of(dates, gains)) == (count, approx(max(gain_of(each, gains) for each in every)))


@pytest.mark.parametrize(
    ("table", "name", "basis"),
    [
        ({}, "rain-and-dust", "default"),
        ({"soiling_rate": 0.001}, "rain-alone", "given"),
        ({"soiling_rate": 0.001, "v_coarse_m_s": 0.01}, "rain-and-dust", "given"),
    ],
)
def test_what_is_known_of_the_site_comes_before_a_default(table, name, basis):
    model = summary_of(showers(1), model=ModelSettings(**table))["model"]
    assert (model["name"], model["basis"]) == (name, basis)
