"""What lowers a box's power, or hides it, and is not dirt."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats, Ints, runs
from sunwash.engine.boxes.series import BoxSeries
from sunwash.robust import median_of_rows, spread

_NOTABLE_MINUTES = 60
_FREEZING_C = 1.0
_SNOW_COVER, _BARE = 0.8, 0.9  # of the box's usual efficiency
_USUAL_DAYS = 45
_LOW_AMONG_PEERS = 0.95
_DULL_SUN_HOURS = 2.0
_SENSORS_APART, _SENSORS_SCATTER = 0.1, 0.04


class Condition(NamedTuple):
    kind: str  # a key of `text.boxes.WORDS`
    start: dt.date
    end: dt.date


def snow_cover(series: BoxSeries) -> Flags:
    """A sudden fall of most boxes at once that begins in frost, up to the day on which they are back.

    A winter's shade comes over weeks, and a single day without any power is more often the grid's doing.
    """
    is_out = (series.outage_minutes >= _NOTABLE_MINUTES) & np.isnan(series.efficiency)
    has_verdict = is_out | ~np.isnan(series.efficiency)
    snow = np.zeros_like(is_out)
    for day in np.flatnonzero(series.coldest_c <= _FREEZING_C).tolist():
        if snow[:, day].any() or not (earlier := series.efficiency[:, max(0, day - _USUAL_DAYS) : day]).size:
            continue
        earlier = np.where(snow[:, day - earlier.shape[1] : day], np.nan, earlier)
        usual = median_of_rows(earlier.T)[:, None]
        is_low = is_out[:, day:] | (series.efficiency[:, day:] < _SNOW_COVER * usual)
        is_sudden = is_low[:, :1] & (_latest(earlier)[:, None] > _BARE * usual)
        if is_sudden.sum() > has_verdict[:, day].sum() / 2:
            # Melting ends it, and so does a week without frost: then the cause is another.
            thawed = np.convolve(series.coldest_c[day:] <= _FREEZING_C, np.ones(7))[: is_low.shape[1]] == 0
            is_melting = series.efficiency[:, day:] < 0.95 * usual
            is_over = (has_verdict[:, day:] & ~is_low & ~is_melting) | thawed
            cover = is_low[:, :1] & (np.cumsum(is_over, axis=1) == 0)
            if (cover & has_verdict[:, day:]).any(axis=0).sum() > 1 or (cover[:, 0] & ~is_out[:, day]).any():
                snow[:, day:] |= cover
    return snow


def _latest(rows: Floats) -> Floats:
    """Each row's last known value."""
    last = rows.shape[1] - 1 - np.isfinite(rows[:, ::-1]).argmax(axis=1)
    return np.asarray(rows[np.arange(len(rows)), last], np.float64)


def evident_conditions(series: BoxSeries, snow: Flags) -> dict[str, Flags]:
    """Those that a day's own minutes show."""
    has_begun = np.cumsum(series.reported, axis=1) > 0
    return {
        "outage": (series.outage_minutes >= _NOTABLE_MINUTES) & ~snow,
        "silent": has_begun & ~series.reported & series.reported.any(axis=0),
        "curtailment": series.curtailed_minutes > 0,
        "clipping": series.clipped_minutes > 0,
        "dead_sensor": series.blind_minutes >= 2 * _NOTABLE_MINUTES,
        "snow": snow,
    }


def conditions_of(flags: Mapping[str, Flags], row: int, dates: Sequence[dt.date]) -> list[Condition]:
    found = [Condition(kind, dates[a], dates[b]) for kind, days in flags.items() for a, b in runs(days[row])]
    return sorted(found, key=lambda condition: condition.start)


def planes(series: BoxSeries) -> list[Ints]:
    """The rows of the boxes, grouped by how they face the sky. Boxes at another tilt keep dust differently.

    Two sensors lie in one plane if their days' light keeps in step.
    """
    groups: list[tuple[Floats, list[int]]] = []
    for sensor in dict.fromkeys(series.sensors):
        rows = [row for row, own in enumerate(series.sensors) if own == sensor]
        light = np.fmax.reduce(series.sun_hours[rows], axis=0)
        light = np.log(np.where(light > _DULL_SUN_HOURS, light, np.nan))
        if alike := next((members for other, members in groups if _keep_in_step(light - other)), None):
            alike += rows
        else:
            groups.append((light, rows))
    return [np.array(rows) for _, rows in groups]


def _keep_in_step(log_ratios: Floats) -> bool:
    both = log_ratios[np.isfinite(log_ratios)]
    return bool(len(both)) and abs(float(np.median(both))) < _SENSORS_APART and spread(both) < _SENSORS_SCATTER


def underperformers(clean_levels: Floats, sensors: Sequence[str | None]) -> Flags:
    """The boxes that make less than the others under the same sensor, even when clean."""
    is_low = np.zeros(len(clean_levels), bool)
    for sensor in set(sensors):
        peers = np.array([other == sensor for other in sensors]) & ~np.isnan(clean_levels)
        if peers.sum() >= 3:
            is_low |= peers & (clean_levels < _LOW_AMONG_PEERS * np.median(clean_levels[peers]))
    return is_low
