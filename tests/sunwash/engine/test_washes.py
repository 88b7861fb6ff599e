"""What a wash did, and withdrawing one. A point of soiling costs the test plant 8 a day."""

import pytest
from pytest import approx

from tests.support.live import Offline
from tests.support.plants import BOX, STATION, at, date, days_at, iso, make_site, press, station, zone_of


@pytest.fixture
def washed(tmp_path):
    stream = Offline(make_site(STATION, BOX, cost=100), tmp_path)
    stream.send(days_at(*[0.95] * 4))
    stream.crew("cleaned", id="job-7", time=iso(at(3, "18:00")))
    return stream


@pytest.mark.slow
def test_the_recovery_and_the_money_won_back_are_measured(washed):
    assert [wash["result"] for wash in washed.zone()["washes"]] == ["pending"]
    washed.send(days_at(0.995, 0.995, 0.995, first=4))
    (wash,) = washed.zone()["washes"]
    assert wash["result"] == "recovered"
    assert [wash[key] for key in ("ratio_before", "ratio_after", "daily_gain", "won_back")] == approx(
        [0.95, 0.995, 36, 108]
    )
    assert "from 95.0% to 99.5%" in wash["message"]


@pytest.mark.slow
def test_a_wash_that_changed_nothing_is_reported_after_two_days(washed):
    results = []
    for day in (4, 5):
        washed.send([station(day, 0.951)])
        results.append(washed.zone()["washes"][0]["result"])
    assert results == ["pending", "no_change"]
    assert "--undo" in washed.zone()["washes"][0]["message"]


def test_washing_clean_glass_has_its_own_result():
    zone = zone_of(make_site(STATION | {"clean_ratio": 1.0}), [*days_at(0.998, 0.998, 0.999), press(2, "07:00", 2)])
    assert [wash["result"] for wash in zone["washes"]] == ["was_clean"]


@pytest.mark.slow
@pytest.mark.parametrize("which", [{}, {"wash": "job-7"}, {"time": iso(at(3, "12:00"))}], ids=["last", "id", "time"])
def test_a_withdrawn_wash_brings_back_the_loss_and_the_same_alert(washed, which):
    (alert,) = washed.zone()["alerts"]
    assert alert["state"] == "resolved"
    assert washed.crew("withdraw", id="oops", **which).error is None
    washed.compact()
    washed.restart()
    zone = washed.zone()
    assert (zone["alerts"], zone["cleanings"], zone["loss_since_cleaning"]) == (
        [alert | {"state": "open"}],
        [],
        approx(160),
    )


def test_a_withdrawal_that_comes_twice_withdraws_one_wash(washed):
    washed.crew("cleaned", time=iso(at(1, "18:00")))
    for _ in range(2):
        washed.crew("withdraw", id="oops")
    assert washed.zone()["cleanings"] == [{"date": date(1), "kind": "manual"}]


@pytest.mark.slow
def test_a_wash_can_be_logged_again_after_all(washed):
    washed.crew("withdraw")
    for action in ("cleaned", "withdraw", "cleaned", "withdraw", "cleaned"):
        washed.crew(action, time=iso(at(2, "18:00")))
        assert len(washed.zone()["cleanings"]) == (action == "cleaned")


def test_the_alert_that_a_mistaken_wash_held_off_opens_when_it_is_withdrawn(tmp_path):
    stream = Offline(make_site(cost=100), tmp_path)
    stream.send([*days_at(0.95, 0.95, 0.95), press(1, "18:00", 2)])
    assert stream.alert_states() == []
    stream.crew("withdraw")
    assert (stream.alert_states(), stream.zone()["loss_since_cleaning"]) == (["open"], approx(120))


@pytest.mark.parametrize("which", [{"wash": "job-8"}, {"time": iso(at(0))}, {"scbs": ["b1"]}])
def test_a_wash_that_is_not_there_cannot_be_withdrawn(washed, which):
    assert "no wash" in washed.crew("withdraw", id=1, **which).error
    assert len(washed.zone()["cleanings"]) == 1
