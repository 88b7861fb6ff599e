"""The demo's page, and its plant's answer to the washes that are recorded there."""

import asyncio
import datetime as dt
import os
import pty
import re
import subprocess
import sys

import pytest
from pytest import approx

from sunwash.quantities import BOTH_CLEANED
from sunwash_cli.demo.scenario import modelled_scenario
from sunwash_cli.demo.washing import Wash, recording_with
from sunwash_drivers.simulator.plant import PlantModel
from tests.support.page import CREW, client
from tests.support.plants import BOX, DAY_S, STATION, WEATHER, at, make_site, write_site
from tests.support.servers import ROOT, free_port, kill, until


@pytest.mark.slow
async def test_at_a_terminal_the_demo_waits_for_the_user_to_wash_and_ends_on_enter(tmp_path):
    config = write_site(tmp_path, cost=0.5, page={"enabled": False, "port": free_port()})
    keyboard, terminal = pty.openpty()
    output = tmp_path / "output"
    with output.open("w") as file:
        command = [sys.executable, "-m", "sunwash_cli", "demo", "-c", config, "--days", "1"]
        environment = os.environ | {"SUNWASH_PAGE_TOKEN": "the real site's token"}
        demo = subprocess.Popen(command, stdin=terminal, stdout=file, stderr=file, cwd=ROOT, env=environment)  # noqa: ASYNC220
    try:
        found = await until(lambda: re.search(r"until you record the wash at (\S+)\n", output.read_text()))
        async with client(found[1]) as api:
            await asyncio.sleep(1.5)
            zone = await api.zone()
            assert (zone["alert"]["state"], zone["stale"]) == ("open", False)
            await api.post(CREW, {"action": "cleaned"})
            await until(lambda: re.search(r"Alert resolved.*\n2022-09-\d\d ", output.read_text(), re.S))
        os.write(keyboard, b"\n")
        assert demo.wait(30) == 0
    finally:
        kill(demo)
        os.close(keyboard)
        os.close(terminal)
    assert "Traceback" not in output.read_text()


def test_a_wash_cleans_what_it_names_and_only_the_simulated_crew_presses_the_button():
    model = PlantModel(make_site(STATION, BOX, BOX | {"id": "b2"}), dt.date(2022, 8, 1), 10, soiling_rate=0.01)
    wash_s, noon_s = at(9, "07:00"), at(9, "12:00")

    def at_noon(*washes):
        recording = recording_with(model, washes)
        st1, b1, b2 = (recording.values_at(device, noon_s) for device in ("st1", "b1", "b2"))
        return st1["isc_soiled"] / st1["isc_clean"], b1["power_kw"], b2["power_kw"], st1["button"]

    dirty, clean = at_noon(), at_noon(Wash(wash_s))
    assert (clean[0], clean[3]) == approx((1, BOTH_CLEANED), abs=0.01)
    assert all(washed > 1.03 * unwashed for washed, unwashed in zip(clean[:3], dirty[:3], strict=True))
    assert at_noon(Wash(wash_s, "plant")) == (*clean[:3], 0)
    assert at_noon(Wash(wash_s, "plant", ("b2",))) == (*dirty[:2], clean[2], 0)
    assert at_noon(Wash(wash_s + DAY_S)) == dirty


def test_boxes_without_a_capacity_make_the_power_of_their_share():
    boxes = [{"id": name, "role": "scb"} for name in ("b1", "b2", "b3", "b4")]
    site = make_site(WEATHER, *boxes, plant={"capacity_kwp": 120, "power_temp_coeff": 0})
    readings = dict(modelled_scenario(site, 1, 0, 60).readings.by_device())
    assert readings["b1"].values["power_kw"].sum() == approx(30 * readings["met1"].values["poa"].sum() / 1000, rel=0.01)
