"""The extraction on series that its model did not make. benchmarks/extraction.py measures the same on more of them."""

import pytest

from sunwash.soiling.extraction import extract
from tests.support.outside_series import errors_by_scenario
from tests.support.plants import shared_file
from tests.support.rainy_series import Site, clustered, on_real_rain, rain_records_in, score

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def records():
    return rain_records_in(shared_file("weather"))


def without_hints(planted):
    return score([extract(each.performance) for each in planted], planted)


@pytest.mark.parametrize(("noise", "least_f1", "most_error"), [(0.004, 0.92, 0.005), (0.012, 0.8, 0.008)])
def test_dust_that_real_rain_cleans_is_found_without_a_gauge(records, noise, least_f1, most_error):
    found = without_hints([on_real_rain(records, Site(noise=noise), seed) for seed in range(500, 540)])
    assert found.f1 >= least_f1
    assert found.error <= most_error
    assert abs(found.rate_bias) <= 0.1
    assert 0.85 <= found.coverage <= 0.95
    assert found.loss_coverage >= 0.85


# For a noisy half year the aim is 0.85. Sets of 200 series give 0.84 to 0.86, and the bound lies under them all.
@pytest.mark.parametrize(
    ("days", "noise", "least_f1", "most_error"),
    [(182, 0.004, 0.9, 0.007), (182, 0.012, 0.83, 0.008), (1095, 0.004, 0.9, 0.008), (1095, 0.012, 0.8, 0.011)],
)
def test_cleanings_that_come_close_together_are_found(days, noise, least_f1, most_error):
    found = without_hints([clustered(Site(days, noise), seed) for seed in range(500, 500 + 36_400 // days)])
    assert found.f1 >= least_f1
    assert found.error <= most_error


def test_where_noise_lasts_for_days_the_log_and_the_rain_are_the_evidence(records):
    site = Site(365, 0.018, noise_memory=0.7, wash_days=45)
    planted = [on_real_rain(records, site, seed) for seed in range(500, 520)]
    found = score([extract(each.performance, rain_mm=each.rain_mm, logged=each.logged) for each in planted], planted)
    assert found.f1 >= max(0.8, without_hints(planted).f1 + 0.1)
    assert found.error <= 0.008


def test_no_peer_is_over_five_per_cent_better_in_any_outside_scenario():
    errors = errors_by_scenario(shared_file("outside"))
    behind = errors[~(errors["sunwash"] <= 1.05 * errors.drop(columns="sunwash").min(axis=1))]
    assert len(errors) == 12
    assert behind.empty, behind
