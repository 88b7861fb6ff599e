"""A site's history with everything in it that a journal and an outbox can hold."""

import asyncio
import contextlib
import datetime as dt
import json
from collections import Counter

from sunwash.weather import Forecast, ForecastDay
from sunwash_gateway.minutes import DeviceMinute
from sunwash_gateway.outbox import BusMinute, Outbox
from sunwash_runtime.tasks import Worker
from sunwash_stream.importing import import_readings
from sunwash_stream.influx.client import InfluxClient
from sunwash_stream.influx.follower import Follower
from sunwash_stream.journal import Journal
from sunwash_stream.outlets.delivery import Delivery
from sunwash_stream.outlets.notifier import Notifier
from sunwash_stream.recovery.rebuild import rebuild_journal
from tests.support.live import Offline
from tests.support.plants import BOX, NOW_S, WEATHER, at, date, iso, make_site, merged, station, steady

ZONES = [{"id": name, "capacity_kwp": 1000, "cleaning_cost": 50} for name in ("north", "south")]
DEVICES = (
    {"id": "st1", "role": "station", "zone": "north"},
    {"id": "st2", "role": "station", "zone": "south"},
    WEATHER,
    BOX | {"zone": "north"},
)
CREW = 'Aït "Ben" O\'Hara\n\\'


def plant_tables(price=0.1, **more):
    """In each zone, a point of soiling costs 8 a day at the first price."""
    plant = {"capacity_kwp": 2000, "inverter_efficiency": 1.0, "power_temp_coeff": -0.004}
    return {
        "price": price,
        "plant": plant,
        "zone": ZONES,
        "forecast": {"source": "file", "file": "forecast.csv"},
    } | more


def day_of(day, north, south):
    return [
        station(day, north, interval_s=300),
        station(day, south, device="st2", interval_s=300),
        steady("met1", at(day, "08:00"), at(day, "16:00"), 900, poa=1000, t_module=25),
        steady("b1", at(day, "08:00"), at(day, "16:00"), 900, power_kw=100 * north),
    ]


class Audience:
    """Stands for the broker and for one notification URL, and keeps what they are sent."""

    key, name = "crew", "the crew"

    def __init__(self):
        self.published, self.notified = [], []

    async def publish(self, topic, payload, **_):
        self.published.append((json.loads(payload)["id"], json.loads(payload)["state"]))

    def send(self, title, body, tone):
        self.notified.append(title)
        return True

    async def hear(self, stream):
        await Delivery(stream.processor, self).send_alerts(NOW_S, restore=False)
        await Notifier(stream.processor, self, Counter(), lambda: NOW_S).send_due()
        return self


async def export(stream):
    with contextlib.closing(Journal(stream.journal.path)) as journal, Worker() as worker:
        async with InfluxClient(stream.site.influxdb).session() as session:
            await Follower(stream.processor, journal, worker).catch_up(session)


async def rebuilt(stream, folder):
    await export(stream)
    return await rebuild_journal(stream.site, folder), Offline(stream.site, folder)


async def live_through(folder, **more):
    """Seven days, the last still open. North is washed once, and ends acknowledged; south ends open."""
    stream = Offline(make_site(*DEVICES, **plant_tables(**more)), folder)
    await asyncio.to_thread(import_readings, stream.site, stream.journal, merged(day_of(0, 0.99, 1.0)))
    stream.processor.take_forecast(
        Forecast(issued_s=at(1), source="file", days=(ForecastDay(date=dt.date.fromisoformat(date(2)), rain_mm=0.5),))
    )
    stream.send([*day_of(1, 0.97, 0.99), *day_of(2, 0.96, 0.99)])
    await Audience().hear(stream)
    stream.crew("cleaned", "north", id="wash", time=iso(at(2, "18:00")), by=CREW)
    stream.crew("cleaned", "south", id="mistake", time=iso(at(2, "19:00")))
    stream.crew("withdraw", "south", wash="mistake")
    stream.crew("cleaned", "north", time=iso(at(2, "20:00")), scbs=["b1"])
    stream.send(day_of(3, 0.99, 0.99))
    stream.compact()
    stream.restart(make_site(*DEVICES, **plant_tables(price=0.2, **more)))
    stream.send([*day_of(4, 0.99, 0.99), *day_of(5, 0.98, 0.99), *day_of(6, 0.98, 0.98)])
    stream.send_rows([{"device": "nobody", "time": iso(at(6)), "values": {"poa": 1}}])
    await Audience().hear(stream)
    stream.crew("ack", "north", id="seen", by=CREW)
    stream.compact()
    await Audience().hear(stream)
    return stream


def fill_outbox(path):
    """Two finished minutes, one that waits for the clock, and a draft."""

    def minute(bus, start_s, poa, boot_id=None, is_draft=False):
        return BusMinute(bus, start_s, boot_id, [DeviceMinute("met1", 60, {"poa": poa})], {"rain": poa / 100}, is_draft)

    with contextlib.closing(Outbox(path)) as outbox:
        outbox.add([minute("a", at(7, "09:59"), 700)])
        outbox.delete([1])
        outbox.add([minute("a", at(7, "10:00"), 800), minute("a", at(7, "10:01"), 810)])
        outbox.add([minute("b", 120, 820, boot_id="boot"), minute("a", at(7, "10:02"), 830, is_draft=True)])
