"""A process that plays a file through the simulator and the real gateway, and resumes where its outbox ends.

Usage: python -m tests.support.fast_gateway SITE FILE DATA_DIR SECONDS_PER_HOUR
"""

import asyncio
import sqlite3
import sys
import time
from pathlib import Path

from sunwash import load_site
from sunwash.files.recorded import read_files
from sunwash_cli.demo.replay import open_replay
from sunwash_gateway.outbox import outbox_path
from sunwash_runtime.tasks import run_together


async def main(site_file, recorded, data_dir, seconds_per_hour):
    site = load_site(site_file)
    readings, _ = read_files([Path(recorded)], site, time.time())
    if (outbox := outbox_path(Path(data_dir), site.id)).exists():
        (last_s,) = sqlite3.connect(outbox).execute("SELECT max(last_minute_s) FROM buses").fetchone()
        readings = readings.take(readings.time_s > (last_s or 0))

    async def play():
        for end_s in range(int(readings.time_s.min()), int(readings.time_s.max()) + 3601, 3600):
            await replay.play_until(end_s)
            await asyncio.sleep(float(seconds_per_hour))
        await replay.drain()

    async with open_replay(site, readings, Path(data_dir)) as replay:
        await run_together(replay.gateway.run(), play())


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
