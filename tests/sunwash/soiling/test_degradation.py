import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sunwash.soiling.degradation import year_on_year_rate
from sunwash.soiling.extraction import NotEnoughData


def ageing(days, random, memory_days=1):
    """It loses 0.8 % a year, under noise of 1 %."""
    noise = np.repeat(random.normal(1, 0.01, days), memory_days)[:days]
    return pd.Series(0.9 * (1 - 0.008 * np.arange(days) / 365) * noise, pd.date_range("2019-06-01", periods=days))


def test_the_rate_is_rdtools_own_over_gaps_and_a_leap_day():
    """The values are those of `degradation_year_on_year` in RdTools 3.2.1."""
    random = np.random.default_rng(7)
    series = ageing(1200, random)[random.random(1200) > 0.3]
    assert year_on_year_rate(series).value == approx(-0.007598122351391136)
    assert year_on_year_rate(series.asfreq("D")).value == approx(-0.007598122351391136)
    assert year_on_year_rate(series[::7]).value == approx(-0.008146698754416965)


def test_a_season_is_no_ageing():
    series = ageing(900, np.random.default_rng(0)) * (1 + 0.05 * np.sin(2 * np.pi * np.arange(900) / 365.25))
    assert year_on_year_rate(series).value == approx(-0.008, abs=0.0015)


@pytest.mark.parametrize("memory_days", [1, 20])
def test_the_interval_holds_the_rate_even_if_noise_lasts(memory_days):
    rates = [year_on_year_rate(ageing(730, np.random.default_rng(seed), memory_days)) for seed in range(150)]
    assert 0.84 < np.mean([low < -0.008 < high for _, low, high in rates]) < 0.98


def test_it_takes_two_years_that_overlap():
    series = ageing(730, np.random.default_rng(0))
    with pytest.raises(NotEnoughData, match="two years, and the record has 729 days"):
        year_on_year_rate(series[1:])
    for end_of_gap in "2020-12-01", "2021-02-01":
        with pytest.raises(NotEnoughData, match="a year before"):
            year_on_year_rate(series.mask((series.index >= "2020-01-01") & (series.index < end_of_gap)))
