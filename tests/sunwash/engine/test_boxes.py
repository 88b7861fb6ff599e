import numpy as np
import pytest
from pytest import approx

from sunwash.engine.analysis import analyze
from sunwash_stream.background.box_pass import pass_over_boxes
from sunwash_stream.background.compaction import Compactor
from tests.support.live import Offline
from tests.support.plants import BOX, STATION, WEATHER, at, make_site, merged, station, steady

NOON = at(0, "10:00"), at(0, "14:00")


def efficiency(parts, *devices):
    report = analyze(make_site(*(devices or (BOX, WEATHER))), merged(parts))
    return report["scbs"][0]["days"][0]["efficiency"], " ".join(report["warnings"])


def test_heat_does_not_look_like_dirt():
    for temp_c, power_kw in ((25, 76), (65, 76 * 0.84)):
        parts = [steady("b1", *NOON, power_kw=power_kw), steady("met1", *NOON, poa=800, t_module=temp_c)]
        assert efficiency(parts)[0] == approx(0.95)


def test_it_is_a_ratio_of_sums_over_bright_producing_minutes_of_the_window():
    poa, power_kw = np.repeat([[1000, 1000, 700, 600, 1000, 1000], [95, 90, 70, 50, 0, 95]], 60, axis=1)
    hours = at(0, "09:00"), at(0, "15:00")
    parts = [steady("b1", *hours, power_kw=power_kw), steady("met1", *hours, poa=poa, t_module=25)]
    assert efficiency(parts)[0] == approx(160 / 170)


def test_current_and_voltage_at_another_interval_with_a_stations_irradiance():
    parts = [steady("b1", *NOON, 300, current=90, voltage=1000), station(0, 1.0, t_soiled=50)]
    assert efficiency(parts, BOX, STATION)[0] == approx(1.0)


def test_a_gap_in_the_temperature_is_bridged():
    weather = steady("met1", *NOON, poa=1000, t_module=np.repeat([50, np.nan, 50], 80))
    assert efficiency([steady("b1", *NOON, power_kw=90), weather])[0] == approx(1.0)


def test_boxes_without_irradiance_are_kept_with_a_warning():
    value, warnings = efficiency([steady("b1", *NOON, power_kw=90)], BOX)
    assert value is None
    assert "no irradiance source" in warnings


def test_watts_taken_for_kilowatts_give_a_warning():
    value, warnings = efficiency([steady("b1", *NOON, power_kw=90_000), steady("met1", *NOON, poa=1000)])
    assert value == approx(900)
    assert "in kW" in warnings


@pytest.mark.parametrize(("step_s", "last_stamp"), [(60, "13:59"), (900, "13:45")])
def test_a_pass_is_due_with_the_windows_last_reading_and_then_only_for_news(tmp_path, step_s, last_stamp):
    def is_due_after(start, end, power_kw=90):
        span = at(0, start), at(0, end), step_s
        stream.send([steady("b1", *span, power_kw=power_kw), steady("met1", *span, poa=1000, t_module=25)])
        compactor.compact_all()
        is_due = stream.journal.boxes.is_due()
        pass_over_boxes(stream.journal)
        return is_due

    stream = Offline(make_site(BOX, WEATHER), tmp_path)
    compactor = Compactor(stream.site, stream.journal)
    assert not is_due_after("11:00", last_stamp)
    assert is_due_after(last_stamp, "14:00")
    assert not is_due_after("14:00", "15:00")
    assert is_due_after("10:00", "11:00", power_kw=88)
