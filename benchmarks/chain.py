"""Times the chain, and measures the gateway's memory and the journal's size: python -m benchmarks.chain"""

import datetime as dt
import re
import sqlite3
import tempfile
import time
from pathlib import Path

from drivers.simulator.plant import PlantModel
from stream.journal import Journal
from stream.processor import Processor
from stream.settling import Settler
from sunwash import load_site
from tests.support.plants import BOX, STATION, WEATHER, batch, rows_of, write_site
from tests.support.servers import Mosquitto, Processes, free_port, is_listening, sunwash, wait_until

GATEWAY_RUN_S = 130


def seconds(*arguments):
    started_s = time.perf_counter()
    sunwash(*arguments)
    return time.perf_counter() - started_s


def boxes(count):
    ports = [free_port() for _ in range(16)]
    wiring = [{"profile": "kernel-st0hs", "bus": f"tcp://127.0.0.1:{ports[n % 16]}"} for n in range(count)]
    return [BOX | wiring[n] | {"id": f"b{n}", "unit": 1 + n // 16} for n in range(count)]


def gateway_peak_mb(folder, box_count):
    folder.mkdir()
    processes, port = Processes(folder), free_port()
    station = STATION | {"profile": "campbell-cr-pvs1", "bus": f"tcp://127.0.0.1:{port}"}
    try:
        config = write_site(folder, station, *boxes(box_count), mqtt={"url": Mosquitto(processes).start().url})
        processes.sunwash("simulate", "-c", config, "--days", 1, "--start", "2022-08-01T12:00")
        wait_until(lambda: is_listening(port))
        gateway = processes.sunwash("gateway", "-c", config)
        time.sleep(GATEWAY_RUN_S / 2)  # first a backlog, then its draining
        processes.sunwash("stream", "-c", config)
        time.sleep(GATEWAY_RUN_S / 2)
        return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{gateway.pid}/status").read_text())[1]) * 1024 / 1e6
    finally:
        processes.kill_all()


def a_day_of_480_boxes(folder):
    """Readings a second into the journal, a batch a minute; and the megabytes that the packed day takes."""
    site = load_site(write_site(folder, STATION, WEATHER, *boxes(480)))
    readings = PlantModel(site, dt.date(2022, 8, 1), 2).run().readings
    journal, busy_s, count = Journal(folder / "journal"), 0.0, 0
    processor = Processor(site, journal)
    for minute_s in range(readings.time_s.min(), readings.time_s.min() + 25 * 3600, 60):
        rows = rows_of([readings.take(readings.time_s == minute_s)])
        payload, started_s = batch(rows), time.perf_counter()
        processor.take_batch("gw", payload, time.time())
        busy_s, count = busy_s + time.perf_counter() - started_s, count + len(rows)
    Settler(site, journal).settle(dt.date(2022, 8, 1))
    (packed_bytes,) = sqlite3.connect(journal.path).execute("SELECT sum(length(block)) FROM blocks").fetchone()
    return count / busy_s, packed_bytes / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"demo: {seconds('demo'):.1f} s")
        print(f"a month of one station: {seconds('demo', '-c', write_site(folder), '--days', 30, '--json'):.1f} s")
        for box_count in (0, 480):
            peak_mb = gateway_peak_mb(folder / str(box_count), box_count)
            print(f"gateway with a station and {box_count} boxes: {peak_mb:.1f} MB")
        rate, size_mb = a_day_of_480_boxes(folder)
        print(f"journal with 480 boxes: {rate:,.0f} readings a second, {size_mb:.1f} MB a packed day")
