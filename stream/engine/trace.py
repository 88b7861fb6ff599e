"""One zone's day, minute by minute, and its summary as it stood at any of those minutes."""

from collections.abc import Sequence

import numpy as np

from stream.engine.facts import SettingsHistory, ZoneSensors
from stream.engine.grid import DayGrid
from stream.engine.optical import optical_ratio
from stream.engine.summaries import CLEAN_KWH, HOURS, SOILED_KWH, ZoneDay
from sunwash.arrays import Flags, Floats, Ints, first_known, known
from sunwash.quantities import BOTH_CLEANED, MAINTENANCE, REFERENCE_CLEANED
from sunwash.science import station
from sunwash.science.energy import energy_kwh
from sunwash.site import Device, Site

# Outside this range a module is covered or disconnected, not dirty.
LOWEST_RATIO, HIGHEST_RATIO = 0.2, 1.2
MAINTENANCE_MINUTES = 15
LONGEST_BRIDGE_MINUTES = 30


class ZoneTrace:
    """Nothing at a minute depends on later readings, so a file and a live feed agree minute for minute."""

    def __init__(self, grid: DayGrid, zone_id: str, history: SettingsHistory, washes_s: Sequence[int]) -> None:
        self.day = grid.day
        self.settings = history.on(self.day).soiling
        sensors = history.sensors(zone_id, self.day)
        assert sensors.source is not None
        self._source = sensors.source
        self.poa, self.stamps, self._light = _light(grid, self._source, sensors.weather)
        self._all_stamps = np.max([grid.stamps(device) for device in (self._source, *sensors.weather)], axis=0)
        self.rain_mm = grid.rain_mm(sensors.weather)
        self._both_cleaned = np.flatnonzero(grid.pressed(self._source, BOTH_CLEANED))
        self._reference_cleaned = np.flatnonzero(grid.pressed(self._source, REFERENCE_CLEANED))
        logged_s = [time_s for time_s in washes_s if self.day.start_s <= time_s < self.day.end_s]
        self._washes_s = sorted({*logged_s, *(self.day.start_s + 60 * self._both_cleaned).tolist()})
        self._wavelengths_nm: list[int] = []
        self._measure_ratio(grid, history.on(self.day))
        self._measure_energy(grid, sensors, history, zone_id)

    def _measure_ratio(self, grid: DayGrid, site: Site) -> None:
        source, isc_clean = self._source, grid.series(self._source, "isc_clean")
        self.valid = np.zeros(self.day.minutes, bool)
        self.valid[self.day.window(self.settings.window_start, self.settings.window_end)] = True
        if source.role == "optical":  # it brings its own light, so a dull day measures as well as a bright one
            ratio, self._wavelengths_nm = optical_ratio(grid, source, site, self.valid | (self.poa > 0))
        else:
            self.valid &= self.poa > self.settings.min_poa
            ratio = station.soiling_ratio(
                grid.series(source, "isc_soiled"),
                isc_clean,
                t_soiled=grid.series(source, "t_soiled"),
                t_clean=grid.series(source, "t_clean"),
                isc_temp_coeff=source.isc_temp_coeff,
            )
        in_maintenance = station.trailing_sum(grid.pressed(source, MAINTENANCE).astype(float), MAINTENANCE_MINUTES) > 0
        self.ratio = np.where((ratio >= LOWEST_RATIO) & (ratio <= HIGHEST_RATIO) & ~in_maintenance, ratio, np.nan)
        self.valid &= ~np.isnan(self.ratio)
        self._swings = station.swinging(isc_clean)

        self.wash_minutes = [self.day.minute_of(time_s) for time_s in self._washes_s]
        self.cuts = sorted({*self.wash_minutes, *self._reference_cleaned.tolist()})
        self.daily_ratio = self._daily_ratio_from(0)
        for cut in self.cuts:
            after = self._daily_ratio_from(cut)[cut:]
            # A wash voids the earlier minutes. A cleaned reference only makes the later ones better.
            self.daily_ratio[cut:] = after if cut in self.wash_minutes else first_known(after, self.daily_ratio[cut:])

    def _daily_ratio_from(self, start: int) -> Floats:
        counted = self.valid & (np.arange(self.day.minutes) >= start)
        running = station.running_daily_ratio(
            self.ratio[counted], self._swings[counted], self.settings.min_valid_minutes
        )
        return held_between(running, counted)

    def _measure_energy(self, grid: DayGrid, sensors: ZoneSensors, history: SettingsHistory, zone_id: str) -> None:
        dated_terms = history.terms(zone_id, self.day)
        self.currency = dated_terms[-1][1].currency
        by_minute = np.empty((5, self.day.minutes))
        for minute, terms in dated_terms:
            by_minute[:, minute:] = np.array(terms[:5])[:, None]
        capacity_kwp, efficiency, temp_coeff, self._price, self.cleaning_cost = by_minute
        temperatures = station.paired_temperatures(
            grid.series(self._source, "t_clean"), grid.series(self._source, "t_soiled")
        )
        t_module = grid.first_of(sensors.weather, "t_module")
        self._measured_kwh = energy_kwh(
            self.poa,
            np.array([first_known(temp_c, t_module) for temp_c in temperatures]),
            60,
            capacity_kwp=capacity_kwp,
            inverter_efficiency=efficiency,
            power_temp_coeff=temp_coeff,
        ).T

    @property
    def has_readings(self) -> bool:
        return bool(self._all_stamps.max() >= 0)

    def unseen_rain_mm(self) -> Floats:
        """At each minute, today's rain that the daily ratio has not had 30 valid minutes to show."""
        fallen_mm = np.cumsum(self.rain_mm)
        valid_minutes = np.flatnonzero(self.valid)
        earlier = valid_minutes[np.maximum(np.arange(len(valid_minutes)) - station.ROLLING_MINUTES + 1, 0)]
        seen_mm = held_between(fallen_mm[earlier], self.valid)
        return np.round(fallen_mm - np.where(np.isnan(self.daily_ratio), 0, seen_mm), 6)

    def summary(self, end: int | None = None) -> ZoneDay:
        """The day as it stood before minute `end`, or the whole of it."""
        end = self.day.minutes if end is None else end
        washes_s = [time_s for time_s in self._washes_s if self.day.minute_of(time_s) < end]
        last_wash = self.day.minute_of(washes_s[-1]) if washes_s else 0
        both_cleaned = self._both_cleaned[self._both_cleaned < end]
        reference_cleaned = self._reference_cleaned[self._reference_cleaned < end]
        stamps, lit = self._all_stamps[:end], np.flatnonzero(self.stamps[:end] >= 0)

        def ratio_from(minutes: Ints) -> float | None:
            return known(self._daily_ratio_from(int(minutes[-1]))[end - 1]) if len(minutes) else None

        kwh = _bridged(self._measured_kwh[:end])
        covered = ~np.isnan(kwh[:, CLEAN_KWH])
        kwh = np.nan_to_num(kwh)
        energy = np.column_stack([kwh, kwh * self._price[:end, None]])
        by_minute = np.zeros((HOURS * 60, 4))
        by_minute[:end, :3] = np.column_stack([kwh, covered])
        by_minute[: self.day.minutes, 3] = self._price / 60
        return ZoneDay(
            date=self.day.date,
            start_s=self.day.start_s,
            minutes=self.day.minutes,
            first_minute=int(np.argmax(stamps >= 0)) if stamps.max() >= 0 else None,
            end_minute=int(max(stamps.max(), lit[-1] if len(lit) else -1)) + 1,
            ratio=known(self.daily_ratio[end - 1]),
            ratio_before_wash=known(self.daily_ratio[last_wash - 1]) if last_wash else None,
            last_ratios=self.ratio[last_wash:end][self.valid[last_wash:end]][-station.ROLLING_MINUTES :].tolist(),
            stated_clean_ratio=self._source.clean_ratio,
            wash_times_s=washes_s,
            both_cleaned=bool(len(both_cleaned)),
            ratio_after_both_cleaned=ratio_from(both_cleaned),
            reference_clean_in_days=int(ratio_from(reference_cleaned) is None) if len(reference_cleaned) else None,
            rain_mm=round(float(self.rain_mm[:end].sum()), 6),
            unseen_rain_mm=float(self.unseen_rain_mm()[end - 1]),
            hours=by_minute.reshape(HOURS, 60, 4).sum(axis=1),
            energy=energy.sum(axis=0),
            energy_after_wash=energy[last_wash:].sum(axis=0),
            bridged_kwh=float(kwh[np.isnan(self.poa[:end]), CLEAN_KWH].sum()),
            light=self._light if len(lit) else "none",
            wavelengths_nm=self._wavelengths_nm,
            clean_above=self.settings.clean_above,
            cleaning_rain_mm=self.settings.rain_mm,
            cleaning_cost=float(self.cleaning_cost[end - 1]),
        )


def held_between(values: Floats, at: Flags) -> Floats:
    """`values` belong to the minutes marked in `at`. Each holds until the next; NaN before the first."""
    return np.append(np.nan, values)[np.cumsum(at)]


def _light(grid: DayGrid, source: Device, weather: Sequence[Device]) -> tuple[Floats, Ints, str]:
    """Irradiance by the minute, the stamp of the reading behind each, and what kind it is."""
    light, stamps = grid.blank(), np.full(grid.day.minutes, -1)
    for kind in ("poa", "ghi"):
        for device in (source, *weather):
            values, own_stamps = (grid.poa(device) if kind == "poa" else grid.series(device, kind), grid.stamps(device))
            # A stand-in's long reading must not run ahead of a better sensor that is still reporting.
            used = ~np.isnan(values) & np.isnan(light) & np.isnan(light[own_stamps])
            light, stamps = np.where(used, values, light), np.where(used, own_stamps, stamps)
        if stamps.max() >= 0:
            break
    return light, stamps, kind


def _bridged(kwh: Floats) -> Floats:
    """Short gaps filled by a straight line between the minutes on either side."""
    measured = np.flatnonzero(~np.isnan(kwh[:, CLEAN_KWH]))
    gaps = np.diff(measured) - 1
    short = np.flatnonzero((gaps > 0) & (gaps <= LONGEST_BRIDGE_MINUTES))
    if not len(short):
        return kwh
    missing = np.concatenate([np.arange(measured[gap] + 1, measured[gap + 1]) for gap in short])
    bridged = kwh.copy()
    for column in (CLEAN_KWH, SOILED_KWH):
        bridged[missing, column] = np.interp(missing, measured, kwh[measured, column])
    return bridged
