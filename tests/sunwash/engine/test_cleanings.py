"""What resets the loss, and the soiling rate between resets."""

import numpy as np
import pytest
from pytest import approx

from tests.support.plants import STATION, WEATHER, column, date, days_at, make_site, press, rain, station, zone_of


def dusting(days, rate=0.003, start=1.0):
    return [start - rate * day for day in range(days)]


def test_a_recovery_above_99_percent_resets_the_loss():
    zone = zone_of(make_site(), days_at(0.97, 0.96, 0.995, 0.994))
    assert zone["cleanings"] == [{"date": date(2), "kind": "natural"}]
    assert column(zone, "loss_since_cleaning") == approx([24, 56, 4, 8.8])


def test_a_plant_that_is_merely_still_clean_keeps_accumulating():
    zone = zone_of(make_site(), days_at(0.998, 0.996, 0.997, 0.994))
    assert (zone["cleanings"], zone["loss_since_cleaning"]) == ([], approx(12))


def test_a_partial_recovery_ends_the_dry_period_but_not_the_loss():
    ratios = dusting(20) + dusting(10, start=0.98)
    zone = zone_of(make_site(), days_at(*ratios))
    assert zone["cleanings"] == []
    assert (zone["loss_since_cleaning"], zone["soiling_rate"]) == approx((800 * (30 - sum(ratios)), 0.003))


def test_a_lone_clean_day_is_acted_on_and_then_withdrawn():
    ratios = dusting(14)
    ratios[10] = 1.0
    assert zone_of(make_site(), days_at(*ratios[:11]))["loss_since_cleaning"] == 0
    zone = zone_of(make_site(), days_at(*ratios))
    assert zone["cleanings"] == []
    assert (zone["loss_since_cleaning"], zone["soiling_rate"]) == approx((800 * (14 - sum(ratios)), 0.003))


@pytest.mark.slow
def test_the_papers_three_periods_give_its_rate():
    ratios = dusting(18, 0.0030) + dusting(58, 0.0020) + dusting(23, 0.0029)
    zone = zone_of(make_site(), days_at(*ratios, interval_s=900))
    assert zone["soiling_rate"] == approx((18 * 0.0030 + 58 * 0.0020 + 23 * 0.0029) / 99)
    assert [cleaning["date"] for cleaning in zone["cleanings"]] == [date(18), date(76)]


def test_a_run_of_wet_days_is_one_cleaning_and_no_part_of_the_slope():
    showers = [rain(day, "03:00", 8) for day in range(20, 30)]
    zone = zone_of(make_site(STATION, WEATHER, cost=200), days_at(*dusting(20), 0.992, *[1.0] * 9) + showers)
    assert zone["cleanings"] == [{"date": date(20), "kind": "natural"}]
    assert zone["soiling_rate"] == approx(0.003)
    assert [alert["state"] for alert in zone["alerts"]] == ["resolved"]


def test_lone_days_between_gaps_invent_no_recovery():
    zone = zone_of(make_site(), days_at(*dusting(21), *[None, None, None, 0.94] * 3))
    assert zone["cleanings"] == []
    assert zone["soiling_ratio"] == approx(0.94)


def test_a_cleaning_under_cloud_is_dated_by_its_rain():
    dull = [station(day, 1.0, poa=200) for day in (2, 3)]
    zone = zone_of(make_site(STATION, WEATHER), [*days_at(0.95, 0.95, None, None, 1.0), *dull, rain(2, "01:00", 12)])
    assert zone["cleanings"] == [{"date": date(2), "kind": "natural"}]
    assert column(zone, "loss_since_cleaning") == approx([40, 80, 0, 0, 0])


def test_a_wash_at_noon_splits_the_day():
    parts = [station(0, 0.95), station(1, 0.94, end="12:00"), station(1, 0.998, "12:00"), press(1, "12:00", 2)]
    zone = zone_of(make_site(STATION | {"clean_ratio": 1.0}), parts)
    assert zone["cleanings"] == [{"date": date(1), "kind": "manual"}]
    day = zone["days"][1]
    assert (day["soiling_ratio"], day["revenue_loss"], day["loss_since_cleaning"]) == approx((0.998, 24.8, 0.8))


def test_no_ratio_is_filled_across_a_wash():
    parts = [station(0, 0.95), station(1, 0.95, poa=300), press(1, "18:00", 2), station(2, 1.0, poa=300)]
    zone = zone_of(make_site(), [*parts, station(3, 1.0)])
    assert column(zone, "revenue_loss") == approx([40, 12, 0, 0])


def test_cleaning_the_reference_or_maintenance_is_no_wash():
    zone = zone_of(make_site(), [*days_at(0.97, 0.97), press(1, "07:00", 1), press(1, "07:30", 3)])
    assert (zone["cleanings"], zone["loss_since_cleaning"]) == ([], approx(48))


def test_the_modules_mismatch_is_learned_when_both_are_clean():
    parts = [*days_at(*(1.02 * ratio for ratio in (0.97, 1.0, 0.99))), press(1, "07:00", 2)]
    assert column(zone_of(make_site(), parts), "soiling_ratio") == approx([0.97, 1.0, 0.99])
    assert zone_of(make_site(STATION | {"clean_ratio": 1.0}), parts)["soiling_ratio"] == approx(1.0098)


def test_after_an_evening_wash_the_mismatch_is_learned_less_a_nights_dust():
    ratios = [*dusting(10), 1 - 0.003 * 0.75]
    parts = [*days_at(*(0.98 * ratio for ratio in ratios)), press(9, "18:00", 2)]
    assert column(zone_of(make_site(), parts), "soiling_ratio") == approx(ratios)


def test_a_button_pressed_by_mistake_calibrates_nothing():
    assert zone_of(make_site(), [*days_at(0.92, 0.92), press(1, "07:00", 2)])["soiling_ratio"] == approx(0.92)


def test_a_reference_washed_weekly_is_corrected_back_over_the_week():
    days = np.arange(22)
    truth, reference = 1 - 0.003 * days, 1 - 0.003 * (days % 7)
    zone = zone_of(make_site(), days_at(*truth / reference) + [press(day, "07:00", 1) for day in (7, 14, 21)])
    assert column(zone, "soiling_ratio") == approx(truth, abs=2e-4)
    assert zone["soiling_rate"] == approx(0.003, rel=0.01)


@pytest.mark.parametrize("lone_ratio", [0.9, 0.6, 1.03])
def test_a_day_that_both_neighbours_contradict_costs_nothing(lone_ratio):
    ratios = dusting(14)
    zone = zone_of(make_site(), days_at(*ratios[:10], lone_ratio, *ratios[11:]))
    assert column(zone, "soiling_ratio") == approx(ratios)
    assert [day["date"] for day in zone["days"] if day["filled"]] == [date(10)]


def test_two_high_days_and_then_the_old_trend_are_no_cleaning():
    ratios = dusting(25)
    ratios[17:19] = 1.0, 0.997
    assert zone_of(make_site(), days_at(*ratios))["cleanings"] == []


@pytest.mark.parametrize("first_day", [0.96, 1.06])
@pytest.mark.parametrize("days", [6, 12])
def test_a_bad_day_after_both_cleaned_sets_no_mismatch(first_day, days):
    ratios = [0.99 * ratio for ratio in (first_day, *dusting(days)[1:])]
    zone = zone_of(make_site(), [*days_at(*ratios), press(0, "07:00", 2)])
    assert zone["soiling_ratio"] == approx(dusting(days)[-1])


def test_a_drizzle_does_not_hide_a_dusty_reference():
    days = np.arange(15)
    truth, reference = 1 - 0.003 * days, 1 - 0.003 * (days % 7)
    events = [part for day in (7, 14) for part in (press(day, "07:00", 1), rain(day - 2, "03:00", 1))]
    zone = zone_of(make_site(STATION, WEATHER), days_at(*truth / reference) + events)
    assert column(zone, "soiling_ratio") == approx(truth, abs=2e-4)


def test_a_button_pressed_hours_after_the_wash_is_one_cleaning():
    zone = zone_of(make_site(), [*days_at(0.95, 0.95, 1.0), press(2, "15:00", 2)])
    assert zone["cleanings"] == [{"date": date(2), "kind": "manual"}]
