"""Acks and an alert while the pass over 480 boxes runs, and without it: python -m benchmarks.nightly"""

import asyncio
import tempfile
import time
from itertools import count
from pathlib import Path

import numpy as np

from sunwash import load_site
from sunwash_stream.background.compaction import Compactor
from tests.support.live import Offline, watching
from tests.support.plants import BOX, STATION, WEATHER, at, batch, days_at, rows_of, station, steady, write_site
from tests.support.servers import Mosquitto, Processes, until
from tests.support.soiled_series import Climate, plant

BOXES, DAYS = 480, 180
BATCH_EVERY_S, QUIET_BATCHES, ALERT_AFTER_BATCHES = 0.25, 80, 15
SUN = 1000 * np.sin(np.pi * (np.arange(6) + 0.5) / 6)  # two hours each: the pass reads day summaries alone


def write_plant(folder, broker_url):
    """The boxes are one zone. A station's zone is an hour of sun short of its alert."""
    boxes = [BOX | {"id": f"b{n}", "zone": "boxes"} for n in range(BOXES)]
    zones = [{"id": "boxes", "capacity_kwp": 100 * BOXES}, {"id": "station", "capacity_kwp": 1000, "cleaning_cost": 75}]
    whole = {"capacity_kwp": 100 * BOXES + 1000, "inverter_efficiency": 1.0, "power_temp_coeff": -0.004}
    devices = *boxes, WEATHER | {"zone": "boxes"}, STATION | {"zone": "station"}
    return write_site(folder, *devices, zone=zones, plant=whole, mqtt={"url": broker_url})


def fill_journal(site, folder):
    efficiency = np.array([plant(Climate(DAYS, missing_share=0), seed).performance for seed in range(BOXES)])
    stream = Offline(site, folder)
    for day in range(DAYS):
        daylight = at(day, "06:00"), at(day, "18:00"), 7200
        boxes = [steady(f"b{n}", *daylight, power_kw=own * SUN / 10) for n, own in enumerate(efficiency[:, day])]
        stream.send([*boxes, steady("met1", *daylight, poa=SUN, t_module=25)])
    stream.send(days_at(0.97, 0.97, 0.97, first=DAYS - 3))
    Compactor(site, stream.journal).compact_all()
    stream.journal.close()


async def round_trip_ms(crew, parts, answer_topic):
    payload, answers = batch(rows_of(parts), str(time.monotonic())), len(crew.on(answer_topic))
    started_s = time.perf_counter()
    await crew.publish("readings/gw", payload)
    async with asyncio.timeout(60):
        while sum(message.topic.value == crew.prefix + answer_topic for message in crew.messages) == answers:  # noqa: ASYNC110
            await asyncio.sleep(0.001)
    return 1000 * (time.perf_counter() - started_s)


async def measure(port):
    minutes = count(at(DAYS, "02:00"), 60)

    async def ack_ms():
        await asyncio.sleep(BATCH_EVERY_S)
        minute_s = next(minutes)
        readings = [steady(f"b{n}", minute_s, minute_s + 60, power_kw=0) for n in range(BOXES)]
        return await round_trip_ms(crew, readings, "ack/gw")

    async with watching(port) as crew:
        await crew.stream_is_online()
        started_s, busy = time.perf_counter(), [await ack_ms() for _ in range(ALERT_AFTER_BATCHES)]
        alert_ms = await round_trip_ms(crew, [station(DAYS, 0.97, "09:00", "11:00")], "alert/station")
        assert not crew.on("plan/site"), "the pass ended before the alert"
        await until(lambda: len(crew.on("ack/gw")) > ALERT_AFTER_BATCHES)
        while not crew.on("plan/site"):
            busy.append(await ack_ms())
        print(f"the pass over {BOXES} boxes and {DAYS} days: {time.perf_counter() - started_s:.0f} s")
        quiet = [await ack_ms() for _ in range(QUIET_BATCHES)]
    for name, acks_ms in ("during the pass", busy), ("after it", quiet):
        print(f"{len(acks_ms)} acks {name}: median {np.median(acks_ms):.0f} ms, slowest {max(acks_ms):.0f} ms")
    print(f"an alert during the pass: {alert_ms:.0f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        processes = Processes(folder := Path(name))
        try:
            broker = Mosquitto(processes).start()
            config = write_plant(folder, broker.url)
            fill_journal(load_site(config), folder / "data")
            processes.sunwash("stream", "-c", config, "--data-dir", folder / "data")
            asyncio.run(measure(broker.port))
        finally:
            processes.kill_all()
