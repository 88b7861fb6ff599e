"""Rebuilds a journal of 480 boxes from a real InfluxDB, and backs it up: python -m benchmarks.recovery [DAYS]"""

import asyncio
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from sunwash import load_site
from sunwash_stream.importing import import_readings
from tests.support.histories import export
from tests.support.live import Offline
from tests.support.plants import BOX, WEATHER, at, merged, steady, write_site
from tests.support.servers import InfluxDB, Processes, sunwash_json

BOXES = 480
SUN = np.clip(1000 * np.sin(np.pi * (np.arange(1440) - 360) / 720), 0, None)


def day_of_boxes(day):
    noise = 1 + 0.01 * np.random.default_rng(day).standard_normal((BOXES, 1440))
    power_kw = np.round(0.09 * (1 - 0.003 * day) * SUN * noise, 3)
    boxes = [steady(f"b{n}", at(day), at(day + 1), power_kw=each) for n, each in enumerate(power_kw, 1)]
    return merged([steady("met1", at(day), at(day + 1), poa=SUN, t_module=25), *boxes])


def fill(config):
    stream = Offline(load_site(config), config.parent / "lost")
    for day in range(int(sys.argv[1])):
        import_readings(stream.site, stream.journal, day_of_boxes(day))
    asyncio.run(export(stream))


def measure(*arguments):
    started_s = time.monotonic()
    child = subprocess.Popen([sys.executable, "-m", "sunwash_cli", *map(str, arguments)])
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    cpu_s, wall_s = usage.ru_utime + usage.ru_stime, time.monotonic() - started_s
    print(
        f"{arguments[0]}: {wall_s:.1f} s, of which {cpu_s:.1f} s its own CPU; {usage.ru_maxrss / 1024:.0f} MB at most"
    )


def main(days="5"):
    with tempfile.TemporaryDirectory() as name:
        processes = Processes(folder := Path(name))
        try:
            tables = {"plant": {"capacity_kwp": 100 * BOXES}, "influxdb": {"url": InfluxDB(processes).start().url}}
            config = write_site(folder, WEATHER, BOX | {"id": f"b{{1..{BOXES}}}"}, **tables)
            # In a process of its own, as a child's peak memory starts at its parent's.
            subprocess.run([sys.executable, "-m", __spec__.name, days, config], check=True)
            measure("rebuild", "-c", config)
            measure("backup", folder / "backup", "-c", config)
            before = sunwash_json("status", "-c", config, "--data-dir", folder / "lost")
            print("status is as it was:", sunwash_json("status", "-c", config) == before)
        finally:
            processes.kill_all()


if __name__ == "__main__":
    fill(Path(sys.argv[2])) if len(sys.argv) > 2 else main(*sys.argv[1:])
