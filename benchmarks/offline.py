"""A gateway with 480 boxes offline for thirty days, then draining: python -m benchmarks.offline [--help]

Made-up minutes go straight to the real recorder, on a fast clock. Modbus is left out: it knows nothing of the link.
"""

import argparse
import asyncio
import json
import logging
import math
import random
import re
import socket
import tempfile
import time
from collections import Counter
from pathlib import Path

import aiomqtt

from benchmarks.stream.peer import cpu_s, status_mb
from sunwash import load_site
from sunwash_gateway.minutes import DeviceMinute
from sunwash_gateway.outbox import BusMinute, outbox_path
from sunwash_gateway.service import open_gateway
from sunwash_runtime.tasks import run_together
from tests.support.plants import BOX, START_S, STATION, WEATHER, write_site
from tests.support.servers import Mosquitto, Processes, free_port, sunwash_json, until

BUSES, UNITS = 16, 30
MINUTES_AT_ONCE = 15


class FastClock:
    boot_id, now_s = "offline", START_S

    def time_s(self):
        return self.now_s

    monotonic_s = time_s

    def is_trusted(self):
        return True


def resident_mb():
    return int(re.search(r"VmRSS:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def bus_minutes(minute_s, noise):
    """Noisy to the last digit for twelve hours a day, as means of four samples are, and zero by night."""
    sun = max(0.0, math.sin(2 * math.pi * (minute_s / 86_400 - 0.25)))
    for bus in range(BUSES):
        readings = []
        for unit in range(UNITS):
            amperes, volts = int(sun * 480_000 * (1 + noise() / 20)) / 4000, int(3000 + 200 * noise()) / 4 * (sun > 0)
            values = {"voltage": volts, "current": amperes, "power_kw": int(amperes * volts * 4) / 4000}
            readings.append(DeviceMinute(f"b{bus * UNITS + unit + 1}", 60, values))
        yield BusMinute(f"bus{bus}", minute_s, None, readings, {}, False)
    poa = int(sun * 4000 * (1 + noise() / 50)) / 4
    station = DeviceMinute("st1", 60, {"poa": poa, "isc_clean": poa / 100, "isc_soiled": round(poa * 0.0097, 5)})
    yield BusMinute("mast", minute_s, None, [station, DeviceMinute("met1", 60, {"poa": poa})], {}, False)


async def stay_offline(gateway, clock, days, path):
    noise = random.Random(1).random
    for minute in range(1, days * 1440 + 1):
        for bus_minute in bus_minutes(clock.now_s, noise):
            gateway.recorder.record(bus_minute)
        clock.now_s += 60
        if minute % MINUTES_AT_ONCE == 0:
            await until(lambda: gateway.recorder.unsaved_readings == 0)
        if minute % 1440 == 0:
            status = gateway.status()
            print(
                f"day {minute // 1440}: {resident_mb():.1f} MB resident, outbox {path.stat().st_size / 1e6:.1f} MB, "
                f"{status.disk_days_left} days left, {status.counters}",
                flush=True,
            )


async def acknowledge(port, received):
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe("sunwash/test/readings/+", qos=1)
        last_time = {}
        async for message in client.messages:
            batch = json.loads(message.payload)
            for reading in batch["readings"]:
                if reading["time"] > last_time.get(device := reading["device"], ""):  # a repeat counts once
                    last_time[device] = reading["time"]
                    received["boxes" if device[0] == "b" else "sensors"] += 1
            await client.publish("sunwash/test/ack/gateway", json.dumps({"batch": batch["batch"]}), qos=1)


async def drain(gateway):
    started_s, started_cpu_s, peak_mb, readings = time.monotonic(), time.process_time(), 0, gateway.backlog
    while gateway.backlog:
        peak_mb = max(peak_mb, resident_mb())
        await asyncio.sleep(0.2)
    print(
        f"{readings:,} readings drained in {time.monotonic() - started_s:.0f} s, with "
        f"{time.process_time() - started_cpu_s:.0f} s of this process's CPU and at most {peak_mb:.1f} MB resident"
    )
    await asyncio.sleep(6)  # the recorder's next check of the disk


async def main(folder, data_dir, days, is_bare, processes):
    broker, clock, received = Mosquitto(processes), FastClock(), Counter()
    wiring = {"id": f"b{{1..{BUSES * UNITS}}}", "profile": "kernel-st0hs", "unit": f"{{1..{UNITS}}}"}
    first_port = min(free_port() for _ in range(BUSES))
    boxes = BOX | wiring | {"bus": f"tcp://127.0.0.1:{{{first_port}..{first_port + BUSES - 1}}}"}
    config = write_site(folder, STATION, WEATHER, boxes, mqtt={"url": f"mqtt://127.0.0.1:{broker.port}"})
    path = outbox_path(data_dir, "test")

    async def outage():
        with socket.socket() as held:  # so that nothing else takes the broker's port meanwhile
            held.bind(("127.0.0.1", broker.port))
            await stay_offline(gateway, clock, days, path)
        broker.start()
        if is_bare:
            await run_together(drain(gateway), acknowledge(broker.port, received))
        else:
            stream = processes.sunwash("stream", "-c", config)
            await drain(gateway)
            print(f"the stream took {cpu_s(stream):.0f} s of CPU, and at most {status_mb(stream, 'VmHWM'):.0f} MB")

    with open_gateway(load_site(config), data_dir, clock) as gateway:
        await run_together(outage(), gateway.recorder.run(), gateway._uplink.run())
    print(f"taken: {days * 1440 * BUSES * UNITS:,} of boxes and {days * 1440 * 2:,} of sensors; {+gateway.counters}")
    print(f"arrived: {dict(received) if is_bare else sunwash_json('status', '-c', config)['readings']}")
    print(f"the outbox is back at {path.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--bare", action="store_true", help="count and acknowledge, in the stream's place")
    parser.add_argument("--data-dir", type=Path, help="an empty folder for the outbox, such as on a small tmpfs")
    given = parser.parse_args()
    logging.basicConfig(format="%(levelname)s %(message)s")
    with tempfile.TemporaryDirectory() as name:
        started = Processes(Path(name))
        try:
            asyncio.run(main(Path(name), given.data_dir or Path(name, "pi"), given.days, given.bare, started))
        finally:
            started.kill_all()
