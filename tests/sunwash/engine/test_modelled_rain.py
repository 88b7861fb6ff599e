"""Which rain cleans a zone that has only a gauge."""

import numpy as np
import pytest
from pytest import approx

from tests.support.plants import WEATHER, at, column, date, make_site, steady, zone_of


def gauge(rain_by_minute_mm, step_minutes=1):
    """Whole days of readings. A step that holds a NaN is missing."""
    rain_mm = rain_by_minute_mm.reshape(-1, step_minutes).sum(axis=1)
    hour = np.arange(len(rain_mm)) * step_minutes // 60 % 24
    poa = np.where((hour >= 8) & (hour < 16), 1000.0, 0.0)
    readings = steady("met1", at(0), at(len(rain_by_minute_mm)), 60 * step_minutes, rain=rain_mm, poa=poa)
    return [readings.take(np.flatnonzero(~np.isnan(rain_mm)))]


@pytest.mark.parametrize("per", ["day", "hour"])
def test_sixty_tips_reach_a_threshold_of_6_mm_and_the_day_of_grace_stays_clean(per):
    rain_mm = np.zeros((6, 1440))
    rain_mm[2, 120:180] = 0.1
    model = {"soiling_rate": 0.01, "rain_mm": 6, "rain_per": per, "grace_days": 1}
    zone = zone_of(make_site(WEATHER, model=model), gauge(rain_mm))
    assert column(zone, "soiling_ratio") == approx([0.995, 0.985, 1, 1, 0.99, 0.98])
    assert zone_of(make_site(WEATHER, model=model | {"rain_mm": 6.1}), gauge(rain_mm))["cleanings"] == []


@pytest.mark.parametrize("step_minutes", [1, 15, 60])
@pytest.mark.parametrize(("per", "threshold_mm", "cleaned_day"), [("hour", 2, 2), ("day", 5, 4)])
def test_a_storm_has_one_verdict_at_every_step_with_rows_missing(step_minutes, per, threshold_mm, cleaned_day):
    rain_mm = np.zeros((8, 1440))
    rain_mm[2, 840:870] = 0.1  # a cloudburst of 3 mm
    rain_mm[4, 360:960] = 0.01  # a drizzle of 6 mm
    rain_mm[6, 180:360] = np.nan
    rain_mm[6, [179, 360]] = 1.5  # neighbours, once the rows between are gone
    site = make_site(WEATHER, model={"soiling_rate": 0.01, "rain_mm": threshold_mm, "rain_per": per})
    assert zone_of(site, gauge(rain_mm, step_minutes))["cleanings"] == [{"date": date(cleaned_day), "kind": "natural"}]
