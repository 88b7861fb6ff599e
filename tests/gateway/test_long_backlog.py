"""More readings than MQTT has message ids, and no broker to take them."""

import tracemalloc
from collections import Counter
from contextlib import closing

import pytest

from sunwash_gateway.clock import SystemClock
from sunwash_gateway.minutes import DeviceMinute
from sunwash_gateway.outbox import BusMinute, Outbox
from sunwash_gateway.recorder import Recorder


@pytest.mark.slow
def test_seventy_thousand_readings_wait_on_disk_and_not_in_memory(tmp_path):
    counters = Counter()
    with closing(Outbox(tmp_path / "outbox")) as outbox:
        recorder = Recorder(outbox, None, SystemClock("trusted"), counters)
        tracemalloc.start()
        try:
            for minute in range(140):
                readings = [DeviceMinute(f"b{box}", 60, {"power_kw": minute + box / 7}) for box in range(500)]
                recorder.record(BusMinute("bus", 60 * minute, None, readings, {}, False))
                recorder.save()
            held_bytes, _ = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    assert held_bytes < 1_000_000  # kept as objects, they would take over 20 MB
    assert counters.total() == 0
    with closing(Outbox(tmp_path / "outbox")) as reopened:
        assert reopened.waiting == 70_000
