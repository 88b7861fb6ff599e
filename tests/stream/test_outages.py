"""A running stream while InfluxDB, or its own clock, is at fault."""

import asyncio
import time

import pytest

from sunwash_stream.influx import follower
from sunwash_stream.service import open_stream
from tests.support.faults.relay import Relay
from tests.support.live import Offline, streaming, watching
from tests.support.plants import BOX, NOW_S, STATION, at, batch, days_at, iso, make_site, rows_of, steady
from tests.support.servers import until


async def test_a_spell_of_403_leaves_no_gap_and_one_line_about_credentials(
    tmp_path, mosquitto, influxdb, caplog, monkeypatch
):
    monkeypatch.setattr(follower, "_IDLE_S", 0.05)
    async with Relay(influxdb.port).listening() as link, watching(mosquitto.port) as gateway:
        link.http_status = 403
        settings = {"url": f"http://127.0.0.1:{link.port}", "api": "v1"}
        async with streaming(tmp_path, make_site(mqtt={"url": mosquitto.url}, influxdb=settings)):
            await gateway.send(days_at(0.97))
            await until(lambda: link.hits >= 3)
            link.http_status = None
            await until(lambda: influxdb.count("poa", "reading") == 480)
    assert sum("403 (check the credentials)" in message for message in caplog.messages) == 1


async def test_after_points_beyond_retention_newer_ones_flow(tmp_path, mosquitto, influxdb):
    influxdb.http("/query", b"", q="CREATE DATABASE sunwash WITH DURATION 1d")
    site, now_s = make_site(mqtt={"url": mosquitto.url}, influxdb={"url": influxdb.url}), int(time.time()) // 60 * 60
    async with watching(mosquitto.port) as gateway, streaming(tmp_path, site) as stream:
        await gateway.send([steady("st1", now_s - 21 * 86_400, now_s - 21 * 86_400 + 600, poa=1)])
        await gateway.send([steady("st1", now_s - 300, now_s, poa=2)])
        await until(lambda: influxdb.count("poa", "reading") == 5)
        await until(
            lambda: stream.sites["test"].processor.journal.rejects.counters().get("refused_by_influxdb", 0) >= 10
        )


async def test_a_whole_number_and_then_a_fraction_are_both_written_as_floats(tmp_path, mosquitto, influxdb):
    site = make_site(STATION, BOX, mqtt={"url": mosquitto.url}, influxdb={"url": influxdb.url})
    async with watching(mosquitto.port) as gateway, streaming(tmp_path, site):
        for count, power_kw in enumerate((0, 0.5), 1):
            reading = {"device": "b1", "time": iso(at(0) + 60 * count), "values": {"power_kw": power_kw}}
            await gateway.publish("readings/gw", batch([reading]))
            await until(lambda: influxdb.count("power_kw", "reading") == count)  # noqa: B023
    assert {"fieldKey": "power_kw", "fieldType": "float"} in influxdb.query("SHOW FIELD KEYS FROM reading")


async def test_a_stream_that_dies_between_receipt_and_write_has_acknowledged_nothing(tmp_path, mosquitto, influxdb):
    def die(*arguments, **options):
        raise MemoryError

    site = make_site(mqtt={"url": mosquitto.url}, influxdb={"url": influxdb.url})
    influxdb.kill()
    async with watching(mosquitto.port) as gateway:
        async with open_stream([site], tmp_path) as stream:
            stream.sites["test"].processor.journal.days.append = die
            life = asyncio.create_task(stream.run())
            await gateway.stream_is_online()
            await gateway.publish("readings/gw", batch(rows_of(days_at(0.97))))
            with pytest.raises(MemoryError):
                await life
        await until(lambda: not gateway.on("status/stream")[-1]["online"])
        assert gateway.on("ack/gw") == []
        influxdb.start()
        async with streaming(tmp_path, site):
            await gateway.send(days_at(0.97))
            await until(lambda: influxdb.count("poa", "reading") == 480)
    assert Offline(site, tmp_path).report()["readings"] == 480


async def test_a_site_added_under_a_kept_session_is_heard(tmp_path, mosquitto):
    site = make_site(mqtt={"url": mosquitto.url})
    added = site.with_tables(site=site.site.model_dump() | {"id": "added"})
    async with watching(mosquitto.port) as first, watching(mosquitto.port, "added") as second:
        async with streaming(tmp_path, site):
            await first.send(days_at(0.97))
        async with streaming(tmp_path, site, added) as stream:
            await second.send(days_at(0.97))
            await first.send(days_at(0.97, first=1))
            assert [len(each.processor.journal.days.dates()) for each in stream.sites.values()] == [2, 1]


def test_a_stream_whose_clock_is_behind_acknowledges_nothing_that_it_would_lose(tmp_path, caplog):
    stream, rows = Offline(make_site(), tmp_path), rows_of([steady("st1", NOW_S - 600, NOW_S, poa=1)])
    payload = batch(rows, sent=iso(NOW_S))
    assert stream.processor.take_batch("gw", payload, NOW_S - 21 * 86_400) is None
    assert "set both clocks" in caplog.text
    assert (stream.processor.take_batch("gw", payload, NOW_S).set_aside, stream.report()["readings"]) == (0, 10)


def test_once_the_clocks_agree_a_reading_from_the_future_blocks_no_queue(tmp_path):
    stream, rows = Offline(make_site(), tmp_path), rows_of([steady("st1", NOW_S + 7200, NOW_S + 7260, poa=1)])
    assert [stream.send_rows(rows, sent=sent).set_aside for sent in (iso(NOW_S), "soon", 5, None)] == [1] * 4
