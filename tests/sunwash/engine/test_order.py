"""Order, duplicates, batching and restarts change no day's figures."""

import datetime as dt

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sunwash.engine.analysis import analyze
from sunwash_drivers.simulator.plant import PlantModel
from sunwash_stream.intake.batches import read_batch
from tests.support.live import Offline
from tests.support.plants import BOX, NOW_S, STATION, WEATHER, assert_same, batch, make_site, rows_of

SITE = make_site(STATION | {"isc_temp_coeff": 0.0005}, WEATHER, BOX, cost=20, timezone="Asia/Kolkata")
WASH = {"time": "2022-10-09T12:07:30+05:30", "id": "wash"}


def plant_rows(random):
    """Eight days with a button wash, a logged wash, real rain on 12 October, an outage and stray gaps."""
    model = PlantModel(
        SITE,
        dt.date(2022, 10, 6),
        8,
        int(random.integers(1000)),
        0.01,
        intervals_s={"station": 300, "weather": 900, "scb": 600},
    )
    rows = rows_of([model.run([dt.datetime.fromisoformat("2022-10-07T17:00+05:30").timestamp()]).readings])
    outage = int(random.integers(len(rows)))
    return [row for row in rows[:outage] + rows[outage + int(random.integers(900)) :] if random.random() > 0.02]


def without_alerts(report):
    # An alert is a fact about what was known when. Conflicts are counted as often as they arrive.
    unknown = dict.fromkeys(("alerts", "alert_open", "alert_expected"))
    return [zone | unknown for zone in report["zones"]], report["scbs"], report["readings"]


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), pieces=st.integers(2, 25), shuffle_rows=st.booleans())
def test_any_delivery_gives_the_same_days(tmp_path_factory, seed, pieces, shuffle_rows):
    random = np.random.default_rng(seed)
    rows = plant_rows(random)
    rows += [row | {"values": {name: value * 0.99 for name, value in row["values"].items()}} for row in rows[::97]]
    orderly, chaotic = (Offline(SITE, tmp_path_factory.mktemp("journal")) for _ in range(2))
    orderly.send_rows(rows)
    orderly.crew("cleaned", **WASH)

    order = random.permutation(len(rows)) if shuffle_rows else np.arange(len(rows))
    batches = np.split(order, np.sort(random.integers(len(rows), size=pieces)))
    steps = [lambda part=part: chaotic.send_rows([rows[row] for row in part]) for part in batches + batches[::3]]
    steps += [chaotic.restart, chaotic.compact, lambda: chaotic.crew("cleaned", **WASH)] * 3
    for step in random.permutation(len(steps)):
        steps[step]()

    assert without_alerts(chaotic.report()) == without_alerts(orderly.report())
    in_memory = [stream.processor.state.zones["plant"].ledger.days() for stream in (chaotic, orderly)]
    assert in_memory[0] == in_memory[1]
    assert chaotic.alert_states().count("open") <= 1


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), cost=st.floats(0.5, 40))
def test_in_time_order_even_the_alerts_are_those_of_a_file(tmp_path_factory, seed, cost):
    random = np.random.default_rng(seed)
    site = SITE.with_tables(economics={"price_per_kwh": 0.1, "cleaning_cost": cost})
    rows, live = plant_rows(random), Offline(site, tmp_path_factory.mktemp("journal"))
    whole_minutes = [i for i in range(1, len(rows)) if rows[i]["time"] != rows[i - 1]["time"]]
    for part in np.split(np.arange(len(rows)), np.sort(random.choice(whole_minutes, 120))):
        live.send_rows([rows[row] for row in part])
        if random.random() < 0.05:
            live.compact()
            live.restart()
    from_file = analyze(site, read_batch(batch(rows), site, NOW_S).readings.merged().readings)
    assert_same(live.report(), from_file)
