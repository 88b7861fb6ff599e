"""The figures of the PVSMS paper, through the public API."""

import doctest

import numpy as np
import pytest

import sunwash


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        ([(18, 0.30), (58, 0.20), (23, 0.29)], 0.24),
        ([(30, 0.25), (11, 0.11), (15, 0.16), (17, 0.15), (19, 0.10)], 0.17),
    ],
)
def test_rates_are_weighted_by_period_length(periods, expected):
    assert round(sunwash.soiling_rate(periods), 2) == expected


def test_no_period_gives_no_rate():
    assert sunwash.soiling_rate([]) is None
    assert sunwash.soiling_rate([(0, 0.002)]) is None


def test_a_period_without_a_rate_is_left_out():
    assert sunwash.soiling_rate([(10, 0.002), (30, np.nan)]) == pytest.approx(0.002)


def test_a_mean_ratio_is_weighted_by_irradiation():
    assert sunwash.weighted_soiling_ratio([0.9, 1.0, np.nan, 0.5], [8, 2, 5, np.nan]) == pytest.approx(0.92)
    assert sunwash.weighted_soiling_ratio([0.9], [0]) is None


def test_two_washes_earn_what_the_paper_says():
    gain = sunwash.net_revenue(19_834_590, 0.16, 2, 9460) - sunwash.net_revenue(19_589_230, 0.16, 0, 9460)
    assert gain == pytest.approx(20_337.60)


def test_an_hour_of_the_44_mwp_plant():
    plant = {"capacity_kwp": 44_000, "inverter_efficiency": 0.95, "power_temp_coeff": -0.0035}
    assert sunwash.energy_kwh(1000, 45, 3600, **plant) == pytest.approx(38_874)
    assert sunwash.energy_kwh(-5, 45, 3600, **plant) == 0
    assert sunwash.energy_kwh(1000, np.nan, 3600, **plant) == pytest.approx(41_800)


def test_each_current_is_corrected_by_its_own_temperature():
    ratio = sunwash.soiling_ratio(9.5, 10, t_soiled=55, t_clean=45, isc_temp_coeff=0.001, clean_ratio=1.01)
    assert ratio == pytest.approx(9.5 * 0.97 / (10 * 0.98) / 1.01)


def test_one_missing_temperature_corrects_neither_module():
    assert sunwash.soiling_ratio(9.5, 10, t_clean=65, isc_temp_coeff=0.001) == pytest.approx(0.95)


def test_darkness_gives_no_ratio():
    assert np.isnan(sunwash.soiling_ratio([0, 0.1], [0, -0.1])).all()


@pytest.mark.parametrize(
    "name",
    ["energy_kwh", "net_revenue", "soiling_rate", "soiling_ratio", "spectral_soiling_ratios", "weighted_soiling_ratio"],
)
def test_the_example_in_a_models_docstring_holds(name):
    (example,) = doctest.DocTestFinder().find(getattr(sunwash, name), globs={})
    result = doctest.DocTestRunner().run(example)
    assert (result.failed, result.attempted > 0) == (0, True)


def test_every_public_name_loads():
    assert all(callable(getattr(sunwash, name)) for name in sunwash.__all__)
