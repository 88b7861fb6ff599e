import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from sunwash.soiling.extraction import NotEnoughData, extract, extract_group
from tests.support.soiled_series import Climate, f1, plant, tally


def sawtooth(day_count, washes=(), rate=0.002):
    days = np.arange(day_count)
    starts = np.array([0, *washes])
    return 1 - rate * (days - starts[np.searchsorted(starts, days, side="right") - 1])


def noisy(values, sd=0.003, seed=0):
    return values * (1 + np.random.default_rng(seed).normal(0, sd, np.shape(values)))


def flags(day_count, *days):
    return np.isin(np.arange(day_count), days)


def cleaning_days(extraction):
    return [cleaning.day for cleaning in extraction.cleanings]


def error(extraction, ratio):
    return np.abs(extraction.soiling_ratio - ratio).mean()


@pytest.mark.parametrize("scale", [0.85, 97, 1e-3])
def test_a_sawtooth_is_recovered_on_any_scale(scale):
    ratio = sawtooth(120, [30, 55, 95])
    found = extract(scale * noisy(ratio))
    assert cleaning_days(found) == [30, 55, 95]
    assert [cleaning.gain for cleaning in found.cleanings] == approx([0.058, 0.048, 0.078], abs=0.005)
    assert [period[:2] for period in found.periods] == [(0, 29), (30, 54), (55, 94), (95, 119)]
    assert found.soiling_rate == approx(0.002, rel=0.07)
    assert error(found, ratio) < 0.002
    assert found.clean_level == approx(scale, rel=0.005)


@pytest.mark.parametrize(
    ("days", "noise", "least_f1", "most_error"),
    [(182, 0.003, 0.9, 0.007), (182, 0.012, 0.85, 0.008), (1095, 0.003, 0.9, 0.008), (1095, 0.012, 0.8, 0.011)],
)
def test_planted_series_are_recovered(days, noise, least_f1, most_error):
    planted = [plant(Climate(days, noise), seed) for seed in range(500, 500 + 8000 // days)]
    pairs = [(extract(each.performance), each) for each in planted]
    assert f1(*sum(tally(cleaning_days(found), truth.gains) for found, truth in pairs)) >= least_f1
    assert np.mean([error(found, truth.ratio) for found, truth in pairs]) <= most_error
    assert 0.85 <= np.mean([(found.low <= truth.ratio) & (truth.ratio <= found.high) for found, truth in pairs]) <= 0.95


@pytest.mark.parametrize("climate", [Climate(182, 0.012), Climate(1095), Climate(365, 0.006, noise_memory=0.5)])
def test_season_ageing_and_outliers_are_not_dirt(climate):
    for seed in range(500, 505):
        found = extract(plant(replace(climate, rates=(0, 0), storms_a_year=0), seed).performance)
        assert found.cleanings == []
        assert found.soiling_ratio.mean() > 0.995


@pytest.mark.parametrize(("day_count", "cycle_days", "rate"), [(1095, 30, 0.002), (365, 14, 0.003), (182, 7, 0.006)])
def test_washes_on_a_fixed_schedule_are_not_all_taken_for_partial(day_count, cycle_days, rate):
    ratio = 1 - rate * (np.arange(day_count) % cycle_days)
    assert error(extract(noisy(ratio, 0.002)), ratio) < 0.002


@pytest.mark.parametrize(
    ("day_count", "cycle_days", "rate", "sd"),
    [(81, 10, 0.0115, 0), (41, 10, 0.0115, 0), (61, 5, 0.01, 0.002), (71, 7, 0.02, 0.002), (201, 10, 0.002, 0.003)],
)
def test_in_short_cycles_the_wash_day_is_clean(day_count, cycle_days, rate, sd):
    washes = range(cycle_days, day_count, cycle_days)
    found = extract(noisy(sawtooth(day_count, washes, rate), sd))
    assert cleaning_days(found) == list(washes)
    assert found.soiling_ratio[washes] == approx(1, abs=0.004)
    assert found.soiling_rate == approx(rate, rel=0.1)


def test_a_known_clean_level_counts_the_dirt_that_never_came_off():
    ratio = sawtooth(120, [60], rate=0.0005) - 0.03
    found = extract(100 * noisy(ratio), clean_level=100)
    assert error(found, ratio) < 0.002
    assert found.clean_level == approx(100)


def test_two_high_days_in_a_row_do_not_lift_the_clean_level():
    ratio = sawtooth(730, range(35, 730, 35))
    performance = noisy(ratio)
    performance[[250, 251]] = 1.07
    assert error(extract(performance), ratio) < 0.002


def test_a_constant_is_clean():
    found = extract(np.full(30, 0.6))
    assert (found.cleanings, found.soiling_rate) == ([], approx(0, abs=1e-5))
    assert found.soiling_ratio == approx(1, abs=0.001)


def test_a_partial_cleaning_leaves_dirt_and_a_dust_storm_adds_some():
    ratio = sawtooth(180, [30, 60, 90, 120, 150])
    ratio[60:90] -= 0.03
    ratio[105:120] -= 0.04
    found = extract(noisy(ratio))
    assert cleaning_days(found) == [30, 60, 90, 120, 150]
    assert found.soiling_ratio[[60, 110]] == approx([0.97, 0.92], abs=0.005)
    assert found.periods[3].soiling_rate == approx(0.002, rel=0.2)


@pytest.mark.parametrize(("depth", "end"), [(1.0, 80), (0.6, 80), (0.2, 75), (0.2, 100), (0.5, 150)])
def test_a_deep_drop_is_not_soiling_and_its_end_is_no_cleaning(depth, end):
    ratio = sawtooth(150, [30, 60], rate=0.001)
    performance = noisy(ratio)
    performance[70:end] *= 1 - depth
    found = extract(performance)
    assert cleaning_days(found) == [30, 60]
    assert error(found, ratio) < 0.01
    assert np.flatnonzero(found.faulty)[[0, -1]] == approx([70, end - 1], abs=3)


def test_a_winter_that_comes_and_goes_gradually_is_not_soiling():
    found = extract(noisy(np.interp(np.arange(365), [210, 228, 300, 315], [1, 0.57, 0.57, 1]), 0.01))
    assert found.cleanings == []
    assert found.soiling_ratio.min() > 0.98
    assert found.stale[225:300].all()


def test_the_gentle_shoulders_of_a_winter_are_not_soiling():
    shade = 0.43 / (1 + np.exp((np.abs(np.arange(365) - 260) - 50) / 6))
    found = extract(noisy(1 - shade, 0.004))
    assert found.cleanings == []
    assert found.soiling_ratio.min() > 0.99


def test_a_wash_on_the_day_of_a_repair_leaves_no_false_dirt():
    ratio = sawtooth(170, [30, 60, 100, 135])
    for seed in range(4):
        performance = noisy(ratio, 0.006, seed)
        performance[75:100] *= 0.86
        assert np.abs(extract(performance).soiling_ratio - ratio)[100:].mean() < 0.01


def test_low_first_days_of_a_clean_series_are_no_dirt_that_was_washed():
    performance = noisy(np.ones(182), 0.012)
    performance[:3] *= 0.94
    assert extract(performance).cleanings == []


def test_a_record_that_starts_under_snow():
    performance = noisy(sawtooth(90, [50]))
    performance[:10] *= 0.4
    assert cleaning_days(extract(performance)) == [50]


def test_sentinels_are_not_the_clean_level():
    ratio = sawtooth(90, [45])
    performance = noisy(ratio)
    performance[20:24], performance[60:63] = 9999, -9999
    assert error(extract(performance), ratio) < 0.003


def test_steps_at_breaks_are_neither_soiling_nor_cleanings():
    ratio = sawtooth(150, [30, 70, 120])
    performance = noisy(ratio)
    performance[50:95] *= 0.95
    found = extract(performance, breaks=flags(150, 50, 95))
    assert cleaning_days(found) == [30, 70, 120]
    assert error(found, ratio) < 0.003
    assert found.clean_level[[40, 60, 100]] == approx([1, 0.95, 1], abs=0.005)


@pytest.mark.parametrize("days_since", [2, 3])
def test_a_fresh_cleaning_is_seen(days_since):
    found = extract(noisy(sawtooth(30 + days_since, [30])))
    assert cleaning_days(found) == [30]
    assert found.soiling_ratio[-1] > 0.99


@pytest.mark.parametrize("last", [1.0, 0.88, 0.3])
def test_a_lone_last_day_moves_nothing(last):
    found = extract(np.r_[noisy(sawtooth(30)), last])
    assert found.cleanings == []
    assert found.soiling_ratio[-1] == approx(0.94, abs=0.006)


def test_a_log_is_believed_where_the_series_bears_it_out():
    found = extract(noisy(sawtooth(61, [30, 60])), logged=flags(61, 15, 45, 60))
    assert cleaning_days(found) == [30, 60]


@pytest.mark.filterwarnings("error")
def test_a_weekly_wash_and_a_weekly_storm_are_told_apart():
    weekday = np.arange(730) % 7
    ratio = 1 - 0.04 * (weekday >= 2)
    found = extract(noisy(ratio, 0.002), logged=weekday == 0)
    assert cleaning_days(found) == list(range(7, 730, 7))
    assert error(found, ratio) < 0.003


def test_rain_helps_to_find_cleanings_in_noise():
    tallies = np.zeros((2, 3))
    for seed in range(10):
        truth = plant(Climate(noise=0.02), seed)
        for row, rain_mm in enumerate([None, 8.0 * flags(182, *truth.gains)]):
            tallies[row] += tally(cleaning_days(extract(truth.performance, rain_mm=rain_mm)), truth.gains)
    assert f1(*tallies[1]) > f1(*tallies[0]) + 0.1


@pytest.mark.parametrize("day_count", [21, 56])
def test_before_any_cleaning_the_first_day_is_clean(day_count):
    ratio = sawtooth(day_count)
    found = extract(noisy(ratio))
    assert found.cleanings == []
    assert found.soiling_ratio == approx(ratio, abs=0.008)


def test_a_wet_spell_is_one_cleaning_and_no_part_of_the_dry_slope():
    ratio = np.r_[sawtooth(20, rate=0.003), np.ones(10)]
    found = extract(noisy(ratio, 0.002), rain_mm=np.r_[np.zeros(20), np.full(10, 6.0)])
    assert cleaning_days(found) == [20]
    assert found.periods == [(0, 19, approx(0.003, rel=0.1))]
    assert found.soiling_ratio[20:].min() > 0.995


def test_lone_days_in_a_gap_make_no_cleaning_and_the_gap_is_stale():
    performance = noisy(sawtooth(55))
    performance[[30, 31, 32, 34, 35, 36, 38, 39]] = np.nan
    found = extract(performance)
    assert found.cleanings == []
    assert found.stale[34:37].all()
    assert not found.stale[:30].any()
    assert found.soiling_ratio[35] == approx(0.93, abs=0.006)


def test_days_far_outside_the_measurements_change_nothing_and_claim_little():
    ratio, blank = sawtooth(80, [30, 55]), np.full(200, np.nan)
    found = extract(np.r_[blank, noisy(ratio), blank])
    assert cleaning_days(found) == [230, 255]
    assert found.soiling_ratio[200:280] == approx(ratio, abs=0.005)
    assert found.soiling_rate == approx(0.002, rel=0.1)
    assert found.low[-1] < 0.9 < found.soiling_ratio[-1] < found.high[-1] == 1


def test_too_little_data_says_what_is_needed():
    with pytest.raises(NotEnoughData, match=r"^not enough data yet.* 12 days.* 4 more"):
        extract(np.r_[np.ones(8), np.full(30, np.nan)])


def test_the_thesis_cuts_at_the_extremes_and_ignores_a_spike():
    performance = sawtooth(60, [30])
    performance[29:33] = 0.942, 0.96, 0.98, 0.996
    performance[15] += 0.02
    found = extract(performance, method="thesis")
    assert found.periods == [(0, 29, approx(0.002)), (32, 59, approx(0.002))]
    assert found.cleanings == [(31, approx(0.996 - 0.942))]


def test_a_group_keeps_its_shared_soiling():
    ratios = np.array([sawtooth(150, [40, 70 + 3 * box, 125], rate=0.001) for box in range(8)])
    performance = noisy(ratios, 0.002) * noisy(np.ones(150), 0.012, seed=1)
    for box, found in enumerate(extract_group(performance)):
        # Shared noise still blurs the day of a shared cleaning.
        assert cleaning_days(found) == [approx(40, abs=1), 70 + 3 * box, approx(125, abs=1)]
        assert error(found, ratios[box]) < 0.005


@pytest.mark.slow
def test_a_group_loses_its_shared_noise():
    planted = [plant(Climate(), seed) for seed in range(500, 524)]
    ratios = [each.ratio for each in planted]
    performance = np.array([each.performance for each in planted]) * noisy(np.ones(182), 0.017, seed=1)
    assert sum(map(error, extract_group(performance), ratios)) < 0.9 * sum(
        map(error, map(extract, performance), ratios)
    )


def test_strangers_in_a_group_are_left_alone():
    performance = np.array([*(plant(Climate(), seed).performance for seed in range(6)), np.full(182, np.nan)])
    *together, empty = extract_group(performance)
    assert empty is None
    for series, found in zip(performance, together, strict=False):
        assert np.array_equal(found.soiling_ratio, extract(series).soiling_ratio)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.sampled_from([np.nan, 0, 1e-9, 0.5, 0.9, 0.97, 1, 1e9]), st.integers(1, 25)), max_size=12),
    st.sampled_from([0, 0.003, 0.1]),
    st.lists(st.integers(0, 100), max_size=5),
    st.sampled_from(["default", "thesis"]),
)
@pytest.mark.filterwarnings("error")
def test_any_series_gives_a_sound_result_or_none(runs, sd, marked, method):
    performance = noisy(np.array([value for value, length in runs for _ in range(length)], float), sd)
    marks = flags(len(performance), *marked)[None]
    (found,) = extract_group(performance[None], breaks=marks, logged=marks[:, ::-1], method=method)
    if found is not None:
        assert (
            np.diff([0 * found.low, found.low, found.soiling_ratio, found.high, 1 + 0 * found.low], axis=0) >= 0
        ).all()
        assert np.isfinite(found.clean_level).all()


def test_the_core_needs_no_pandas():
    check = "import sys, sunwash.soiling.extraction; sys.exit('pandas' in sys.modules or 'scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
