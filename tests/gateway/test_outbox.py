import sqlite3
from collections import Counter

from sunwash_gateway.clock import SystemClock
from sunwash_gateway.minutes import DeviceMinute
from sunwash_gateway.outbox import BusMinute, Outbox
from sunwash_gateway.recorder import Recorder
from sunwash_runtime.tasks import Worker
from tests.support.live import running
from tests.support.servers import until


def minute(number, poa=1.0, devices=1, boot_id=None, is_draft=False):
    readings = [DeviceMinute(f"d{n}", 60, {"poa": poa}) for n in range(devices)]
    return BusMinute("bus", 60 * number, boot_id, readings, {}, is_draft)


def contents(outbox):
    return [(stored.start_s // 60, stored.readings[0].values["poa"]) for stored in outbox.oldest(100)]


def test_a_draft_serves_only_if_the_gateway_dies_within_its_minute(tmp_path):
    outbox = Outbox(tmp_path / "outbox")
    outbox.add([minute(0, 1, is_draft=True), minute(0, 2), minute(1, 3, is_draft=True)])
    assert contents(outbox) == [(0, 2)]
    restarted = Outbox(tmp_path / "outbox")
    assert (contents(restarted), restarted.waiting) == ([(0, 2), (1, 3)], 2)
    assert restarted.bus_state("bus").last_minute_s == 60


def test_a_backlog_drains_oldest_first_and_a_second_ack_deletes_nothing_new(tmp_path):
    outbox = Outbox(tmp_path / "outbox")
    outbox.add([minute(number, devices=40) for number in range(3)])
    first = [stored.id for stored in outbox.oldest(100)]
    assert (contents(outbox), len(outbox.oldest(1))) == ([(0, 1), (1, 1)], 1)
    outbox.delete([stored.id for stored in outbox.oldest(1000)])
    outbox.add([minute(3)])
    outbox.delete(first)
    assert (contents(outbox), outbox.waiting) == ([(3, 1)], 1)


def test_minutes_of_a_boot_that_never_knew_the_time_are_kept_and_never_sent(tmp_path):
    outbox = Outbox(tmp_path / "outbox")
    outbox.add([minute(0, boot_id="old"), minute(0, boot_id="new")])
    outbox.stamp("new", 6000)
    assert (contents(outbox), outbox.stranded("new")) == ([(100, 1)], 1)


async def test_on_a_full_disk_minutes_wait_in_memory_and_boxes_overflow_first(tmp_path, monkeypatch):
    def disk_full(minutes):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr("sunwash_gateway.recorder._RETRY_S", 0.1)
    outbox, counters = Outbox(tmp_path / "outbox"), Counter()
    with Worker() as disk:
        recorder = Recorder(outbox, disk, SystemClock("trusted"), counters, {f"d{n}" for n in range(500, 1000)})
        async with running(recorder.run()):
            with monkeypatch.context() as patch:
                patch.setattr(outbox, "add", disk_full)
                for number in range(32):
                    recorder.record(minute(number, devices=1000))
                await until(lambda: counters["outbox_errors"])
            await until(lambda: recorder.unsaved_readings == 0)
    assert outbox.waiting == 10 * 1000 + 20 * 500
    assert (counters["box_readings_dropped"], counters["sensor_readings_dropped"]) == (22 * 500, 2 * 500)
