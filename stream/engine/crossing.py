"""Finds the very reading that takes the loss past the cost, judged by what was known at that minute."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stream.engine.cycles import resolving_cleaning
from stream.engine.facts import Alert
from stream.engine.fleet.daily import WINDOW
from stream.engine.ledger import Ledger
from stream.engine.summaries import BoxRatio, ZoneDay
from stream.engine.trace import ZoneTrace, held_between
from sunwash.arrays import Flags, Floats, Ints
from sunwash.science.outliers import SUDDEN_FALL
from sunwash.science.station import trailing_sum

FIRST_LIGHT_POA = 20.0  # below this the station cannot yet tell what the night did
STEADY_LIGHT_POA = 200.0
RECOVERY_HINT = 0.01


class Crossing(NamedTuple):
    minute: int
    ledger: Ledger  # as it stood then


def _last_look(earlier: Sequence[ZoneDay]) -> tuple[float, float]:
    """The last measured ratio (NaN after a wash), and the rain that has fallen since."""
    rain_mm = 0.0
    for day in reversed(earlier):
        rain_mm += day.unseen_rain_mm
        if day.ratio is not None or day.wash_times_s:
            return day.ratio or np.nan, rain_mm
    return np.nan, rain_mm


def deciding_minutes(trace: ZoneTrace, earlier: Sequence[ZoneDay]) -> Flags:
    """The last minute of each reading on which an alert may open.

    None may while rain or the station's latest minutes suggest that the glass is cleaner than it is priced.
    """
    last_good_ratio, earlier_rain_mm = _last_look(earlier)
    has_ratio = ~np.isnan(trace.daily_ratio)
    rain_mm = trace.unseen_rain_mm() + np.where(has_ratio, 0, earlier_rain_mm)
    rise = np.where(
        has_ratio,
        _recent_ratio(trace, STEADY_LIGHT_POA) - trace.daily_ratio,
        _recent_ratio(trace, FIRST_LIGHT_POA) - last_good_ratio,
    )
    may_be_clean = (np.round(rain_mm, 6) >= trace.settings.rain_mm) | (rise > RECOVERY_HINT)
    deciding: Flags = _ends_reading(trace) & ~may_be_clean & (has_ratio | (trace.poa > FIRST_LIGHT_POA))
    return deciding


def after_box_window(trace: ZoneTrace) -> Flags:
    """The same for a zone of boxes, which tell the day's ratio only once their window has closed."""
    window, ends_reading = trace.day.window(*WINDOW), _ends_reading(trace)
    minutes = np.arange(trace.day.minutes)
    is_late_enough = minutes >= min(window.stop - 1, minutes[ends_reading].max(initial=0))
    unseen_rain_mm = np.cumsum(np.where(minutes >= window.start, trace.rain_mm, 0))
    deciding: Flags = ends_reading & is_late_enough & (np.round(unseen_rain_mm, 6) < trace.settings.rain_mm)
    return deciding


def _ends_reading(trace: ZoneTrace) -> Flags:
    ends: Flags = (trace.stamps >= 0) & (trace.stamps != np.append(trace.stamps[1:], -1))
    return ends


def _recent_ratio(trace: ZoneTrace, min_poa: float) -> Floats:
    lit = (trace.poa > min_poa) & ~np.isnan(trace.ratio)
    return held_between(trailing_sum(trace.ratio[lit] * trace.poa[lit]) / trailing_sum(trace.poa[lit]), lit)


def first_crossing(
    trace: ZoneTrace, earlier: Sequence[ZoneDay], minutes: Ints, alerts: Sequence[Alert], boxes: BoxRatio | None
) -> Crossing | None:
    """The first of these minutes at which the loss exceeds the cost in a cycle that has no alert."""

    def search(run: Ints) -> Crossing | None:
        # The run's last minute, priced at its lowest ratio, bounds the loss: most days end here at once.
        today = trace.summary(int(run[-1]) + 1)
        if today.ratio is not None:
            today = replace(today, ratio=float(trace.daily_ratio[run].min()))
        ledger = Ledger([*earlier, today.with_box_ratio(boxes)])
        if ledger.loss <= trace.cleaning_cost[run].min() or not _may_alert(ledger, alerts):
            return None
        if len(run) == 1:
            return Crossing(int(run[0]), ledger)
        return search(run[: len(run) // 2]) or search(run[len(run) // 2 :])

    # The bound holds only between washes, and while today's ratio neither appears nor drops out.
    ratios = trace.daily_ratio[minutes]
    is_sudden_fall = ratios - _last_look(earlier)[0] < -SUDDEN_FALL
    kind = 4 * np.searchsorted(trace.cuts, minutes, "right") + 2 * is_sudden_fall + np.isnan(ratios)
    runs = np.split(minutes, np.flatnonzero(np.diff(kind)) + 1) if len(minutes) else []
    return next(filter(None, map(search, runs)), None)


def _may_alert(ledger: Ledger, alerts: Sequence[Alert]) -> bool:
    last = ledger.cleanings[-1] if ledger.cleanings else None
    # If a natural cleaning is withdrawn, the alert that it resolved comes back. A new one would be its twin.
    if last and last.kind == "natural" and (not last.confirmed or last.time_s > ledger.newest_s):
        return False
    # A rise to clean glass that is too small to be sure of, on a noisy station, gets another day.
    if ledger.last_rise > RECOVERY_HINT and (ledger.soiling_ratio or 0) > ledger.zone_days[-1].clean_above:
        return False
    opened = [alert for alert in alerts if alert.time_s <= ledger.newest_s and not alert.withdrawn]
    return not opened or resolving_cleaning(opened[-1], ledger) is not None
