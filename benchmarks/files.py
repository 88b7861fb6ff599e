"""Times `analyze --json` against pandas.read_csv with date parsing, as whole processes: python -m benchmarks.files"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from tests.support.plants import BOX, STATION, WEATHER, write_site

PANDAS = "import sys, pandas; assert pandas.read_csv(sys.argv[1], parse_dates=['time'])['time'].dtype.kind == 'M'"
BOX_IDS = [f"scb{number:03}" for number in range(1, 481)]
BOX_DAYS, WASH_EVERY_DAYS = 182, 45
PLAIN = pyarrow.csv.WriteOptions(quoting_style="none")


class Run(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float


def sky(days, step_s, random):
    """Times, days since the last wash, irradiance and module temperature."""
    time_s = np.arange(0, days * 86_400, step_s)
    day, hour = time_s // 86_400, time_s % 86_400 / 3600
    poa = 1000 * np.maximum(np.sin((hour - 6.5) * np.pi / 12), 0) * random.uniform(0.75, 1.05, days)[day]
    poa *= random.normal(1, 0.01, len(poa))
    times = pa.array(np.datetime64("2022-01-01") + time_s.astype("timedelta64[s]")).cast(pa.string())
    return times, day % WASH_EVERY_DAYS, poa.round(1), (18 + 0.03 * poa).round(1)


def write_station(folder):
    random = np.random.default_rng(1)
    times, dirty_days, poa, temp_c = sky(365, 60, random)
    soiled = poa / 100 * (1 - 0.002 * dirty_days) * random.normal(1, 0.001, len(poa))
    columns = {"isc_clean": (poa / 100).round(3), "isc_soiled": soiled.round(3), "poa": poa}
    table = pa.table({"time": times, **columns, "t_clean": temp_c, "t_soiled": temp_c})
    pyarrow.csv.write_csv(table, folder / "log.csv", PLAIN)
    write_site(folder, STATION, cost=3000)


def write_boxes(folder):
    """A long table in order of time, with the weather station's rows among the boxes'."""
    random = np.random.default_rng(2)
    times, dirty_days, poa, temp_c = sky(BOX_DAYS, 300, random)
    rates, names = random.uniform(0.001, 0.003, len(BOX_IDS) + 1), pa.array([*BOX_IDS, "met1"])
    schema = pa.schema({"time": "string", "device": "string", "power_kw": "f8", "poa": "f8", "t_module": "f8"})
    with pyarrow.csv.CSVWriter(folder / "log.csv", schema, write_options=PLAIN) as writer:
        for steps in np.array_split(np.arange(len(poa)), BOX_DAYS):
            step, device = np.repeat(steps, len(names)), np.tile(np.arange(len(names)), len(steps))
            power_kw = poa[step] / 10 * (1 - 0.004 * (temp_c[step] - 25)) * (1 - rates[device] * dirty_days[step])
            power_kw, is_box = (power_kw * random.normal(1, 0.005, len(step))).round(2), device < len(BOX_IDS)
            values = [pa.array(power_kw, mask=~is_box), *(pa.array(each[step], mask=is_box) for each in (poa, temp_c))]
            writer.write_table(pa.table([times.take(step), names.take(device), *values], schema=schema))
    write_site(folder, BOX | {"id": "scb{001..480}"}, WEATHER, cost=9460, plant={"capacity_kwp": 48_000})


def run(folder, *arguments):
    # Both sides run from bytecode, as installed packages do.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(folder / "bytecode"), "PYTHONDONTWRITEBYTECODE": ""}
    with (folder / "out.json").open("w") as output:
        started_s = time.perf_counter()
        process = subprocess.Popen([sys.executable, *arguments], stdout=output, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return Run(usage.ru_utime + usage.ru_stime, time.perf_counter() - started_s, usage.ru_maxrss * 1024 / 1e6)


def compare(title, folder, repeats):
    log, peers, ours = folder / "log.csv", [], []
    run(folder, "-c", "import pandas, pyarrow.csv, sunwash.files.recorded, sunwash_cli.main, sunwash_cli.analysis")
    for _ in range(repeats):
        peers.append(run(folder, "-c", PANDAS, log))
        ours.append(run(folder, "-m", "sunwash_cli", "analyze", log, "-c", folder / "site.toml", "--json"))
    peer, own = (Run(*map(statistics.median, zip(*runs, strict=True))) for runs in (peers, ours))
    report = json.loads((folder / "out.json").read_text())
    print(f"{title}: {report['readings']:,} readings, {log.stat().st_size / 1e6:.0f} MB")
    for name, figures in ((f"pandas {pd.__version__}", peer), ("analyze", own)):
        print(f"  {name:13} {figures.cpu_s:6.2f} s of CPU {figures.wall_s:7.2f} s in all {figures.peak_mb:6.0f} MB")
    print(f"  ratio {own.cpu_s / peer.cpu_s:.2f} by CPU, {own.wall_s / peer.wall_s:.2f} by the clock")
    print(f"  soiling rate {report['zones'][0]['soiling_rate']:.5f}, planted 0.002; warnings: {report['warnings']}")


if __name__ == "__main__":
    cases = {"station": ("a station-year of minutes", write_station, 9), "boxes": ("480 boxes", write_boxes, 3)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=cases)
    for title, write, repeats in [cases[only]] if (only := parser.parse_args().only) else cases.values():
        with tempfile.TemporaryDirectory() as name:
            write(Path(name))
            compare(title, Path(name), repeats)
