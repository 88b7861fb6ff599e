"""When the alert opens. In full sun, each point of soiling costs the test plant 1 an hour."""

import pytest
from pytest import approx

from tests.support.live import Offline
from tests.support.plants import (
    BOX,
    STATION,
    WEATHER,
    at,
    date,
    days_at,
    iso,
    make_site,
    rows_of,
    station,
    steady,
    zone_of,
)


def alert_times(site, parts):
    return [alert["time"] for alert in zone_of(site, parts)["alerts"]]


@pytest.mark.parametrize(
    ("cost", "day", "clock", "loss"),
    [
        (1, 0, "10:29", 7.5),  # there is no ratio before the thirtieth valid minute
        (12.01, 0, "12:00", 12.05),
        (27.01, 1, "09:00", 27.05),  # the morning is priced at yesterday's 3 points...
        (35, 1, "10:29", 39),  # ...until today's 6 are known
        (54.01, 1, "13:00", 54.1),
    ],
)
def test_it_opens_on_the_very_reading_in_a_file_and_live(tmp_path, cost, day, clock, loss):
    site, parts = make_site(cost=cost), days_at(0.97, 0.94, 0.94)
    (alert,) = zone_of(site, parts)["alerts"]
    assert (alert["time"], alert["loss"]) == (iso(at(day, clock)), approx(loss))

    stream, rows = Offline(site, tmp_path), rows_of(parts)
    crossing = [row["time"] for row in rows].index(alert["time"])
    stream.send_rows(rows[:crossing])
    assert stream.alert_states() == []
    stream.send_rows([rows[crossing]])
    assert stream.zone()["alerts"] == [alert]


def test_a_coarse_reading_alerts_under_its_own_stamp():
    (alert,) = zone_of(make_site(cost=12.1), days_at(0.97, interval_s=900))["alerts"]
    assert (alert["time"], alert["loss"]) == (iso(at(0, "12:00")), approx(12.75))


def test_a_running_ratio_that_dips_opens_it_for_good():
    parts = [station(0, 0.96, end="11:00"), station(0, 0.999, "11:00")]
    zone = zone_of(make_site(cost=11.01), parts)
    assert zone["loss_since_cleaning"] < 11
    assert [(alert["time"], alert["state"]) for alert in zone["alerts"]] == [(iso(at(0, "10:45")), "open")]


def test_rain_in_the_night_calls_no_crew_to_clean_glass():
    dawn = station(1, 1.0, "07:00", "08:00", poa=10)
    assert alert_times(make_site(cost=40.001), [*days_at(0.95, 1.0), dawn]) == []


def test_measured_rain_holds_the_alert_until_todays_ratio_is_known():
    site, parts = make_site(STATION, WEATHER, cost=41.01), days_at(0.95, 0.95)
    tips = steady("met1", at(0, "22:00"), at(0, "22:10"), rain=0.1)
    assert alert_times(site, parts) == [iso(at(1, "08:12"))]
    assert alert_times(site, [*parts, tips]) == [iso(at(1, "10:29"))]


def test_rain_at_noon_calls_no_crew_either():
    parts = [station(0, 0.95), station(1, 0.95, end="13:00"), station(1, 1.0, "13:00"), station(2, 1.0)]
    assert alert_times(make_site(cost=66), parts) == []


def test_a_small_rise_to_clean_glass_on_a_noisy_station_calls_no_crew():
    ratios = [0.98 + 0.006 * (-1) ** day for day in range(12)]
    zone = zone_of(make_site(cost=192.5), days_at(*ratios, 0.995))
    assert (zone["cleanings"], zone["alerts"], zone["loss_since_cleaning"]) == ([], [], approx(196))


def test_each_cycle_has_one_alert():
    zone = zone_of(make_site(cost=50), days_at(0.95, 0.95, 1.0, 1.0, 1.0, 0.95, 0.95, 0.95))
    assert [(alert["time"][:10], alert["state"]) for alert in zone["alerts"]] == [
        (date(1), "resolved"),
        (date(6), "open"),
    ]


def test_with_steady_soiling_it_washes_at_the_optimal_interval():
    # sqrt(2 * 320 / (0.002 * 800)) is 20 days.
    zone = zone_of(make_site(cost=319.9), days_at(*(1 - 0.002 * (day + 0.5) for day in range(25))))
    assert zone["alerts"][0]["time"][:13] == f"{date(19)}T15"


@pytest.fixture
def alerted(tmp_path):
    stream = Offline(make_site(STATION, BOX, cost=50), tmp_path)
    stream.send(days_at(0.95, 0.95, 0.95))
    assert stream.alert_states() == ["open"]
    return stream


@pytest.mark.slow
def test_a_withdrawn_cleaning_brings_back_the_same_alert(alerted):
    before = alerted.zone()["alerts"]
    alerted.send([station(3, 1.0)])
    assert alerted.alert_states() == ["resolved"]
    alerted.send([station(4, 0.95)])
    assert alerted.zone()["alerts"] == before


@pytest.mark.slow
def test_the_crew_acknowledges_and_washes(alerted):
    alerted.crew("ack", by="Crew 2")
    alerted.restart()
    assert alerted.alert_states() == ["acknowledged"]
    alerted.crew("cleaned")
    assert (alerted.alert_states(), alerted.zone()["loss_since_cleaning"]) == (["resolved"], 0)
    assert len(alerted.zone()["days"]) == 3


@pytest.mark.slow
def test_an_ack_does_not_carry_over_to_the_next_alert(alerted):
    alerted.crew("ack")
    alerted.crew("cleaned", time=iso(at(2, "18:00")))
    alerted.send(days_at(0.95, 0.95, first=3))
    assert alerted.alert_states() == ["resolved", "open"]


@pytest.mark.slow
def test_a_wash_logged_late_resolves_the_alert_that_it_would_have_prevented(alerted):
    alerted.crew("cleaned", time=iso(at(1, "07:00")))
    assert alerted.zone()["loss_since_cleaning"] == approx(80)
    assert alerted.alert_states() == ["resolved", "open"]


def test_an_old_wash_that_changes_nothing_leaves_the_alert_open(alerted):
    alerted.crew("cleaned", time=iso(at(0, "07:00")))
    alerted.send([station(3, 0.95)])
    assert alerted.alert_states() == ["open"]


def test_washing_some_boxes_does_not_reset_the_zone(alerted):
    alerted.crew("cleaned", scbs=["b1"], time=iso(at(2, "18:00")))
    assert alerted.alert_states() == ["open"]


def test_a_message_with_an_id_takes_effect_once(alerted):
    replies = [alerted.crew("cleaned", id="job-7", time=iso(at(day, "18:00"))) for day in (1, 2)]
    assert [(reply.id, reply.error) for reply in replies] == [("job-7", None)] * 2
    assert alerted.zone()["cleanings"] == [{"date": date(1), "kind": "manual"}]


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"time": "2099-01-01T00:00:00Z"}, "future"), ({"scbs": ["b2"]}, "no box 'b2'"), ({"zone": "x"}, "no zone 'x'")],
)
def test_a_crew_message_that_cannot_be_true_is_answered_with_the_cause(alerted, fields, words):
    assert words in alerted.crew("cleaned", id=1, **fields).error
    assert alerted.alert_states() == ["open"]


def test_a_late_reading_can_open_the_alert_but_never_a_second(tmp_path):
    stream = Offline(make_site(cost=50), tmp_path)
    stream.send([station(3, 0.95)])
    for day, states in ((2, ["open"]), (1, ["open"]), (0, ["open"])):
        stream.send([station(day, 0.95)])
        assert stream.alert_states() == states
    assert stream.zone()["alerts"][0]["time"][:10] == date(3)


def test_morning_frost_calls_no_crew_but_a_dust_storm_does_on_its_second_day():
    frost = [station(2, 0.25, end="11:00"), station(2, 1.0, "11:00")]
    assert alert_times(make_site(cost=50), [*days_at(1.0, 1.0), *frost, station(3, 1.0)]) == []
    assert alert_times(make_site(cost=50), days_at(1.0, 1.0, 0.8, 0.8)) == [iso(at(3, "10:29"))]


@pytest.mark.slow
def test_an_alert_that_waits_for_a_backlog_is_judged_again_when_earlier_days_come(tmp_path):
    site, stream = make_site(cost=50), Offline(make_site(cost=50), tmp_path)
    for day in (3, 2, 1, 0):
        stream.send([station(day, 0.95)], backlog=day)
    assert stream.zone()["alerts"] == zone_of(site, days_at(*[0.95] * 4))["alerts"]


def test_a_malformed_crew_message_is_answered_too(alerted):
    assert "time" in alerted.crew("cleaned", id="job-7", time="2022-08-03T18:00").error
    assert alerted.crew("washed", id=8).id == 8
