import asyncio
import json
import re
import subprocess

import pytest
from pytest import approx

from tests.support.commands import invoke, invoke_json
from tests.support.modbus import ScriptedDevices, words_from
from tests.support.plants import BOX, STATION, WEATHER, at, station, steady, write_csv, write_site
from tests.support.servers import InfluxDB, Mosquitto, free_port, program, sunwash, sunwash_json, wait_until

SR05 = WEATHER | {"profile": "hukseflux-sr05"}
EKO = WEATHER | {"profile": "eko-ms80s", "unit": 1}


async def probed(folder, devices, device, served_as="tcp", asked_as="tcp", timeout_s=10):
    async with devices.listening(scheme=served_as) as address:
        bus = asked_as + address.removeprefix(served_as)
        config = write_site(folder, device | {"bus": bus}, gateway={"timeout_s": timeout_s})
        return (await asyncio.to_thread(invoke_json, "probe", "-c", config))["devices"][0]


async def test_probe_shows_raw_and_decoded_values(tmp_path):
    result = await probed(tmp_path, ScriptedDevices({2: 1, 3: 0x7C4F}), SR05)
    assert result == {
        "id": "met1",
        "values": {"poa": 973.59},
        "totals": {},
        "raw": {"poa": "2: 0001 7C4F"},
        "error": None,
    }


@pytest.mark.parametrize(
    ("devices", "device", "served_as", "words"),
    [
        (ScriptedDevices({}, units=[2]), SR05, "tcp", "^silence.*unit id"),
        (ScriptedDevices({2: 1}), SR05, "rtu+tcp", r"^silence.*rtu\+tcp://"),
        (ScriptedDevices({2: 1}, functions=[4]), SR05, "tcp", "^wrong function.*function 4"),
        (ScriptedDevices({1: 1, 2: 0x7C4F}, strict=True), SR05, "tcp", "^wrong address.*one address lower"),
        (ScriptedDevices({900: 1}, strict=True), SR05, "tcp", "^wrong address.*wrong profile"),
        (ScriptedDevices({2: 0x7C4F, 3: 1}), SR05, "tcp", "^wrong word order.*CDAB"),
        (ScriptedDevices({0: 0x0110, 2: 0, 3: 0x4448}), EKO, "tcp", "^wrong word order.*CDAB"),
        (ScriptedDevices({0: 1}), EKO, "tcp", "status register 0 reads 0x1, not 0x110"),
        (ScriptedDevices({2: 0x8000}), SR05, "tcp", "no value"),
    ],
)
async def test_probe_tells_the_faults_apart(tmp_path, devices, device, served_as, words):
    timeout_s = 0.5 if "silence" in words else 10
    assert re.search(words, (await probed(tmp_path, devices, device, served_as, timeout_s=timeout_s))["error"])


@pytest.mark.slow
def test_a_dead_device_is_a_result_of_probe_and_a_failure_of_check(tmp_path):
    config = write_site(
        tmp_path, SR05 | {"bus": f"tcp://127.0.0.1:{free_port()}"}, embedded_broker={"port": free_port()}
    )
    assert sunwash("probe", "-c", config, exit_code=0).stdout.endswith("Failed: 1 of 1.\n")
    assert "FAILED   devices" in sunwash("check", "-c", config, exit_code=1).stdout


@pytest.mark.slow
async def test_a_scan_finds_the_units_and_the_profiles_that_fit():
    dustiq = ScriptedDevices(words_from({0: [800] + [0] * 8, 20: [962] * 21}), [4], strict=True, units=[2, 4])
    unnamed = ScriptedDevices(words_from({2: [1, 0x7C4F]}), [3], strict=True, units=[1])
    async with dustiq.listening(scheme="rtu") as serial, unnamed.listening() as tcp:
        report = await asyncio.to_thread(invoke_json, "probe", "--scan", serial, "--units", "1..4")
        text = await asyncio.to_thread(invoke, "probe", "--scan", tcp, "--units", "1..2")
    fits = [
        (unit["unit"], [(fit["profile"], fit["identified"]) for fit in unit["profiles"]]) for unit in report["units"]
    ]
    assert fits == [(2, [("dustiq", True)]), (4, [("dustiq", True)])]
    assert re.findall(r"may be (\S+) +poa 973.59", text.stdout) == ["hukseflux-sr05", "hukseflux-sr30"]


@pytest.mark.parametrize("scheme", ["tcp", "rtu"])
def test_mbpoll_reads_the_simulator_and_agrees_with_probe(tmp_path, processes, scheme):
    port, tty = free_port(), tmp_path / "tty"
    bus = f"tcp://127.0.0.1:{port}" if scheme == "tcp" else f"rtu://{tty}?baud=19200&parity=N"
    devices = [
        STATION | {"profile": "campbell-cr-pvs1"},
        SR05 | {"unit": 2},
        BOX | {"profile": "kernel-st0hs", "unit": 3},
        BOX | {"id": "b2", "profile": "sunspec", "unit": 4, "input": 2},
    ]
    config = write_site(tmp_path, *(device | {"bus": bus} for device in devices))
    day = at(0), at(1), 3600
    parts = [station(0, 0.97, "00:00", "24:00", interval_s=3600), steady("met1", *day, poa=973.59)]
    parts += [steady(box, *day, power_kw=88.12, voltage=800, current=110.1) for box in ("b1", "b2")]
    processes.sunwash("simulate", "-c", config, "--from", write_csv(tmp_path / "log.csv", parts))
    wait_until(lambda: "the values are" in processes.log("simulate"))

    def mbpoll(unit, kind, address, *more):
        place = ["-p", port, "127.0.0.1"] if scheme == "tcp" else ["-m", "rtu", "-b", 19200, "-P", "none", tty]
        command = [program("mbpoll"), "-1", "-0", "-o", 10, "-a", unit, "-t", kind, "-r", address, *more, *place]
        text = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout
        return float(re.search(rf"\[{address}\]:\s+(\S+)", text)[1])

    values = {device["id"]: device["values"] for device in sunwash_json("probe", "-c", config)["devices"]}
    assert values["st1"]["isc_soiled"] == mbpoll(11, "4:float", 6) == 9.7
    assert values["met1"]["poa"] == approx(mbpoll(2, "4:int", 2, "-B") / 100) == 973.59
    assert values["b1"]["power_kw"] == approx(mbpoll(3, "3:int", 91) / 1000) == 88.12
    assert values["b2"] == approx({"power_kw": 88.12, "voltage": 800, "current": 110.1})
    assert mbpoll(4, "4", 40_000) == 0x5375
    assert re.search(r"poa +973.59 W/m² +2: 0001 7C4F", sunwash("probe", "met1", "-c", config).stdout)


async def findings(config, *options, exit_code):
    done = await asyncio.to_thread(invoke, "check", "-c", config, "--json", *options, exit_code=exit_code)
    return {check["subject"]: (check["result"], check["text"]) for check in json.loads(done.stdout)["checks"]}


async def test_check_passes_a_sound_site_and_changes_nothing(tmp_path, mosquitto, influxdb, victoria):
    async with ScriptedDevices({3: 50_000}).listening() as bus:
        for server in (influxdb, victoria):
            config = write_site(
                tmp_path, STATION, SR05 | {"bus": bus}, mqtt={"url": mosquitto.url}, influxdb={"url": server.url}
            )
            found = await findings(config, exit_code=0)
            assert list(found) == ["site file", "devices", "broker", "influxdb", "disk", "clock"]
            assert [found[subject][0] for subject in ("site file", "devices", "influxdb")] == ["ok"] * 3
    assert "no stream is online" in found["broker"][1]
    assert influxdb.query("SHOW DATABASES") == []
    assert not (tmp_path / "sunwash-data").exists()


async def test_check_says_what_to_do_about_each_failure(tmp_path):
    closed = f"127.0.0.1:{free_port()}"
    servers = {"mqtt": {"url": f"mqtt://{closed}"}, "influxdb": {"url": f"http://{closed}"}}
    config = write_site(tmp_path, STATION, SR05 | {"bus": f"tcp://{closed}"}, timezone="Asia/Tokyo", **servers)
    found = await findings(config, "--data-dir", config / "data", exit_code=1)
    for subject, remedy in (
        ("devices", "cable"),
        ("broker", "Start the broker"),
        ("influxdb", "Start the server"),
        ("disk", "--data-dir"),
    ):
        assert (found[subject][0], remedy in found[subject][1]) == ("failed", True), found
    assert "from noon" in found["site file"][1]


async def test_check_tells_a_refused_login_from_a_dead_server(tmp_path, processes):
    influxdb, broker = InfluxDB(processes), Mosquitto(processes)
    influxdb.http_settings, broker.allow_anonymous = "auth-enabled = true", "false"
    influxdb.start().http("/query", b"", q="CREATE USER op WITH PASSWORD 'right' WITH ALL PRIVILEGES")
    found = await findings(
        write_site(tmp_path, mqtt={"url": broker.start().url}, influxdb={"url": influxdb.url}), exit_code=1
    )
    assert "username" in found["broker"][1]
    assert "credentials" in found["influxdb"][1]
