"""Several sources in one zone, and what stands in when they fail. A point of soiling costs 8 a day."""

import math

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

from sunwash.engine.analysis import analyze
from tests.support.live import Offline
from tests.support.plants import (
    BOX,
    STATION,
    WEATHER,
    assert_same,
    at,
    column,
    date,
    days_at,
    make_site,
    merged,
    rows_of,
    steady,
    zone_of,
)

OPTICAL = {"id": "dq", "role": "optical"}
MATCHED = STATION | {"clean_ratio": 1.0}


def optical(*ratios, first=0):
    return [
        steady("dq", at(day, "08:00"), at(day, "16:00"), 600, soiling_ratio=r)
        for day, r in enumerate(ratios, first)
        if r
    ]


def weather(days, rain_on=None, first=0, **values):
    parts = []
    for day in range(first, first + days):
        hour = np.arange(24)
        rain_mm = np.where(hour == 3, (rain_on or {}).get(day, 0.0), 0.0)
        poa = np.where((hour >= 8) & (hour < 16), 1000.0, 0.0)
        parts.append(steady("met1", at(day), at(day + 1), 3600, **{"poa": poa, "rain": rain_mm} | values))
    return parts


def dusting(days, rate=0.003):
    return [1 - rate * day for day in range(days)]


def open_findings(report):
    return [(finding["device"], finding["kind"]) for finding in report["health"] if finding["until"] is None]


def test_sensors_are_combined_by_their_uncertainty():
    site = make_site(MATCHED | {"uncertainty": 0.01}, OPTICAL | {"uncertainty": 0.02})
    (day,) = zone_of(site, days_at(0.96) + optical(0.97))["days"]
    noise = 0.004 * math.sqrt(math.pi / 12)  # of a sensor that has no record yet
    weights = np.array([1 / (0.01**2 + noise**2), 1 / (0.02**2 + noise**2)])
    assert day["soiling_ratio"] == approx(weights @ [0.96, 0.97] / weights.sum())
    assert (day["source"], day["ratio_uncertainty"]) == ("station+optical", approx(weights.sum() ** -0.5))


def test_a_sensor_errs_alike_every_day_so_the_loss_is_no_surer_for_more_days():
    zone = zone_of(make_site(MATCHED | {"uncertainty": 0.02}), days_at(*[0.95] * 10))
    assert zone["loss_uncertainty"] == approx(10 * math.hypot(0.02 * 800, 0.05 * 40), rel=0.01)


def test_a_ratio_that_stands_unmeasured_grows_less_sure():
    zone = zone_of(make_site(MATCHED), [*days_at(0.97), *days_at(0.97, 0.97, 0.97, first=1, poa=300)])
    assert np.all(np.diff(column(zone, "ratio_uncertainty")) > 0)


def test_the_optical_sensor_takes_over_and_the_change_is_no_cleaning():
    parts = days_at(*[0.98] * 6) + optical(*[0.995] * 10) + weather(10)
    report = analyze(make_site(MATCHED, OPTICAL, WEATHER), merged(parts))
    (zone,) = report["zones"]
    assert column(zone, "source") == ["station+optical"] * 6 + ["optical"] * 4
    assert (zone["soiling_ratio"], zone["source"], zone["cleanings"]) == (approx(0.995), "optical", [])
    assert open_findings(report) == [("st1", "silent")]


@pytest.mark.slow
def test_a_sensor_that_falls_alone_is_left_out_and_calls_no_crew():
    site, truth = make_site(MATCHED, OPTICAL, WEATHER, cost=200), dusting(10, 0.001)
    faulty = [ratio - 0.08 * (day >= 5) for day, ratio in enumerate(truth)]
    for parts, blamed in ((days_at(*faulty) + optical(*truth), "st1"), (days_at(*truth) + optical(*faulty), "dq")):
        report = analyze(site, merged(parts + weather(10)))
        assert column(report["zones"][0], "soiling_ratio") == approx(truth)
        assert (report["zones"][0]["alerts"], open_findings(report)) == ([], [(blamed, "disagreement")])
    both = analyze(site, merged(days_at(*faulty) + optical(*faulty) + weather(10)))
    assert (len(both["zones"][0]["alerts"]), both["health"]) == (1, [])


@pytest.mark.slow
def test_two_outvote_one_that_reads_too_clean():
    site = make_site(MATCHED, MATCHED | {"id": "st2"}, OPTICAL)
    report = analyze(site, merged(days_at(*[1.0] * 20) + days_at(*dusting(20), device="st2") + optical(*dusting(20))))
    assert (report["zones"][0]["soiling_ratio"], open_findings(report)) == (approx(0.943), [("st1", "disagreement")])


@pytest.mark.parametrize(("pm10", "alerts", "findings"), [(30, 0, [("st1", "implausible")]), (900, 1, [])])
def test_a_steep_fall_needs_dust_in_the_air(pm10, alerts, findings):
    air = weather(6, pm10=30) + weather(1, first=6, pm10=pm10) + weather(4, first=7, pm10=30)
    ratios = [ratio - 0.08 * (day >= 7) for day, ratio in enumerate(dusting(11, 0.001))]
    report = analyze(make_site(MATCHED, WEATHER, cost=200), merged(days_at(*ratios) + air))
    assert (len(report["zones"][0]["alerts"]), open_findings(report)) == (alerts, findings)


@pytest.mark.slow
def test_with_a_rain_gauge_the_model_goes_on_at_the_measured_rate(tmp_path):
    site, parts = make_site(MATCHED, WEATHER, cost=300), days_at(*dusting(10)) + weather(22, {19: 12})
    zone = zone_of(site, parts)
    assert column(zone, "soiling_ratio") == approx([*dusting(19), *dusting(3)])
    assert column(zone, "source") == ["station"] * 10 + ["model"] * 12
    # 24 × (1 + 2 + ... + 15) / 10 is 288.
    assert [(alert["time"][:10], alert["state"]) for alert in zone["alerts"]] == [(date(16), "resolved")]
    assert zone["cleanings"] == [{"date": date(19), "kind": "natural"}]
    live = Offline(site, tmp_path)
    for row in np.array_split(rows_of(parts), 60):
        live.send_rows(list(row))
    assert_same(live.zone(), zone)


def test_without_one_a_dead_station_calls_no_crew():
    light = [steady("met1", at(day, "08:00"), at(day, "16:00"), 600, poa=1000) for day in range(20)]
    zone = zone_of(make_site(MATCHED, WEATHER, cost=200), days_at(0.97, 0.97) + light)
    assert (zone["loss_since_cleaning"], zone["alerts"]) == (approx(480), [])


def test_a_zone_with_rain_and_dust_alone_gets_a_modelled_ratio():
    site = make_site(WEATHER, model={"tilt_deg": 20, "v_coarse_m_s": 0.012, "v_fine_m_s": 0.001})
    report = analyze(site, merged(weather(30, {20: 8}, pm10=300, pm2_5=80)))
    hours = pd.date_range("2022-08-01 01:00", periods=480, freq="h")
    peer = pvlib.soiling.hsu(pd.Series(0.0, hours), 1, 20, 80e-6, 300e-6, depo_veloc={"2_5": 0.001, "10": 0.012})
    (zone,) = report["zones"]
    assert column(zone, "soiling_ratio")[:21] == approx([*peer.iloc[11::24], 1.0], abs=1e-6)
    assert (set(column(zone, "source")), zone["cleanings"]) == ({"model"}, [{"date": date(20), "kind": "natural"}])
    assert report["warnings"] == ["zone 'plant': the ratio is modelled from the weather, not measured"]


def test_rain_alone_needs_a_rate():
    assert "[model] soiling_rate" in analyze(make_site(WEATHER), merged(weather(3)))["warnings"][0]
    zone = zone_of(make_site(WEATHER, model={"soiling_rate": 0.002}), weather(3))
    assert column(zone, "soiling_ratio") == approx([0.999, 0.997, 0.995])


def test_a_cleaning_that_hides_in_an_outage_is_found():
    zone = zone_of(make_site(), days_at(*dusting(20), *[None] * 8, 0.985, 0.982, 0.979))
    assert zone["cleanings"] == [{"date": date(28), "kind": "natural"}]


def plant_with_boxes(station_ratios, days=45):
    """The truth loses 0.2 points a day, and is washed on day 15."""
    truth = [1 - 0.002 * (day if day < 15 else day - 15) for day in range(days)]
    sun = 1000 * np.sin(np.pi * (np.arange(16) + 0.5) / 16)
    parts = days_at(*station_ratios(truth), poa=sun, interval_s=1800)
    for day, ratio in enumerate(truth):
        span = at(day, "08:00"), at(day, "16:00"), 1800
        parts += [steady("met1", *span, poa=sun, t_module=25), steady("b1", *span, power_kw=0.097 * sun * ratio)]
    return truth, merged(parts)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("after_day_20", "kind"), [(lambda ratio: None, "silent"), (lambda ratio: ratio - 0.09, "disagreement")]
)
def test_the_boxes_take_over_from_a_station_that_fails(after_day_20, kind):
    site = make_site(MATCHED, WEATHER, BOX, cost=300)
    truth, readings = plant_with_boxes(lambda truth: [*truth[:20], *map(after_day_20, truth[20:])])
    report = analyze(site, readings)
    (zone,) = report["zones"]
    assert column(zone, "source") == ["station"] * 20 + ["boxes"] * 25
    assert column(zone, "soiling_ratio") == approx(truth, abs=0.002)
    assert open_findings(report) == [("st1", kind)]
    (sound_alert,) = analyze(site, plant_with_boxes(lambda truth: truth)[1])["zones"][0]["alerts"]
    assert [alert["time"][:10] for alert in zone["alerts"]] == [sound_alert["time"][:10]]


def test_rain_during_an_outage_calls_no_crew_on_the_first_morning_back():
    # It rained on day 14, and by day 23 the glass is nearly as dirty as when the logger stopped.
    zone = zone_of(make_site(cost=400), days_at(*dusting(12), *[None] * 11, *dusting(12)[9:]))
    assert (zone["alerts"], zone["cleanings"]) == ([], [{"date": date(23), "kind": "natural"}])
