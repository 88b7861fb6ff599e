"""Signs that a file was read in the wrong unit or time zone."""

import numpy as np

from sunwash.arrays import Floats, Ints
from sunwash.local_days import DAY_S, mean_solar_time_s
from sunwash.site import Device, Site

_LIGHTS = ("ghi", "poa", "isc_clean", "power_kw")
_LEAST_ROWS = 12
_QUARTERS_A_DAY = 96
_MAX_HOURS_FROM_NOON = 1.75  # the equation of time, clouds and the array's azimuth explain less
_LEAST_DAYLIGHT_HOURS = 8
_CLOCKS_EXAMINED = 5  # a table's devices share one clock


class PlausibilityCheck:
    """What is odd about one table's devices. Each kind is told once."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._found: dict[str, list[str]] = {}
        self._clocks_seen = 0
        boxes = sum(device.role == "scb" for device in site.devices)
        self._share_kwp = site.plant.capacity_kwp / boxes if site.plant and boxes else None

    def examine(
        self,
        device: Device,
        headers: dict[str, str],
        time_s: Ints,
        interval_s: Ints,
        values: dict[str, Floats],
        is_zoned: bool,
    ) -> None:
        """`values` are in order of time. `is_zoned`: the file states its offset."""
        if "power_kw" not in values and "current" in values and "voltage" in values:
            values = values | {"power_kw": values["current"] * values["voltage"] / 1000}
            headers = headers | {"power_kw": f"{headers['current']} × {headers['voltage']}"}
        capacity_kwp = device.capacity_kwp or self._share_kwp
        has_no_peak = _lacks_midday(time_s, self._site.site.longitude)
        for quantity, column in values.items():
            if has_no_peak and quantity in _LIGHTS:
                continue
            if doubt := problem_with_values(quantity, column, capacity_kwp):
                self._found.setdefault(quantity, []).append(f"column '{headers[quantity]}' of '{device.id}' {doubt}")
        light = next((name for name in _LIGHTS if name in values), None)
        if light is None or "clock" in self._found or self._clocks_seen >= _CLOCKS_EXAMINED:
            return
        self._clocks_seen += 1
        if hours := hours_from_solar_noon(time_s, interval_s, values[light], self._site.site.longitude):
            cure = (
                "the offset that the file states"
                if is_zoned
                else 'timezone. If the logger keeps another clock, set [files] timezone, such as "UTC"'
            )
            self._found["clock"] = [
                f"column '{headers[light]}' peaks {abs(hours):.1f} hours {'after' if hours > 0 else 'before'} solar "
                f"noon. Check the site's longitude, and {cure}"
            ]

    def warnings(self) -> list[str]:
        return [
            first + (f". The same goes for {len(others)} more devices" if others else "")
            for first, *others in self._found.values()
        ]


def problem_with_values(quantity: str, values: Floats, capacity_kwp: float | None) -> str | None:
    """What is odd about a column, in order of time, to follow its name."""
    if quantity not in ("poa", "ghi", "power_kw", "rain", "t_air", "t_module", "t_clean", "t_soiled"):
        return None
    peak = _peak(values)
    if looks_like_kw_m2(quantity, values):
        return f'peaks at {peak:.3g}, which looks like kW/m². If so, set units = {{ {quantity} = "kW/m2" }}'
    if quantity == "power_kw" and capacity_kwp and peak > 3 * capacity_kwp:
        unit = "W" if peak > 200 * capacity_kwp else "0.1 kW"
        return (
            f"peaks at {peak:.4g} kW, {peak / capacity_kwp:.0f} times the capacity of {capacity_kwp:g} kWp. "
            f'Correct capacity_kwp, or state the unit, such as units = {{ power_kw = "{unit}" }}'
        )
    if quantity == "power_kw" and capacity_kwp and peak < 0.002 * capacity_kwp:
        return (
            f"peaks at {peak:.3g} kW, for a capacity of {capacity_kwp:g} kWp. "
            'Correct capacity_kwp, or state the unit, such as units = { power_kw = "MW" }'
        )
    if quantity.startswith("t_") and peak > (60 if quantity == "t_air" else 95):
        return f'reaches {peak:.0f}, which looks like °F. If so, set units = {{ {quantity} = "F" }}'
    if quantity == "rain" and is_counter(values):
        return "hardly ever falls, like a running total, and was left out. Give the rain of each interval"
    return None


def _lacks_midday(time_s: Ints, longitude: float) -> bool:
    if time_s[-1] - time_s[0] >= DAY_S:
        return False
    return bool(np.abs(mean_solar_time_s(time_s, longitude) - DAY_S // 2).min() > 4 * 3600)


def _peak(values: Floats) -> float:
    """NaN where the values are too few to tell."""
    positive = values[values > 0]
    return float(np.quantile(positive[:: len(positive) // 5000 + 1], 0.98)) if len(positive) >= _LEAST_ROWS else np.nan


def looks_like_kw_m2(quantity: str, values: Floats) -> bool:
    return quantity in ("poa", "ghi") and 0.2 < _peak(values) < 1.6


def is_counter(values: Floats) -> bool:
    """It rises and then stays, where an amount for each interval falls back."""
    changes = np.diff(values[~np.isnan(values)])
    return bool((changes > 0).sum() >= max(_LEAST_ROWS, 6 * (changes < 0).sum()) and (changes == 0).mean() > 0.2)


def hours_from_solar_noon(time_s: Ints, interval_s: Ints, light: Floats, longitude: float) -> float | None:
    """How much later than the sun the light or power peaks, if that is hours and the data can tell."""
    known = ~np.isnan(light) & (interval_s <= 3600)
    solar_s = mean_solar_time_s(time_s[known] + interval_s[known] // 2, longitude)
    quarter_hour = np.rint(solar_s).astype(np.int64) % DAY_S // 900
    counts = np.bincount(quarter_hour, minlength=_QUARTERS_A_DAY)
    seen = np.flatnonzero(counts)
    if len(np.unique(seen // 4)) < _LEAST_DAYLIGHT_HOURS:
        return None
    mean_day = np.bincount(quarter_hour, light[known])[seen] / counts[seen]
    top = mean_day.max()
    lit = light[known][light[known] > 0.05 * top]
    if top <= 0 or mean_day.min() > 0.4 * top or lit.std() < 0.15 * lit.mean():
        return None  # flat light has no peak
    before_gap = np.diff(seen, append=seen[0] + _QUARTERS_A_DAY) > 8
    if (mean_day[before_gap | np.roll(before_gap, 1)] > 0.7 * top).any():
        return None  # the record begins or ends in full light, so its middle is not the day's
    # The light's mean direction on a 24-hour dial, with noon at 0.
    angles, weights = (seen + 0.5) * 2 * np.pi / _QUARTERS_A_DAY - np.pi, mean_day - mean_day.min()
    hours = float(np.arctan2(weights @ np.sin(angles), weights @ np.cos(angles))) * 12 / np.pi
    return hours if abs(hours) > _MAX_HOURS_FROM_NOON else None
