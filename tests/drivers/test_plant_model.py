"""The engine recovers what the plant model planted."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx

from sunwash.engine.analysis import analyze
from sunwash_drivers.simulator.plant import PlantModel
from sunwash_drivers.simulator.recording import Recording
from tests.support.plants import BOX, STATION, WEATHER, at, column, make_site, rows_of, steady

SITE = make_site(STATION | {"isc_temp_coeff": 0.00045, "poa_temp_coeff": 0.0005, "clean_ratio": 1.012}, WEATHER, BOX)


@pytest.mark.slow
def test_the_planted_ratio_loss_rate_and_cleanings_come_back():
    run = PlantModel(SITE, dt.date(2022, 8, 1), 80).run([at(30, "06:00")])
    report = analyze(SITE, run.readings.merged().readings)
    (zone,) = report["zones"]
    truth = run.true_ratio.reshape(80, 1440)
    measured = ~np.array(column(zone, "filled"))
    assert measured.sum() > 55
    assert np.array(column(zone, "soiling_ratio"))[measured] == approx(truth[measured, 780], abs=0.002)
    assert zone["cleanings"] == [{"date": "2022-08-31", "kind": "manual"}, {"date": "2022-10-12", "kind": "natural"}]
    assert zone["soiling_rate"] == approx((1 - truth[29, -1]) / 30, rel=0.15)

    weather = dict(run.readings.by_device())["met1"].values
    clean_kwh = weather["poa"] * (1 - 0.004 * (weather["t_module"] - 25)) / 60
    assert sum(column(zone, "revenue_loss")) == approx(0.1 * (clean_kwh * (1 - run.true_ratio)).sum(), rel=0.01)
    assert report["scbs"][0]["days"][30]["efficiency"] == approx(1, abs=0.002)


def test_a_wash_changes_nothing_before_it():
    model = PlantModel(SITE, dt.date(2022, 8, 1), 2)
    plain, washed = (rows_of([model.run(washes).readings]) for washes in ([], [at(1)]))
    assert plain[: 3 * 1440] == washed[: 3 * 1440]
    assert plain[3 * 1440 :] != washed[3 * 1440 :]


def test_a_recording_repeats_in_whole_days():
    recording = Recording(steady("met1", at(0, "06:00"), at(1, "18:00"), 3600, poa=1))
    assert [recording.repeated_s(at(day, "12:00")) for day in (1, 2, 5)] == [at(day, "12:00") for day in (1, 0, 1)]
    assert recording.on_first_day_s(at(401, "12:00")) == at(0, "12:00")
