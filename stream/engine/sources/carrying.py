"""A day's summary knows only its own minutes. This carries a fault over midnight."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stream.engine.summaries import COVERED_MINUTES, PRICE, Fault, ZoneDay
from sunwash.science.mismatch import HEAVY_RAIN_MM

RATIO_QUANTITIES = ("isc_clean", "isc_soiled", "soiling_ratio")
_VERDICT_MINUTES = 120  # into the window, by when a fault that lasts has shown itself again


def carry_faults(days: Sequence[ZoneDay]) -> list[ZoneDay]:
    carried = list(days)
    for index in range(1, len(carried)):
        before = carried[index - 1]
        if before.faults or before.rain_mm >= HEAVY_RAIN_MM:
            for fault in (*before.faults, *_deaf_to_rain(before, carried[index])):
                if fault.lasts:
                    carried[index] = _carry(fault, carried[index])
    return carried


def _deaf_to_rain(wet: ZoneDay, after: ZoneDay) -> list[Fault]:
    """An optical sensor's ratio may hold for days, but dust does not outlast heavy rain to the last digit."""
    return [
        Fault(held.device, "stuck", held.quantity, 0, True, held.value)
        for held in wet.held
        if held.quantity == "soiling_ratio"
        and held.value < wet.clean_above
        and held.until_minute >= wet.end_minute
        and wet.rain_mm >= HEAVY_RAIN_MM
        and after.has_ratio
    ]


def _carry(fault: Fault, day: ZoneDay) -> ZoneDay:
    own = next((other for other in day.faults if other[:3] == fault[:3]), None)
    held = next((held for held in day.held if (held.device, held.quantity) == (fault.device, fault.quantity)), None)
    if fault.kind != "stuck" or held is None:
        look = day.looks.get(fault.device)
        has_verdict = day.end_minute >= day.window[0] + _VERDICT_MINUTES
        is_back = fault.kind != "temperature" and look is not None and look.ratio is not None
        return (
            day if own or has_verdict or is_back else replace(day, faults=[*day.faults, fault._replace(since_minute=0)])
        )
    if held.value != fault.value:
        return day
    unnoticed_until = min(held.until_minute, own.since_minute) if own else held.until_minute
    lasting = (own or fault._replace(lasts=held.until_minute >= day.end_minute))._replace(since_minute=0)
    day = replace(day, faults=[*(other for other in day.faults if other is not own), lasting])
    if fault.quantity in RATIO_QUANTITIES and unnoticed_until > day.window[0]:
        look = day.looks[fault.device]._replace(ratio=None, ratio_before_wash=None, last_ratios=[])
        return replace(day, looks=day.looks | {fault.device: look})
    if fault.quantity == "pm10" and day.air:
        return replace(day, air=day.air._replace(deposit_g_m2=None))
    if fault.quantity == "poa" and fault.device == day.light_device:
        return _without_light(day, unnoticed_until)
    return day


def _without_light(day: ZoneDay, until_minute: int) -> ZoneDay:
    """Those hours are then estimated, like any that nobody recorded."""
    hours = day.hours.copy()
    hours[: -(-until_minute // 60), : COVERED_MINUTES + 1] = 0
    by_hour = np.column_stack([hours[:, :2], hours[:, :2] * hours[:, PRICE, None]])
    wash_hour = (day.wash_times_s[-1] - day.start_s) // 3600 if day.wash_times_s else 0
    after_wash = np.minimum(day.energy_after_wash, by_hour[wash_hour:].sum(axis=0))
    clipping = day.clipping and day.clipping._replace(before_wash=[], after_wash=[])
    return replace(day, hours=hours, energy=by_hour.sum(axis=0), energy_after_wash=after_wash, clipping=clipping)
