"""Times the chain, and measures the journal's size: python -m benchmarks.chain"""

import datetime as dt
import sqlite3
import tempfile
import time
from pathlib import Path

from drivers.simulator.plant import PlantModel
from stream.chores.settling import Settler
from stream.journal import Journal
from stream.processor import Processor
from sunwash import load_site
from tests.support.plants import BOX, STATION, WEATHER, batch, rows_of, write_site
from tests.support.servers import free_port, sunwash


def seconds(*arguments):
    started_s = time.perf_counter()
    sunwash(*arguments)
    return time.perf_counter() - started_s


def boxes(count):
    ports = [free_port() for _ in range(16)]
    wiring = [{"profile": "kernel-st0hs", "bus": f"tcp://127.0.0.1:{ports[n % 16]}"} for n in range(count)]
    return [BOX | wiring[n] | {"id": f"b{n}", "unit": 1 + n // 16} for n in range(count)]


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
        rate, size_mb = a_day_of_480_boxes(folder)
        print(f"journal with 480 boxes: {rate:,.0f} readings a second, {size_mb:.1f} MB a packed day")
