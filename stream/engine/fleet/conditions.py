"""What lowers a box's power, or hides it, and is not dirt."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stream.engine.fleet.series import BoxSeries
from sunwash.arrays import Flags, Floats
from sunwash.science.lost_strings import median_of_rows

_NOTABLE_MINUTES = 60
_FREEZING_C = 1.0
_SNOW_COVER = 0.8  # of the box's usual efficiency
_USUAL_DAYS = 45
_LOW_AMONG_PEERS = 0.95

WORDS = {
    "outage": "gave no power in daylight",
    "silent": "sent no readings while others did",
    "curtailment": "were curtailed",
    "clipping": "were held at a power limit",
    "dead_sensor": "had a dead or stuck irradiance sensor",
    "snow": "lay under snow",
    "lost_strings": "lost a string or more, as after a blown fuse",
    "deep_drop": "fell further than dirt explains",
}


class Condition(NamedTuple):
    kind: str  # a key of WORDS
    start: dt.date
    end: dt.date


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The first and last index of each run of true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def snow_cover(series: BoxSeries) -> Flags:
    """A fall of most boxes at once that begins in frost, up to the day on which they are back."""
    is_out = series.outage_minutes >= _NOTABLE_MINUTES
    has_verdict = is_out | ~np.isnan(series.efficiency)
    snow = np.zeros_like(is_out)
    for day in np.flatnonzero(series.coldest_c <= _FREEZING_C).tolist():
        if snow[:, day].any() or not (earlier := series.efficiency[:, max(0, day - _USUAL_DAYS) : day]).size:
            continue
        usual = median_of_rows(np.where(snow[:, day - earlier.shape[1] : day], np.nan, earlier).T)[:, None]
        is_low = is_out[:, day:] | (series.efficiency[:, day:] < _SNOW_COVER * usual)
        if is_low[:, 0].sum() > has_verdict[:, day].sum() / 2:
            # Melting ends it, and so does a week without frost: then the cause is another.
            thawed = np.convolve(series.coldest_c[day:] <= _FREEZING_C, np.ones(7))[: is_low.shape[1]] == 0
            is_melting = series.efficiency[:, day:] < 0.95 * usual
            is_over = (has_verdict[:, day:] & ~is_low & ~is_melting) | thawed
            snow[:, day:] |= is_low[:, :1] & (np.cumsum(is_over, axis=1) == 0)
    return snow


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


def underperformers(clean_levels: Floats, sensors: Sequence[str | None]) -> Flags:
    """The boxes that make less than the others under the same sensor, even when clean."""
    is_low = np.zeros(len(clean_levels), bool)
    for sensor in set(sensors):
        peers = np.array([other == sensor for other in sensors]) & ~np.isnan(clean_levels)
        if peers.sum() >= 3:
            is_low |= peers & (clean_levels < _LOW_AMONG_PEERS * np.median(clean_levels[peers]))
    return is_low
