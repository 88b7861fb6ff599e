"""What a run left in the outbox's audit, the journal, InfluxDB and the crew's ears, and what is wrong with it."""

import json
import zlib
from collections import Counter
from contextlib import closing
from typing import NamedTuple

from sunwash import load_site
from sunwash_runtime.data_folder import journal_path
from sunwash_stream.journal import Journal
from sunwash_stream.status import report_of
from tests.support.faults.plant import STAMP, values_at
from tests.support.plants import assert_same

_FIELDS = "poa", "isc_clean", "isc_soiled", "t_module", "power_kw"


class Evidence(NamedTuple):
    outbox: set  # each reading is (device, time_s, values)
    journal: Counter
    influxdb: Counter
    days: dict  # by where they were read
    alerts: dict  # likewise: their ids, in order


def _reading(device, time_s, values):
    known = {name: float(values[name]) for name in _FIELDS if values.get(name) is not None}
    return device, int(time_s), tuple((name, value) for name, value in known.items() if value == value)


def _journal(chain):
    return closing(Journal(journal_path(chain.folder / "server", "test")))


def has_caught_up(chain):
    """Only the last day is open, and InfluxDB has everything up to that day's own figures."""
    with _journal(chain) as journal, closing(journal.feed.changes()) as changes:
        days = sum(key.measurement == "zone_day" for key in journal.feed.derived())
        return (len(journal.days.open_days()), days, next(changes, None)) == (1, len(journal.days.dates()), None)


def _in_journal(journal):
    """A closed day is counted as it is stored. The last one may still hold repeats, which are merged on reading."""
    found = Counter()
    for date in journal.days.dates():
        stored, arrived, _ = journal.days.contents(date)
        for readings in (stored, arrived.merged().readings):
            for row, device in enumerate(readings.device_index):
                values = {name: column[row] for name, column in readings.values.items()}
                found[_reading(readings.devices[device], readings.time_s[row], values)] += 1
    return found


def gather_evidence(chain):
    rows = chain.ask_outbox(f"SELECT {STAMP}, readings FROM audit")
    outbox = {
        _reading(device, time_s, values)
        for time_s, packed in rows
        for device, _, values in json.loads(zlib.decompress(packed))
    }
    with _journal(chain) as journal:
        in_journal, report = _in_journal(journal), report_of(load_site(chain.folder / "stream.toml"), journal)
    (zone,), query = report["zones"], chain.influxdb.query
    return Evidence(
        outbox,
        in_journal,
        Counter(_reading(row["device"], row["time"], row) for row in query("SELECT * FROM reading")),
        {
            "the zone's days": zone["days"],
            "the cleanings": zone["cleanings"],
            "the boxes' days": [box["days"] for box in report["scbs"]],
            "InfluxDB's days": query("SELECT * FROM zone_day"),
        },
        {
            "the journal": [alert["id"] for alert in zone["alerts"]],
            "InfluxDB": [row["id"] for row in query("SELECT id FROM alert")],
            "MQTT": list(dict.fromkeys(message["id"] for message in chain.alerts_heard)),
        },
    )


def reading_problems(run):
    """Every minute that reached the outbox is in the journal and in InfluxDB exactly once, with its values."""
    found = (
        [f"{len(wrong)} readings differ from the plant's, such as {min(wrong)}"] if (wrong := _unplanted(run)) else []
    )
    for store, counts in (("the journal", run.journal), ("InfluxDB", run.influxdb)):
        for fault, readings in (
            ("lacks", run.outbox - counts.keys()),
            ("invents", counts.keys() - run.outbox),
            ("repeats", {reading for reading, count in counts.items() if count > 1}),
        ):
            found += [f"{store} {fault} {len(readings)} readings, such as {min(readings)}"] if readings else []
    return found


def _unplanted(run):
    return {reading for reading in run.outbox if reading != _reading(*reading[:2], values_at(*reading[:2]))}


def day_problems(run, fault_free):
    found = []
    for name, days in run.days.items():
        try:
            assert_same(days, fault_free.days[name])
        except AssertionError:
            found.append(f"{name} differ from the fault-free run's")
    return found


def alert_problems(run, fault_free):
    """Each alert has one id: everywhere, and the one that it has without faults."""
    ids = fault_free.alerts["the journal"]
    return [f"{place} has the alerts {found}, not {ids}" for place, found in run.alerts.items() if found != ids]


def problems(run, fault_free):
    return reading_problems(run) + day_problems(run, fault_free) + alert_problems(run, fault_free)
