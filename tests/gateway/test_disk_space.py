"""The rule for a full disk: box minutes go first, oldest first, and counted."""

import random
import resource
import sqlite3
from collections import Counter
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from sunwash_gateway import disk_space
from sunwash_gateway.clock import SystemClock
from sunwash_gateway.minutes import DeviceMinute
from sunwash_gateway.outbox import BusMinute, Outbox
from sunwash_gateway.recorder import Recorder

BOXES = [f"b{n}" for n in range(30)]
DISK_BYTES = 1_000_000


def minute(number, bus="bus", devices=("st1", *BOXES), boot_id=None):
    noise = random.Random(number).random
    return BusMinute(bus, 60 * number, boot_id, [DeviceMinute(d, 60, {"x": noise()}) for d in devices], {}, False)


def minutes_of(outbox, device):
    return [m.start_s // 60 for m in outbox.oldest(10**9) if any(reading.device == device for reading in m.readings)]


@pytest.fixture
def small(tmp_path, monkeypatch):
    """A recorder on a disk of 1 MB, of which a quarter is the reserve."""
    outbox, counters = Outbox(tmp_path / "outbox"), Counter()
    parts = SimpleNamespace(outbox=outbox, counters=counters, others_bytes=0)
    monkeypatch.setattr(disk_space, "RESERVE_BYTES", 250_000)
    monkeypatch.setattr(disk_space, "_SMALL_OUTBOX_BYTES", 250_000)
    monkeypatch.setattr("sunwash_gateway.outbox._ROWS_AT_ONCE", 100)
    monkeypatch.setattr(
        "shutil.disk_usage", lambda _: SimpleNamespace(free=DISK_BYTES - parts.others_bytes - sum(outbox.size()))
    )
    parts.recorder = Recorder(outbox, None, SystemClock("trusted"), counters, frozenset(BOXES))
    return parts


def record(small, minutes):
    for position, each in enumerate(minutes, 1):
        small.recorder.record(each)
        if position % 100 == 0:
            small.recorder.unsaved_readings -= small.recorder.save()


@pytest.mark.slow
@pytest.mark.parametrize("buses", [[("st1", *BOXES)], [("st1",), BOXES]], ids=["one bus", "a bus each"])
def test_every_sensor_minute_and_the_newest_box_minutes_are_kept(small, buses, caplog):
    record(small, (minute(n, str(bus), devices) for n in range(2000) for bus, devices in enumerate(buses)))
    first_kept, *_ = kept = minutes_of(small.outbox, "b7")
    assert minutes_of(small.outbox, "st1") == list(range(2000))
    assert kept == list(range(first_kept, 2000))
    assert 700 < len(kept) < 2000
    assert +small.counters == {"box_readings_given_up": 30 * first_kept}
    assert small.outbox.waiting == 2000 + 30 * len(kept)
    assert sum(small.outbox.size()) < DISK_BYTES
    assert [record.levelname for record in caplog.records] == ["WARNING", "ERROR"]


@pytest.mark.slow
def test_minutes_that_wait_for_the_clock_are_thinned_too_and_then_all_stamped(small):
    record(small, (minute(n, boot_id="untimed") for n in range(2000)))
    assert (small.outbox.waiting, small.counters["box_readings_given_up"] > 0) == (0, True)
    small.outbox.stamp("untimed", 600)
    assert minutes_of(small.outbox, "st1") == list(range(10, 2010))
    assert small.outbox.waiting == 31 * 2000 - small.counters["box_readings_given_up"]


def test_a_disk_that_others_have_filled_costs_a_short_queue_nothing(small):
    small.others_bytes = DISK_BYTES - 200_000
    record(small, map(minute, range(200)))
    assert (len(minutes_of(small.outbox, "b7")), +small.counters) == (200, {})


def test_a_drained_outbox_gives_its_space_back(small, monkeypatch):
    monkeypatch.setattr(disk_space, "_WORTH_RETURNING_BYTES", 250_000)
    record(small, map(minute, range(1000)))
    small.outbox.delete([stored.id for stored in small.outbox.oldest(10**9)])
    small.recorder.save()
    assert small.outbox.path.stat().st_size < 100_000
    small.outbox.add([minute(1000)])
    assert small.outbox.oldest(1)[0].id == 1001  # or a late ack could delete it


@contextmanager
def no_file_grows_beyond(size_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.slow
def test_with_the_link_up_the_outbox_continues_in_the_space_that_it_has(tmp_path):
    outbox = Outbox(tmp_path / "outbox")
    recorder = Recorder(outbox, None, SystemClock("trusted"), Counter())
    recorder.save()
    assert (tmp_path / "outbox.spare").stat().st_blocks * 512 >= 4_000_000
    with no_file_grows_beyond(200_000):
        with pytest.raises(sqlite3.OperationalError):
            outbox.add([minute(n) for n in range(1000)])
        assert not (tmp_path / "outbox.spare").exists()
        for number in range(100):
            recorder.record(minute(number))
            assert recorder.save() == 31
            outbox.delete([stored.id for stored in outbox.oldest(100)])
