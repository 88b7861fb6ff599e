"""What a day of 480 boxes adds to the journal, and so a year: python -m benchmarks.stream.disk"""

import sqlite3
import time
from contextlib import closing

import numpy as np

from benchmarks.stream.peer import bench
from benchmarks.stream.plant import fill_journal, minute_batch, write_plant
from stream.chores.settling import Settler
from stream.journal import Journal, journal_path
from stream.processor import Processor
from sunwash import load_site

HISTORY_DAYS = 30


def sizes_mb(path):
    """By table, with the pages' slack and the indexes."""
    query = "SELECT tbl_name, sum(pgsize) / 1e6 FROM dbstat JOIN sqlite_schema USING (name) GROUP BY 1"
    with closing(sqlite3.connect(path)) as database:
        (sensors_mb,) = database.execute("SELECT total(length(block)) / 1e6 FROM blocks WHERE NOT is_box").fetchone()
        return dict(database.execute(query)) | {"sensors": sensors_mb}


def main():
    with bench() as (folder, _, _, _):
        site, random = load_site(write_plant(folder)), np.random.default_rng(1)
        midnight_s = fill_journal(site, folder, HISTORY_DAYS)
        with closing(Journal(path := journal_path(folder, site.id))) as journal:
            processor, before = Processor(site, journal), sizes_mb(path)
            for minute in range(25 * 60):
                processor.take_batch("gw", minute_batch(midnight_s + 60 * minute, random, minute), time.time())
            open_day_mb = sizes_mb(path)["arrivals"]
            Settler(site, journal).settle_all()
            after = sizes_mb(path)
    sensors_mb = after["sensors"] - before["sensors"]
    boxes_mb = after["blocks"] - before["blocks"] - sensors_mb
    for_ever_mb = sensors_mb + (before["days"] + before["fleet"]) / HISTORY_DAYS
    kept_days = site.storage.box_minutes_days
    print(f"a day: box minutes {boxes_mb:.1f} MB, kept for ever {for_ever_mb:.2f} MB, while open {open_day_mb:.1f} MB")
    year_mb = kept_days * boxes_mb + 365 * for_ever_mb + open_day_mb
    print(f"the first year, with {kept_days} days of box minutes: {year_mb / 1000:.2f} GB")
    print(f"each further year: {365 * for_ever_mb / 1000:.2f} GB")


if __name__ == "__main__":
    main()
