"""Each combiner box's daily efficiency."""

import datetime as dt

import numpy as np

from stream.engine.facts import SettingsHistory
from stream.engine.grid import DayGrid
from stream.engine.summaries import BoxDay
from sunwash.arrays import Floats, first_known, known
from sunwash.science.energy import box_efficiency, relative_power
from sunwash.site import Device, Site

WINDOW = dt.time(10), dt.time(14)
MIN_POA = 600.0
MIN_VALID_MINUTES = 30
MAX_POWER_OVER_RATING = 1.6


def box_capacities_kwp(site: Site, zone_id: str) -> dict[str, float]:
    """Boxes without a capacity share equally in what the others leave of the zone's."""
    boxes = site.devices_in(zone_id, "scb")
    unstated = sum(box.capacity_kwp is None for box in boxes)
    left_kwp = site.terms(zone_id).capacity_kwp - sum(box.capacity_kwp or 0 for box in boxes)
    return {box.id: box.capacity_kwp or max(left_kwp, 0) / unstated for box in boxes}


def light_sensors(site: Site, zone_id: str) -> list[Device]:
    """The zone's own sensors first, and weather stations before soiling stations."""
    sensors = [device for device in site.devices if device.role in ("weather", "station")]
    return sorted(sensors, key=lambda d: (site.zone_of(d) not in (zone_id, None), d.role != "weather"))


def summarise_boxes(grid: DayGrid, history: SettingsHistory) -> dict[str, BoxDay]:
    readings = grid.readings
    counts = dict(zip(readings.devices, np.bincount(readings.device_index).tolist(), strict=False))
    summaries: dict[str, BoxDay] = {}
    for site in (history.on(grid.day), history.current):  # a box added later is measured by today's settings
        for zone_id in site.zone_ids:
            boxes = [box for box in site.devices_in(zone_id, "scb") if counts.get(box.id) and box.id not in summaries]
            if boxes:
                summaries |= _summarise_zone(grid, site, zone_id, boxes, counts)
    return summaries


def _summarise_zone(
    grid: DayGrid, site: Site, zone_id: str, boxes: list[Device], counts: dict[str, int]
) -> dict[str, BoxDay]:
    window, sensors = grid.day.window(*WINDOW), light_sensors(site, zone_id)
    poa = first_known(grid.blank(), *map(grid.poa, sensors))[window]
    temp_c = _without_gaps(
        first_known(*(grid.first_of(sensors, q) for q in ("t_module", "t_soiled", "t_clean")))[window]
    )
    capacities = box_capacities_kwp(site, zone_id)
    capacity_kwp = np.array([capacities[box.id] for box in boxes])[:, None]
    from_current_kw = grid.table(boxes, "current")[:, window] * grid.table(boxes, "voltage")[:, window] / 1000
    power_kw = first_known(grid.table(boxes, "power_kw")[:, window], from_current_kw)
    excess = power_kw > MAX_POWER_OVER_RATING * capacity_kwp
    held_back = (grid.table(boxes, "curtailed")[:, window] > 0) | (grid.table(boxes, "stopped")[:, window] > 0)
    valid = (power_kw > 0) & (poa > MIN_POA) & ~excess & ~held_back
    expected_kw = capacity_kwp * relative_power(poa, temp_c, site.terms(zone_id).power_temp_coeff)
    valid_minutes, excess_minutes = valid.sum(axis=1), excess.sum(axis=1)
    enough = (valid_minutes >= MIN_VALID_MINUTES) & (valid_minutes > excess_minutes)
    efficiency = np.where(enough, box_efficiency(power_kw, expected_kw, valid), np.nan)
    corrected = not np.isnan(temp_c).all()
    return {
        box.id: BoxDay(counts[box.id], known(efficiency[i]), int(valid_minutes[i]), int(excess_minutes[i]), corrected)
        for i, box in enumerate(boxes)
    }


def _without_gaps(temp_c: Floats) -> Floats:
    # Uncorrected minutes among corrected ones would make heat look like dirt.
    measured = np.flatnonzero(~np.isnan(temp_c))
    return np.interp(np.arange(len(temp_c)), measured, temp_c[measured]) if len(measured) else temp_c
