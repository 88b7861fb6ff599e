"""Many sites of 480 boxes in one stream, in real time, and split over two: python -m benchmarks.stream.sites"""

import shutil
import sqlite3
import time
from contextlib import closing

import numpy as np

from benchmarks.stream.peer import bench, cpu_s, status_mb
from benchmarks.stream.plant import fill_journal, minute_batch, readings_between, write_plant
from stream.importing import import_readings
from stream.journal import Journal
from stream.status import report_of
from sunwash import load_site
from tests.support.servers import kill

DAYS, MINUTES = 365, 3
MORNING_S = 11 * 3600


def lay_out(folder, template, site_ids, broker):
    (folder / "sunwash-data").mkdir(parents=True)
    for site_id in site_ids:
        write_plant(folder, site_id, mqtt={"url": broker.url})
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


def main():
    with bench() as (folder, processes, broker, peer):
        site, random = load_site(write_plant(folder)), np.random.default_rng(1)
        midnight_s = fill_journal(site, folder / "template", DAYS)
        template, now_s = folder / "template" / "journal-test.sqlite", midnight_s + MORNING_S
        with closing(Journal(template)) as journal:
            import_readings(site, journal, readings_between(midnight_s, now_s, 60, random, midnight_s))
        batches = [minute_batch(now_s + 60 * minute, random, minute) for minute in range(1 + MINUTES)]
        for sites in (10, 100):
            site_ids = [f"s{number}" for number in range(sites)]
            stream = start(processes, peer, own := lay_out(folder / str(sites), template, site_ids, broker), sites)
            play(peer, site_ids, batches[:1], 60)
            before_s, slowest_s = cpu_s(stream), play(peer, site_ids, batches[1:], 60)
            share = (cpu_s(stream) - before_s) / (60 * MINUTES)
            print(
                f"{sites} sites: {100 * share:.1f} % of a core, {status_mb(stream):.0f} MB, acks in {slowest_s:.2f} s"
            )
            kill(stream)
            if sites == 100:
                shutil.rmtree(own)
        halves = [[f"s{number}" for number in range(first, 10, 2)] for first in (0, 1)]
        for index, half in enumerate(halves):
            start(processes, peer, lay_out(folder / f"half{index}", template, half, broker), len(half))
        play(peer, [*halves[0], *halves[1]], batches, 0)
        are_equal = [
            figures(folder / f"half{number}", f"s{number}") == figures(folder / "10", f"s{number}") for number in (0, 1)
        ]
        print(f"a site of each of two processes has the figures that one process gave: {all(are_equal)}")


if __name__ == "__main__":
    main()
