"""SIGKILL of any part in mid-run loses no minute and opens no second alert."""

import asyncio
import sys

import pytest

from tests.support.live import watching
from tests.support.plants import assert_same, at, days_at, iso, write_csv, write_site
from tests.support.servers import kill, sunwash_json, until

READINGS = 5 * 480


@pytest.mark.parametrize("victim", ["gateway", "broker", "stream", "influxdb"])
async def test_a_kill_before_and_after_the_alert(tmp_path, processes, mosquitto, influxdb, victim):
    config = write_site(tmp_path, cost=60, mqtt={"url": mosquitto.url}, influxdb={"url": influxdb.url})
    recorded = write_csv(tmp_path / "log.csv", days_at(0.98, 0.97, 0.96, 0.95, 0.94))
    play = sys.executable, "-m", "tests.support.fast_gateway", config, recorded, tmp_path, 0.1
    starters = {
        "stream": lambda: processes.sunwash("stream", "-c", config, "--data-dir", tmp_path),
        "gateway": lambda: processes.start("gateway", *play),
        "broker": lambda: mosquitto.start().process,
        "influxdb": lambda: influxdb.start().process,
    }
    parts = {"broker": mosquitto.process, "influxdb": influxdb.process, "stream": starters["stream"]()}
    async with watching(mosquitto.port) as subscriber:
        await subscriber.stream_is_online()
    parts["gateway"] = starters["gateway"]()

    heard = []
    for moment in (at(0, "11:00"), at(2, "14:00"), at(4, "15:59")):
        async with watching(mosquitto.port) as subscriber:
            await until(lambda: any(state["time"] >= iso(moment) for state in subscriber.on("state/plant")))  # noqa: B023
            if moment > at(4):
                await until(lambda: subscriber.on("alert/plant"))
            heard += subscriber.on("alert/plant")
        if moment < at(4):
            assert parts["gateway"].poll() is None
            kill(parts[victim])
            await asyncio.sleep(0.5)
            parts[victim] = starters[victim]()

    await until(lambda: parts["gateway"].poll() == 0 and influxdb.count("poa", "reading") == READINGS)
    status = sunwash_json("status", "-c", config, "--data-dir", tmp_path)
    assert status["readings"] == READINGS
    assert_same(status, sunwash_json("analyze", recorded, "-c", config))
    (alert,) = status["zones"][0]["alerts"]
    assert {(message["id"], message["state"]) for message in heard} == {(alert["id"], "open")}
    assert [row["id"] for row in await until(lambda: influxdb.query("SELECT id FROM alert"))] == [alert["id"]]
