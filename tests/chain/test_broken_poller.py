import subprocess
import sys

from tests.support.plants import WEATHER, write_site
from tests.support.servers import free_port

WITH_A_BROKEN_DRIVER = """
from importlib.metadata import entry_points
from sunwash_drivers.modbus.sensor import ModbusSensor

async def read(sensor, now_s):
    raise KeyError("unforeseen")

ModbusSensor.read = read
raise SystemExit(entry_points(group="console_scripts")["sunwash"].load()())
"""


def test_a_gateway_whose_poller_breaks_exits_with_an_error_for_systemd_to_see(tmp_path):
    device = WEATHER | {"profile": "lufft-ws", "bus": f"tcp://127.0.0.1:{free_port()}", "unit": 1}
    config = write_site(tmp_path, device, mqtt={"url": f"mqtt://127.0.0.1:{free_port()}"})
    command = [sys.executable, "-c", WITH_A_BROKEN_DRIVER, "gateway", "-c", config, "--data-dir", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode > 0
    assert "unforeseen" in done.stderr
