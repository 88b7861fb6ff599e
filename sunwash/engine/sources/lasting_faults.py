"""A day's summary knows only its own minutes. This applies what other days show of its faults."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from sunwash.engine.day.summaries import CLEAN_KWH, CLEAN_MONEY, COVERED_MINUTES, PRICE, Fault, ZoneDay
from sunwash.quality.clean_ratio import HEAVY_RAIN_MM

RATIO_QUANTITIES = ("isc_clean", "isc_soiled", "soiling_ratio")
_LIGHT_JUMP, _LIGHT_DAYS, _LEAST_LIGHT_DAYS = 1.25, 30, 5  # a change that lasts a month is the new usual
_STEADY_READINGS = 12
_STEADY_MINUTES = 28  # into the window: just before a daily ratio could rest on it
_STEADY_DUST_MINUTES = 720  # a monitor may repeat itself through a calm night
_LEAST_STUCK = {"isc_clean": 0, "isc_soiled": 0, "soiling_ratio": 0, "poa": 100, "pm10": -1}
_VERDICT_MINUTES = 120  # into the window, by when a fault that lasts has shown itself again


def extend_faults(days: Sequence[ZoneDay]) -> list[ZoneDay]:
    carried = list(days)
    for index in range(1, len(carried)):
        before = carried[index - 1]
        for fault in (*before.faults, *_stuck_overnight(before, carried[index])):
            if fault.lasts:
                carried[index] = _carry(fault, carried[index])
    return [_at_one_temperature(day) if day.faults else day for day in _with_steady_light(carried)]


def _at_one_temperature(day: ZoneDay) -> ZoneDay:
    """For the minutes before a wrong module temperature showed itself, too."""
    if not any(fault.kind == "temperature" or fault.quantity in ("t_clean", "t_soiled") for fault in day.faults):
        return day
    alike = [CLEAN_KWH, CLEAN_KWH, CLEAN_MONEY, CLEAN_MONEY]
    hours = day.hours[:, [CLEAN_KWH, CLEAN_KWH, COVERED_MINUTES, PRICE]]
    if day.clipping and (day.clipping.before_wash or day.clipping.after_wash):
        return day  # what is clipped was reckoned at the measured temperatures
    return replace(day, hours=hours, energy=day.energy[alike], energy_after_wash=day.energy_after_wash[alike])


class _LightCheck(NamedTuple):
    """A day's irradiance, against the current of each of the station's modules."""

    day_index: int
    per_clean: float
    per_soiled: float


def _with_steady_light(days: list[ZoneDay]) -> list[ZoneDay]:
    """Irradiance that has jumped against the clean module's current is scaled back to it."""
    sensor_days = [next(iter(day.sensor_days.values()), None) for day in days]
    levels = [
        sensor_day.poa_per_isc
        for sensor_day in sensor_days
        if sensor_day and sensor_day.poa_per_isc and sensor_day.ratio
    ]
    if not levels or max(levels) <= _LIGHT_JUMP * min(levels):
        return days
    checks = [
        _LightCheck(index, sensor_day.poa_per_isc, sensor_day.poa_per_isc / sensor_day.ratio)
        for index, sensor_day in enumerate(sensor_days)
        if sensor_day and sensor_day.poa_per_isc and sensor_day.ratio
    ]
    next_checked = [*(check.day_index for check in checks[1:]), len(days)]
    believed, doubted = checks[:_LEAST_LIGHT_DAYS], list[_LightCheck]()
    for check, end in zip(checks[_LEAST_LIGHT_DAYS:], next_checked[_LEAST_LIGHT_DAYS:], strict=True):
        usual = believed[-_LIGHT_DAYS:]
        factor = check.per_clean / median(each.per_clean for each in usual)
        # If it has not jumped against the soiled module as well, it is the clean one that has changed.
        factors = factor, check.per_soiled / median(each.per_soiled for each in usual)
        if min(factors) > _LIGHT_JUMP or max(factors) < 1 / _LIGHT_JUMP:
            days[check.day_index : end] = [_scaled(day, factor) for day in days[check.day_index : end]]
            doubted.append(check)
            if len(doubted) >= _LIGHT_DAYS:
                believed, doubted = doubted, []
        else:
            believed.append(check)
            doubted = []
    return days


def _scaled(day: ZoneDay, factor: float) -> ZoneDay:
    return replace(
        day,
        faults=[*day.faults, Fault(day.light_device, "irradiance", "", 0, True, factor)],
        hours=day.hours / [factor, factor, 1, 1],
        energy=day.energy / factor,
        energy_after_wash=day.energy_after_wash / factor,
        clipping=day.clipping and day.clipping._replace(before_wash=[], after_wash=[]),
    )


def _stuck_overnight(before: ZoneDay, day: ZoneDay) -> Iterator[Fault]:
    """Channels that have given one value since midnight, though they should not."""
    for first_value in day.first_values:
        if (
            first_value.until_minute <= day.window[0] + _STEADY_MINUTES
            or first_value.readings < _STEADY_READINGS
            or first_value.quantity == "rain"
        ):
            continue
        was = next((each for each in before.first_values if each.channel == first_value.channel), None)
        is_shown = first_value.value > _LEAST_STUCK[first_value.quantity] and (
            first_value.quantity != "pm10" or first_value.until_minute > _STEADY_DUST_MINUTES
        )
        # An optical ratio may hold for days, but dust does not outlast heavy rain to the last digit.
        is_deaf = (
            first_value.quantity == "soiling_ratio"
            and first_value.value < day.clean_above
            and before.rain_mm >= HEAVY_RAIN_MM
        )
        if was and ((was.is_lively and is_shown) or (is_deaf and was.until_minute >= before.end_minute)):
            yield Fault(
                first_value.device,
                "stuck",
                first_value.quantity,
                0,
                True,
                first_value.value if was.is_lively else was.value,
            )


def _carry(fault: Fault, day: ZoneDay) -> ZoneDay:
    own = next((other for other in day.faults if other.identity == fault.identity), None)
    first_value = next(
        (first_value for first_value in day.first_values if first_value.channel == (fault.device, fault.quantity)), None
    )
    if fault.kind != "stuck" or first_value is None:  # it lasts until today can tell
        sensor_day = day.sensor_days.get(fault.device)
        has_verdict = day.end_minute >= day.window[0] + _VERDICT_MINUTES
        is_back = fault.kind in ("silent", "implausible") and sensor_day is not None and sensor_day.ratio is not None
        if own or has_verdict or is_back:
            return day
        return replace(day, faults=[*day.faults, fault._replace(since_minute=0)])
    if first_value.value != fault.value:
        return day
    unnoticed_until = min(first_value.until_minute, own.since_minute) if own else first_value.until_minute
    lasting = (own or fault._replace(lasts=first_value.until_minute >= day.end_minute))._replace(since_minute=0)
    day = replace(day, faults=[*(other for other in day.faults if other is not own), lasting])
    if fault.quantity in RATIO_QUANTITIES and unnoticed_until > day.window[0]:
        sensor_day = day.sensor_days[fault.device]._replace(ratio=None, ratio_before_wash=None, last_ratios=[])
        return replace(day, sensor_days=day.sensor_days | {fault.device: sensor_day})
    if fault.quantity == "rain":
        return replace(day, air=None, rain_mm=0.0, unseen_rain_mm=0.0)
    if fault.quantity == "pm10" and day.air:
        return replace(day, air=day.air._replace(deposit_g_m2=None))
    if fault.quantity == "poa" and fault.device == day.light_device:
        return _without_light(day, unnoticed_until)
    return day


def _without_light(day: ZoneDay, until_minute: int) -> ZoneDay:
    """Those hours are then estimated, like any that nobody recorded."""
    hours = day.hours.copy()
    hours[: math.ceil(until_minute / 60), : COVERED_MINUTES + 1] = 0
    by_hour = np.column_stack([hours[:, :2], hours[:, :2] * hours[:, PRICE, None]])
    wash_hour = (day.wash_times_s[-1] - day.start_s) // 3600 if day.wash_times_s else 0
    after_wash = np.minimum(day.energy_after_wash, by_hour[wash_hour:].sum(axis=0))
    clipping = day.clipping and day.clipping._replace(before_wash=[], after_wash=[])
    return replace(day, hours=hours, energy=by_hour.sum(axis=0), energy_after_wash=after_wash, clipping=clipping)
