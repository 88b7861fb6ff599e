"""Durable ingest, beside a bare paho + json + SQLite consumer: python -m benchmarks.stream.ingest"""

import json
import sqlite3
import statistics
import sys
import time

import numpy as np

from benchmarks.stream.peer import bench, connected_client
from benchmarks.stream.plant import minute_batch, write_plant
from tests.support.plants import at

ROUNDS, BATCHES = 6, 240  # a day of minutes, in turns


def consume_barely(port, path):
    database = sqlite3.connect(path)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")
    database.execute("CREATE TABLE readings (time, device, values_json, PRIMARY KEY (time, device)) WITHOUT ROWID")

    def store(client, _, message):
        batch = json.loads(message.payload)
        rows = [(row["time"], row["device"], json.dumps(row["values"])) for row in batch["readings"]]
        with database:
            database.executemany("INSERT OR IGNORE INTO readings VALUES (?, ?, ?)", rows)
        client.publish("sunwash/bare/ack/gw", json.dumps({"batch": batch["batch"]}), qos=1)

    client = connected_client(port)
    client.on_message = store
    client.subscribe("sunwash/bare/readings/+", 1)
    client.publish("sunwash/bare/status/stream", json.dumps({"online": True}), qos=1)
    client.loop_forever()


def main():
    with bench() as (folder, processes, broker, peer):
        processes.sunwash("stream", "-c", write_plant(folder, mqtt={"url": broker.url}))
        processes.start("bare", sys.executable, "-m", "benchmarks.stream.ingest", broker.port, folder / "bare.sqlite")
        for _ in range(2):
            peer.next("status", online=True)
        random, rates = np.random.default_rng(1), {"bare": [], "test": []}
        for first in range(0, ROUNDS * BATCHES, BATCHES):
            batches = [minute_batch(at(0) + 60 * minute, random, minute) for minute in range(first, first + BATCHES)]
            for site, own in rates.items():
                started_s = time.perf_counter()
                for payload in batches:  # each waits for its ack, as a gateway's does
                    assert not peer.send(payload, site)[1].get("set_aside")
                own.append(482 * BATCHES / (time.perf_counter() - started_s))
        bare, ours = (statistics.harmonic_mean(own) for own in rates.values())
        print(f"readings a second: bare {bare:,.0f}, sunwash {ours:,.0f}, ratio {ours / bare:.2f}")
        print("by round:", *(f"{own / other:.2f}" for other, own in zip(*rates.values(), strict=True)))


if __name__ == "__main__":
    consume_barely(int(sys.argv[1]), sys.argv[2]) if sys.argv[1:] else main()
