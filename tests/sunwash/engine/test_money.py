"""Prices by date and hour, and clipping. In full sun the test plant makes 1,000 kWh an hour."""

import numpy as np
import pytest
from pytest import approx

from sunwash import SunwashError, load_site
from tests.support.live import Offline
from tests.support.plants import at, column, days_at, iso, make_site, station, write_site, zone_of


def priced(*periods):
    return make_site(economics={"price_per_kwh": 0.1, "cleaning_cost": 1e9, "prices": periods})


def limited(ac_limit_kw, **more):
    return make_site(plant={"capacity_kwp": 1000, "inverter_efficiency": 1.0, "ac_limit_kw": ac_limit_kw}, **more)


@pytest.mark.parametrize(
    ("periods", "hours_at_a_tenth"),
    [
        ([{"start": "11:00", "end": "13:30"}], [13, 13]),
        ([{"start": "15:00", "end": "09:00"}], [12, 12]),
        ([{"first_day": "2022-08-02"}], [8, 24]),
        ([{"last_day": "2022-08-01", "start": "12:00"}], [16, 8]),
        ([{"weekdays": ["tue"]}], [8, 24]),  # 1 August 2022 was a Monday
        ([{"months": [7, 9]}], [8, 8]),
        ([{}, {"start": "12:00", "price_per_kwh": 0.0}], [12, 12]),
    ],
)
def test_each_minute_has_the_price_of_its_time(periods, hours_at_a_tenth):
    zone = zone_of(priced(*({"price_per_kwh": 0.3} | period for period in periods)), days_at(0.99, 0.99))
    assert column(zone, "revenue_loss") == approx(hours_at_a_tenth)


def test_a_missing_day_is_estimated_at_its_own_price():
    site = priced({"first_day": "2022-08-02", "last_day": "2022-08-02", "start": "12:00", "price_per_kwh": 0.3})
    assert column(zone_of(site, days_at(0.99, None, 0.99)), "revenue_loss") == approx([8, 16, 8])


def test_past_losses_keep_the_price_of_their_time(tmp_path):
    stream = Offline(priced({"start": "12:00", "price_per_kwh": 0.3}), tmp_path)
    stream.send(days_at(0.99))
    stream.restart(priced({"price_per_kwh": 0.5}))
    stream.send(days_at(0.99, first=1))
    assert column(stream.zone(), "revenue_loss") == approx([16, 40])


@pytest.mark.parametrize(("ratio", "lost_kwh"), [(0.95, 0), (0.8, 0), (0.75, 400), (1.0, 0)])
def test_what_would_be_clipped_anyway_is_no_loss(ratio, lost_kwh):
    zone = zone_of(limited(800), days_at(ratio, None, ratio))
    assert column(zone, "energy_clean_kwh") == approx([6400] * 3)
    assert column(zone, "energy_loss_kwh") == approx([lost_kwh] * 3, abs=0.01)


def test_clipping_on_a_real_shape_of_day_with_a_wash_and_a_restart(tmp_path):
    poa = 1050 * np.sin(np.linspace(0, np.pi, 480))
    ratio = np.where(np.arange(480) < 270, 0.9137, 0.9981)
    stream = Offline(limited(850), tmp_path)
    stream.send([station(0, ratio, poa=poa), station(1, 1, end="08:01")])
    stream.crew("cleaned", time=iso(at(0, "12:30")))
    stream.compact()
    stream.restart()
    lost_kwh = (np.minimum(poa, 850) - np.minimum(ratio * poa, 850)) / 60
    day = stream.zone()["days"][0]
    assert (day["energy_loss_kwh"], day["loss_since_cleaning"]) == approx(
        (lost_kwh.sum(), lost_kwh[270:].sum() / 10), abs=0.02
    )


def test_a_plant_that_clips_all_its_loss_calls_no_crew():
    assert zone_of(limited(800, cost=10), days_at(0.9, 0.9))["alerts"] == []


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"plant": {"capacity_kwp": 44_000, "ac_limit_kw": 38}}, "Give it in kW"),
        (
            {"economics": {"price_per_kwh": 1, "cleaning_cost": 1, "prices": [{"price_per_kwh": 1, "month": [1]}]}},
            "'months'",
        ),
    ],
)
def test_mistakes_are_named(tmp_path, tables, words):
    config = write_site(tmp_path, **tables)
    config.write_text(
        config.read_text().replace('[{"price_per_kwh": 1, "month": [1]}]', "[{ price_per_kwh = 1, month = [1] }]")
    )
    with pytest.raises(SunwashError, match=words):
        load_site(config)
