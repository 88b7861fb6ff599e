import datetime as dt
import sqlite3

import pytest
from pytest import approx

from sunwash import SunwashError
from sunwash_stream.journal import days as day_store
from tests.support.live import Offline
from tests.support.plants import (
    BOX,
    NOW_S,
    STATION,
    WEATHER,
    at,
    column,
    date,
    days_at,
    iso,
    make_site,
    station,
    steady,
)


def box_day(day, start="10:00", end="14:00", power_kw=90):
    hours = at(day, start), at(day, end)
    return [steady("b1", *hours, 300, power_kw=power_kw), steady("met1", *hours, 300, poa=1000, t_module=25)]


def stored(stream, query):
    return [row[0] for row in sqlite3.connect(stream.journal.path).execute(query)]


def test_a_new_price_applies_from_then_on_unless_recomputed(tmp_path):
    stream = Offline(make_site(), tmp_path)
    stream.send([station(0, 0.97), station(1, 0.97, end="12:00")])
    stream.compact()
    stream.restart(make_site(price=0.2))
    stream.send([station(1, 0.97, "12:00"), station(2, 0.97), station(-1, 0.97)])
    assert column(stream.zone(), "revenue_loss") == approx([24, 24, 12 + 24, 48])
    stream.compact()
    stream.restart(recompute=True)
    assert column(stream.zone(), "revenue_loss") == approx([48] * 4)


def test_recomputing_with_the_right_clean_ratio_withdraws_a_false_alert(tmp_path):
    stream = Offline(make_site(cost=30), tmp_path)
    stream.send(days_at(0.977, 0.977))
    assert stream.alert_states() == ["open"]
    stream.restart(make_site(STATION | {"clean_ratio": 0.977}, cost=30), recompute=True)
    stream.restart()
    assert (stream.alert_states(), stream.zone()["loss_since_cleaning"]) == (["resolved"], approx(0, abs=1e-6))


def test_a_device_added_later_brings_its_backlog(tmp_path):
    stream = Offline(make_site(WEATHER), tmp_path)
    stream.send([box_day(1)[1]])
    stream.restart(make_site(WEATHER, STATION, BOX))
    stream.send([station(0, 0.97), *box_day(0)])
    assert stream.zone()["days"][0]["revenue_loss"] == approx(24)
    assert stream.report()["scbs"][0]["days"][0]["efficiency"] == approx(0.9)


@pytest.mark.slow
def test_another_time_zone_needs_recompute_and_then_splits_the_days_again(tmp_path):
    parts = [station(day, 0.97, "20:00", "26:00") for day in range(3)] + box_day(0, "20:00", "26:00")
    wrong, right = (make_site(STATION, WEATHER, BOX, timezone=zone) for zone in ("UTC", "Pacific/Honolulu"))
    stream, fresh = Offline(wrong, tmp_path / "a"), Offline(right, tmp_path / "b")
    stream.send(parts)
    stream.compact()
    with pytest.raises(SunwashError, match="--recompute"):
        stream.restart(right)
    stream.restart(right, recompute=True)
    stream.compact()
    fresh.send(parts)
    assert stream.report() == fresh.report()


@pytest.mark.slow
def test_a_restart_reads_only_the_open_day(tmp_path, monkeypatch):
    stream = Offline(make_site(), tmp_path)
    stream.send(days_at(*[0.97] * 10))
    before = stream.report()
    stream.compact()
    unpacked, unpack = [], day_store.unpack_block
    monkeypatch.setattr(day_store, "unpack_block", lambda block: unpacked.append(block) or unpack(block))
    stream.restart()
    assert len(unpacked) == 1
    assert stream.report() == before


def test_late_irradiance_reopens_the_boxes_day(tmp_path):
    stream = Offline(make_site(WEATHER, BOX), tmp_path)
    stream.send([box_day(0)[0], *box_day(1)])
    stream.compact()
    stream.send([box_day(0)[1]])
    assert [day["efficiency"] for day in stream.report()["scbs"][0]["days"]] == approx([0.9, 0.9])


def test_two_versions_of_a_reading_are_merged_and_counted(tmp_path):
    stream = Offline(make_site(WEATHER, BOX), tmp_path)
    for power_kw in (90, 80, 90):
        stream.send(box_day(0, power_kw=power_kw))
    before = stream.report()
    stream.compact()
    assert stream.report() == before
    assert (before["readings"], before["scbs"][0]["days"][0]["efficiency"]) == (96, approx(0.9))
    assert any(warning.startswith("48 readings came twice") for warning in before["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("has_influxdb", [False, True])
def test_old_box_minutes_are_pruned_but_never_before_influxdb_has_them(tmp_path, has_influxdb):
    influxdb = {"url": "http://127.0.0.1:9"} if has_influxdb else None
    stream = Offline(make_site(WEATHER, BOX, storage={"box_minutes_days": 10}, influxdb=influxdb), tmp_path)
    for day in range(15):
        stream.send(box_day(day))
        stream.compact()
    oldest = "SELECT min(date) FROM blocks GROUP BY is_box ORDER BY is_box"
    assert stored(stream, oldest) == [date(0), date(0 if has_influxdb else 4)]
    stream.send(box_day(0, end="10:30"))  # sent again, after its day was pruned
    stream.compact()
    report = stream.report()
    assert [day["efficiency"] for day in report["scbs"][0]["days"]] == approx([0.9] * 15)
    assert report["readings"] == 15 * 96


def test_a_backlog_from_beyond_the_horizon_is_merged_before_it_is_pruned(tmp_path):
    stream = Offline(make_site(WEATHER, BOX, storage={"box_minutes_days": 2}), tmp_path)
    for parts in (box_day(30), box_day(0, end="12:00", power_kw=80), box_day(0, "12:00", power_kw=100)):
        stream.send(parts)
        stream.compact()
    assert stream.report()["scbs"][0]["days"][0]["efficiency"] == approx(0.9)


def test_a_failed_commit_leaves_no_trace_and_the_batch_can_come_again(tmp_path, monkeypatch):
    def disk_full(alert):
        raise sqlite3.OperationalError("database or disk is full")

    stream = Offline(make_site(cost=10), tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(stream.journal.facts, "store_alert", disk_full)
        with pytest.raises(sqlite3.OperationalError):
            stream.send(days_at(0.95))
    assert (stream.report()["readings"], stream.processor.state.zones["plant"].alerts) == (0, [])
    stream.send(days_at(0.95))
    assert stream.alert_states() == ["open"]


def test_a_backlog_is_kept_across_a_restart_but_not_for_ever(tmp_path):
    stream = Offline(make_site(), tmp_path)
    stream.send(days_at(0.95), backlog=7)
    stream.restart()
    assert stream.processor.has_backlog(NOW_S + 60)
    assert not stream.processor.has_backlog(NOW_S + dt.timedelta(hours=1).seconds)


@pytest.mark.slow
def test_a_zone_that_gets_a_name_keeps_its_history_and_washes(tmp_path):
    stream = Offline(make_site(cost=50), tmp_path)
    stream.send(days_at(*[0.95] * 5))
    stream.crew("cleaned", time=iso(at(0, "18:00")))
    stream.compact()
    stream.restart(make_site(cost=50, zone=[{"id": "north"}]))
    stream.send([station(5, 0.95)])
    assert (stream.zone()["loss_since_cleaning"], stream.alert_states()) == (approx(200), ["open"])
    (former,) = stream.processor.state.former_zones
    assert {state for _, state in former.alert_states()} == {"resolved"}
