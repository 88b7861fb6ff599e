"""Reduces a day of box readings to each box's efficiency under each irradiance sensor."""

import datetime as dt
from collections.abc import Iterator, Sequence

import numpy as np

from stream.engine.facts import SettingsHistory
from stream.engine.grid import DayGrid
from stream.engine.summaries import BoxDay, Fit, Light, Sky
from sunwash.arrays import Flags, Floats, first_known, known, quotient
from sunwash.science.energy import module_temp_c, relative_power
from sunwash.site import Device, Site

WINDOW = dt.time(10), dt.time(14)
MIN_POA = 600.0
MIN_VALID_MINUTES = 30
MOST_SENSORS = 8
SPIKE = 1.6  # times the box's rating
_DAYLIGHT_POA, _WORKING_POA, _DEAD_POA = 20.0, 200.0, 5.0
_STEADY = 0.03  # power that follows the light this closely agrees with it, though a steady day has no correlation
_PLATEAU, _PLATEAU_MINUTES = 0.98, 45


def box_capacities_kwp(site: Site, zone_id: str) -> dict[str, float]:
    """Boxes without a capacity share equally in what the others leave of the zone's."""
    boxes, zone_kwp = site.devices_in(zone_id, "scb"), site.terms(zone_id).capacity_kwp
    unstated = sum(box.capacity_kwp is None for box in boxes)
    left_kwp = zone_kwp - sum(box.capacity_kwp or 0 for box in boxes)
    return {
        box.id: box.capacity_kwp or (left_kwp / unstated if left_kwp > 0 else zone_kwp / len(boxes)) for box in boxes
    }


def light_sensors(site: Site, zone_id: str) -> list[Device]:
    """The zone's own sensors first, and weather stations before soiling stations."""
    sensors = [device for device in site.devices if device.role in ("weather", "station")]
    return sorted(sensors, key=lambda d: (site.zone_of(d) not in (zone_id, None), d.role != "weather"))


def summarise_boxes(grid: DayGrid, history: SettingsHistory) -> tuple[dict[str, BoxDay], Sky]:
    counts = dict(zip(grid.readings.devices, np.bincount(grid.readings.device_index).tolist(), strict=False))
    summaries: dict[str, BoxDay] = {}
    lights: dict[str, Light] = {}
    for site in (history.on(grid.day), history.current):  # a box added later is measured by today's settings
        for zone_id in site.zone_ids:
            boxes = [box for box in site.devices_in(zone_id, "scb") if counts.get(box.id) and box.id not in summaries]
            if not boxes:
                continue
            capacities = box_capacities_kwp(site, zone_id)
            rows = _BoxRows(grid, boxes, np.array([capacities[box.id] for box in boxes]))
            fits = {}
            for name, poa, temp_c in _lights(grid, light_sensors(site, zone_id)):
                expected = relative_power(poa, temp_c, site.terms(zone_id).power_temp_coeff)
                lights[name] = Light(float(np.nansum(expected)) / 60, not np.isnan(temp_c).all())
                fits[name] = rows.fits(poa, expected)
            for index, box in enumerate(boxes):
                own_fits = {name: of_sensor[index] for name, of_sensor in fits.items()}
                summaries[box.id] = BoxDay(counts[box.id], *rows.totals[index], own_fits)
    return summaries, _sky(grid, history.current, lights)


def _sky(grid: DayGrid, site: Site, lights: dict[str, Light]) -> Sky:
    weather = [device for device in site.devices if device.role == "weather"]
    has_gauge = not np.isnan(grid.first_of(weather, "rain")).all()
    temp_c = first_known(grid.first_of(weather, "t_air"), grid.first_of(weather, "t_module"))
    coldest_c = None if np.isnan(temp_c).all() else float(np.nanmin(temp_c))
    return Sky(float(grid.rain_mm(weather).sum()) if has_gauge else None, coldest_c, lights)


def _lights(grid: DayGrid, sensors: Sequence[Device]) -> Iterator[tuple[str, Floats, Floats]]:
    """Each irradiance that the day has, by name, with the module temperature that goes with it."""
    lights = [(sensor.id, sensor, grid.poa(sensor)) for sensor in sensors]
    lights += [(f"{sensor.id} ghi", sensor, grid.series(sensor, "ghi")) for sensor in sensors]
    for name, sensor, poa in [light for light in lights if not np.isnan(light[2]).all()][:MOST_SENSORS]:
        measured = [grid.first_of([sensor, *sensors], quantity) for quantity in ("t_module", "t_soiled", "t_clean")]
        if np.isnan(temp_c := first_known(*measured)).all():
            temp_c = module_temp_c(grid.first_of([sensor, *sensors], "t_air"), poa)
        # Uncorrected minutes among corrected ones would make heat look like dirt.
        present = np.flatnonzero(~np.isnan(temp_c))
        yield name, poa, np.interp(np.arange(len(temp_c)), present, temp_c[present]) if len(present) else temp_c


class _BoxRows:
    """The boxes' readings, with power as a share of each box's rating."""

    def __init__(self, grid: DayGrid, boxes: Sequence[Device], capacities_kwp: Floats) -> None:
        self._count = len(boxes)
        rows, self._box, self._minutes = grid.rows_within(boxes, slice(None))
        window_rows, _, window_minutes = grid.rows_within(boxes, grid.day.window(*WINDOW))
        self._window_minutes = np.zeros_like(self._minutes)
        self._window_minutes[np.searchsorted(rows, window_rows)] = window_minutes
        self._start, self._end = grid.spans(rows)
        readings = grid.readings.take(rows)
        from_current_kw = readings.column("current") * readings.column("voltage") / 1000
        self._power = first_known(readings.column("power_kw"), from_current_kw) / capacities_kwp[self._box]
        is_curtailed = readings.column("curtailed") > 0
        self._is_off = ((self._power <= 0) | (readings.column("stopped") > 0)) & ~is_curtailed
        self._is_running = (self._power > 0) & ~is_curtailed & ~self._is_off
        # If most of the window is beyond the rating, the unit is wrong, and that is told apart from a spike.
        is_spike, in_window = self._power > SPIKE, self._is_running & (self._window_minutes > 0)
        is_off_scale = self._sum(is_spike & in_window) > self._sum(in_window) / 2
        self._is_running &= ~is_spike | is_off_scale[self._box]
        productive = self._sum(self._is_running & (self._power > 0.2))
        self.totals = list(
            zip(self._sum(is_curtailed).astype(int).tolist(), productive.astype(int).tolist(), strict=True)
        )

    def _sum(self, rows: Flags, values: Floats | float = 1.0, *, in_window: bool = False) -> Floats:
        """For each box, the sum over these rows' minutes."""
        weights = (self._window_minutes if in_window else self._minutes) * np.where(rows, values, 0)
        return np.asarray(np.bincount(self._box, weights, self._count), float)

    def _moments(self, rows: Flags, first: Floats, second: Floats) -> tuple[Floats, ...]:
        """For each box: both means, both variances, and the covariance."""
        minutes = self._sum(rows)
        x, y, xx, yy, xy = (
            quotient(self._sum(rows, values), minutes)
            for values in (first, second, first**2, second**2, first * second)
        )
        return x, y, np.maximum(xx - x**2, 0), np.maximum(yy - y**2, 0), xy - x * y

    def _over_intervals(self, by_minute: Floats) -> Floats:
        """Averaged as each reading was, so that a five-minute power meets a five-minute light."""
        sums, counts = (np.append(0, np.cumsum(each)) for each in (np.nan_to_num(by_minute), ~np.isnan(by_minute)))
        return np.round(quotient(sums[self._end] - sums[self._start], counts[self._end] - counts[self._start]), 9)

    def _is_clipped(self, lit: Flags, expected: Floats) -> Flags:
        """The rows on a plateau at the day's highest power, while the light goes on rising and falling."""
        highest = np.zeros(self._count)
        np.maximum.at(highest, self._box[lit], self._power[lit])
        on_top = lit & (self._power >= _PLATEAU * highest[self._box])
        power, light, power_variance, light_variance, _ = self._moments(on_top, self._power, expected)
        below = lit & ~on_top & (self._power > 0.5 * highest[self._box])
        unclipped = quotient(self._sum(below, self._power), self._sum(below, expected))
        light_spread, power_spread = quotient(np.sqrt(light_variance), light), quotient(np.sqrt(power_variance), power)
        is_flat = (light_spread > np.maximum(0.012, 2.5 * power_spread)) & (self._sum(on_top) >= _PLATEAU_MINUTES)
        is_clipped: Flags = on_top & (is_flat & ~(quotient(power, light) > 0.985 * unclipped))[self._box]
        return is_clipped

    def fits(self, poa_by_minute: Floats, expected_by_minute: Floats) -> list[Fit]:
        poa, expected = self._over_intervals(poa_by_minute), self._over_intervals(expected_by_minute)
        lit = self._is_running & (poa > _DAYLIGHT_POA)
        is_clipped = self._is_clipped(lit, expected)
        power, light, power_variance, light_variance, covariance = self._moments(
            lit & ~is_clipped, self._power, expected
        )
        correlation = quotient(covariance, np.sqrt(power_variance * light_variance) - 1e-9)
        gain = quotient(power, light)
        scatter = np.sqrt(np.maximum(power_variance - 2 * gain * covariance + gain**2 * light_variance, 0))
        agreement = np.where(
            (scatter < _STEADY * power) | (light_variance < 1e-9),
            np.fmax(correlation, 1 - quotient(scatter, power)),
            correlation,
        )

        valid = lit & (poa > MIN_POA) & ~is_clipped
        efficiency = quotient(self._sum(valid, self._power, in_window=True), self._sum(valid, expected, in_window=True))
        efficiency[self._sum(valid, in_window=True) < MIN_VALID_MINUTES] = np.nan
        is_stuck = (light_variance < 1e-9) & (scatter > 0.2 * power)
        dark_minutes = self._sum(self._is_running & (self._power > 0.2) & ~(poa > _DEAD_POA))
        columns = (
            map(known, efficiency.tolist()),
            np.round(np.nan_to_num(np.minimum(agreement, 1)), 4).tolist(),
            self._sum(is_clipped).astype(int).tolist(),
            self._sum(self._is_off & (poa > _WORKING_POA)).astype(int).tolist(),
            np.where(is_stuck, self._sum(lit), dark_minutes).astype(int).tolist(),
        )
        return [Fit(*fields) for fields in zip(*columns, strict=True)]
