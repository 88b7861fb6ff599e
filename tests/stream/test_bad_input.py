import json
import sqlite3
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunwash.messages import MAX_MESSAGE_BYTES
from sunwash_stream.journal import rejects
from tests.support.live import Offline
from tests.support.plants import BOX, NOW_S, STATION, WEATHER, at, batch, column, days_at, iso, make_site

GOOD = {"device": "st1", "time": "2022-08-01T10:00:00Z", "values": {"poa": 812.5}}
NEXT = GOOD | {"time": "2022-08-01T10:01:00Z"}


@pytest.fixture
def stream(tmp_path):
    return Offline(make_site(), tmp_path)


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (NEXT | {"device": "st9"}, "unknown_device"),
        (NEXT | {"time": "2099-01-01T00:00:00Z"}, "future_time"),
        (NEXT | {"time": "9999-12-31T23:59:59-23:00"}, "future_time"),
        (NEXT | {"time": "1970-01-01T00:05:00Z"}, "impossible_time"),
        (NEXT | {"time": "0001-01-01T00:00:00+23:00"}, "impossible_time"),
        (NEXT | {"time": "2022-08-01T10:01:00"}, "malformed_reading"),
        (NEXT | {"time": 1659348060}, "malformed_reading"),
        (NEXT | {"interval_s": 0}, "malformed_reading"),
        (NEXT | {"values": [1]}, "malformed_reading"),
        (None, "malformed_reading"),
        (NEXT | {"values": {"poa": float("nan")}}, "not_a_number"),
        (NEXT | {"values": {"poa": float("inf")}}, "not_a_number"),
        (NEXT | {"values": {"poa": 10**400}}, "not_a_number"),
        (NEXT | {"values": {"poa": "800"}}, "not_a_number"),
        (NEXT | {"values": {"poa": True}}, "not_a_number"),
        (NEXT | {"values": {"poa": 65535}}, "impossible_value"),
        (NEXT | {"values": {"button": 1.5}}, "impossible_value"),
        (NEXT | {"values": {"rain\n": 1}}, "unknown_quantity"),
    ],
)
def test_a_bad_reading_costs_only_itself(stream, caplog, bad, reason):
    ack = stream.send_rows([bad, GOOD])
    assert (ack.batch, ack.set_aside, stream.journal.rejects.counters()) == ("b", 1, {reason: 1})
    assert (stream.report()["readings"], stream.zone()["time"]) == (1, GOOD["time"])
    assert reason.replace("_", " ") in caplog.text


def test_a_bad_value_leaves_the_rest_of_its_reading(stream):
    stream.send_rows([GOOD | {"values": {"poa": 600, "t_clean": -9999}}])
    assert column(stream.zone(), "energy_clean_kwh") == pytest.approx([10])


@pytest.mark.parametrize(
    ("payload", "reason", "acknowledged"),
    [
        (b"\xff\xfe", "malformed_message", False),
        (b"[" * 100_000, "malformed_message", False),
        (b"[]", "malformed_message", False),
        (batch([GOOD])[:-9], "malformed_message", True),
        (batch({}), "malformed_message", True),
        (batch([GOOD], v=2), "unknown_version", True),
        (batch([GOOD], padding="x" * MAX_MESSAGE_BYTES), "oversized_message", True),
        (batch([{}] * 100_001), "oversized_message", True),
    ],
    ids=["bytes", "nesting", "list", "cut off", "wrong type", "version", "size", "length"],
)
def test_a_bad_message_is_kept_whole_and_blocks_no_queue(stream, payload, reason, acknowledged):
    ack = stream.processor.take_batch("gw", payload, NOW_S)
    assert (ack and ack.batch) == ("b" if acknowledged else None)
    assert (stream.journal.rejects.counters(), stream.report()["readings"]) == ({reason: 1}, 0)
    ((kept,),) = sqlite3.connect(stream.journal.path).execute("SELECT payload FROM set_aside")
    assert zlib.decompress(kept) == payload


def test_what_is_set_aside_has_a_bound_but_its_count_has_none(stream, monkeypatch):
    monkeypatch.setattr(rejects, "MAX_KEPT_MESSAGES", 3)
    for _ in range(5):
        stream.processor.take_batch("gw", b"?", NOW_S)
    assert sqlite3.connect(stream.journal.path).execute("SELECT count(*) FROM set_aside").fetchone() == (3,)
    assert "5 set aside as malformed message" in stream.report()["warnings"]


def test_a_retained_wash_without_id_or_time_is_refused(stream):
    stream.send(days_at(0.95))
    stream.processor.take_crew_message("plant", b'{"v": 1, "action": "cleaned"}', NOW_S, retained=True)
    assert stream.zone()["cleanings"] == []


anything = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)
names = st.sampled_from(["poa", "isc_clean", "isc_soiled", "t_clean", "button", "rain", "power_kw", "x"])
nearly_readings = st.fixed_dictionaries(
    {
        "device": st.sampled_from(["st1", "met1", "b1"]) | anything,
        "time": st.integers(at(0), at(3)).map(iso) | anything,
        "values": st.dictionaries(names, st.floats(-10, 1500) | st.integers(0, 3) | anything),
    },
    optional={"interval_s": st.integers(1, 86_400) | anything},
)


@pytest.mark.slow
@given(st.lists(st.lists(nearly_readings | anything, max_size=8), max_size=3), anything)
def test_no_message_breaks_the_stream(tmp_path_factory, batches, extra):
    stream = Offline(make_site(STATION, WEATHER, BOX, cost=0), tmp_path_factory.mktemp("journal"))
    for rows in batches:
        assert stream.send_rows([*rows, GOOD]).batch == "b"
        stream.crew("cleaned", time=extra, by=extra, id=extra)
    stream.compact()
    assert json.loads(json.dumps(stream.report(), allow_nan=False))["readings"] >= bool(batches)


@pytest.mark.parametrize("backlog", [None, -1, "many"])
def test_a_bad_backlog_count_loses_no_reading(stream, backlog):
    stream.send_rows([GOOD], backlog=backlog)
    assert stream.report()["readings"] == 1
