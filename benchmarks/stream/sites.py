"""Many sites of 480 boxes in one stream, in real time, and split over two: python -m benchmarks.stream.sites"""

import asyncio
import os
import shutil
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.stream.peer import bench, cpu_s, status_mb
from benchmarks.stream.plant import fill_journal, minute_batch, readings_between, write_plant
from sunwash import load_site
from sunwash_runtime.data_folder import journal_path
from sunwash_stream.background.compaction import Compactor
from sunwash_stream.importing import flush_to_influxdb, import_readings
from sunwash_stream.journal import Journal
from sunwash_stream.processor import Processor
from sunwash_stream.status import report_of
from tests.support.plants import DAY_S, iso
from tests.support.servers import InfluxDB, kill

DAYS = 365
MINUTES = {10: 5, 100: 15}  # by the number of sites: so long that each summarises its open day once
MORNING_S = 11 * 3600


def lay_out(folder, template, site_ids, tables):
    (folder / "sunwash-data").mkdir(parents=True)
    for site_id in site_ids:
        write_plant(folder, site_id, **tables)
        shutil.copy(template, journal := folder / "sunwash-data" / f"journal-{site_id}.sqlite")
        with closing(sqlite3.connect(journal)) as database, database:
            database.execute("UPDATE settings SET settings = json_set(settings, '$.site.id', ?)", (site_id,))
    return folder


def start(processes, peer, folder, sites):
    stream = processes.sunwash("stream", "-c", folder)
    for _ in range(sites):
        peer.next("status", online=True)
    return stream


def play(peer, site_ids, batches, minute_s):
    """The sites take turns through each minute. Gives the slowest ack."""
    started_s, slowest_s = time.perf_counter(), 0.0
    for turn, (payload, site_id) in enumerate((payload, site_id) for payload in batches for site_id in site_ids):
        sent_s = time.perf_counter()
        slowest_s = max(slowest_s, peer.send(payload, site_id)[0] - sent_s)
        time.sleep(max(0.0, started_s + (turn + 1) * minute_s / len(site_ids) - time.perf_counter()))
    return slowest_s


def figures(folder, site_id):
    with closing(Journal(folder / "sunwash-data" / f"journal-{site_id}.sqlite")) as journal:
        site = load_site(folder / f"{site_id}.toml")
        return journal.days.sensor_readings(journal.days.dates()[-1]).time_s.tolist(), report_of(site, journal)


def make_template(folder, tables, random):
    """A journal with history up to late morning, all of which InfluxDB has."""
    site = load_site(write_plant(folder, **tables))
    midnight_s = fill_journal(site, folder / "sunwash-data", DAYS)
    with closing(Journal(journal_path(folder / "sunwash-data", site.id))) as journal:
        import_readings(site, journal, readings_between(midnight_s, midnight_s + MORNING_S, 60, random, midnight_s))
        assert asyncio.run(flush_to_influxdb(site, journal)) is None
    return journal.path, midnight_s


def daily_work_s(processes, template, midnight_s, random):
    """The CPU of what one site needs each day beside its intake: two passes, the report, and packing the day."""

    def child_s(*arguments):
        child = processes.start("daily", sys.executable, "-m", *arguments)
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0, processes.log("daily")
        return usage.ru_utime + usage.ru_stime

    (folder := processes.folder / "daily").mkdir()
    site, path = load_site(config := write_plant(folder)), shutil.copy(template, folder)
    with closing(Journal(Path(path))) as journal:
        processor = Processor(site, journal)
        for time_s in range(midnight_s + MORNING_S, midnight_s + 25 * 3600, 60):
            processor.take_batch("gw", minute_batch(time_s, random, time_s), time.time())
        started_s = time.process_time()
        Compactor(site, journal).compact_all()
        packing_s = time.process_time() - started_s
    pass_s = child_s("sunwash_stream.background.box_pass", path)
    options = "-c", config, "--data-dir", folder, "--date", iso(midnight_s)[:10], "--report", folder / "day.html"
    report_s = child_s("sunwash_cli", "report", *options)
    print(f"CPU of a site's pass: {pass_s:.1f} s, its report: {report_s:.1f} s, packing its day: {packing_s:.1f} s")
    return 2 * pass_s + report_s + packing_s


def main():
    with bench() as (folder, processes, broker, peer):
        influxdb, random = InfluxDB(processes).start(), np.random.default_rng(1)
        tables = {"mqtt": {"url": broker.url}, "influxdb": {"url": influxdb.url}}
        template, midnight_s = make_template(folder, tables, random)
        daily_s = daily_work_s(processes, template, midnight_s, random)
        times_s = [midnight_s + MORNING_S + 60 * minute for minute in range(1 + max(MINUTES.values()))]
        batches = [minute_batch(time_s, random, time_s) for time_s in times_s]
        for sites, minutes in MINUTES.items():
            site_ids = [f"of{sites}-{number}" for number in range(sites)]
            stream = start(processes, peer, lay_out(folder / str(sites), template, site_ids, tables), sites)
            play(peer, site_ids, batches[:1], 60)
            before_s = np.array([cpu_s(stream), cpu_s(influxdb.process)])
            slowest_s = play(peer, site_ids, batches[1 : 1 + minutes], 60)
            own, of_influxdb = ([cpu_s(stream), cpu_s(influxdb.process)] - before_s) / (60 * minutes)
            time.sleep(10)  # for the last site's last batch to be passed on
            query = f"SELECT count(interval_s) FROM reading WHERE site =~ /^of{sites}-/"
            print(
                f"{sites} sites: {own:.1%} of a core, {own + sites * daily_s / DAY_S:.1%} with the daily work, "
                f"{status_mb(stream):.0f} MB, at most {status_mb(stream, 'VmHWM'):.0f} MB, acks in {slowest_s:.2f} s. "
                f"InfluxDB: {of_influxdb:.1%} of a core, "
                f"and {influxdb.query(query)[0]['count']:,} of {sites * (1 + minutes) * 482:,} readings at the end"
            )
            kill(stream)
        shutil.rmtree(folder / "100")
        halves = [[f"of10-{number}" for number in range(first, 10, 2)] for first in (0, 1)]
        for index, half in enumerate(halves):
            start(processes, peer, lay_out(folder / f"half{index}", template, half, tables), len(half))
        play(peer, [*halves[0], *halves[1]], batches[: 1 + MINUTES[10]], 0)
        are_equal = [
            figures(folder / f"half{index}", half[0]) == figures(folder / "10", half[0])
            for index, half in enumerate(halves)
        ]
        print(f"a site of each of two processes has the figures that one process gave: {all(are_equal)}")


if __name__ == "__main__":
    main()
