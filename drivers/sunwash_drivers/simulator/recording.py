"""What each simulated device shows at a given moment."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.local_days import DAY_S
from sunwash.quantities import TOTALS
from sunwash.readings import Readings


class _Track(NamedTuple):
    times_s: Sequence[int]  # a plain array: one look-up in numpy costs ten times more
    intervals_s: Sequence[int]
    names: list[str]
    rows: Floats


class Recording:
    """Merged readings, with rain and button turned into the running totals that devices serve."""

    def __init__(self, readings: Readings) -> None:
        self.times_s = np.unique(readings.time_s)
        self._tracks: dict[str, _Track] = {}
        for device, own in readings.by_device():
            columns = [
                np.where(np.isnan(column), np.nan, np.nancumsum(column)) if name in TOTALS else column
                for name, column in own.values.items()
            ]
            times_s, intervals_s = array("q", own.time_s.tobytes()), array("q", own.interval_s.tobytes())
            self._tracks[device] = _Track(times_s, intervals_s, list(own.values), np.column_stack(columns))

    def repeated_s(self, time_s: float) -> float:
        """The moment that plays at this time, if the recording repeats in whole days, so that noon stays noon."""
        first_s, last_s = int(self.times_s[0]), int(self.times_s[-1])
        days = (last_s - first_s) // DAY_S + 1
        return first_s + (time_s - first_s) % (days * DAY_S)

    def on_first_day_s(self, time_s: float) -> float:
        """The same time of day, within the recording's first 24 hours."""
        first_s = int(self.times_s[0])
        return first_s + (time_s - first_s) % DAY_S

    def values_at(self, device: str, time_s: float) -> dict[str, float]:
        """A device's values at this time, by quantity. A gap in the record has none; before it, totals are 0."""
        if (track := self._tracks.get(device)) is None:
            return {}
        if (row := bisect_right(track.times_s, time_s) - 1) < 0:
            return dict.fromkeys(TOTALS.intersection(track.names), 0.0)
        if time_s >= track.times_s[row] + track.intervals_s[row]:
            return {}
        values = zip(track.names, track.rows[row].tolist(), strict=True)
        return {name: value for name, value in values if not math.isnan(value)}

    def interval_starting(self, device: str, time_s: int) -> int | None:
        """The length of the device's reading that starts at this very time, if it has one."""
        if (track := self._tracks.get(device)) is None:
            return None
        row = bisect_right(track.times_s, time_s) - 1
        return track.intervals_s[row] if row >= 0 and track.times_s[row] == time_s else None
