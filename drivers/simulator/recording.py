"""What each simulated device shows at a given moment."""

import math
from typing import NamedTuple

import numpy as np

from sunwash.quantities import TOTALS
from sunwash.readings import Readings


class _Track(NamedTuple):
    times_s: "np.ndarray[tuple[int], np.dtype[np.int64]]"
    intervals_s: "np.ndarray[tuple[int], np.dtype[np.int64]]"
    names: list[str]
    rows: "np.ndarray[tuple[int, int], np.dtype[np.float64]]"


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
            self._tracks[device] = _Track(own.time_s, own.interval_s, list(own.values), np.column_stack(columns))

    def values_at(self, device: str, time_s: float) -> dict[str, float]:
        """Nothing in a gap of the record; before its start, only totals of zero."""
        if (track := self._tracks.get(device)) is None:
            return {}
        row = int(track.times_s.searchsorted(int(time_s), "right")) - 1
        if row < 0:
            return dict.fromkeys(TOTALS.intersection(track.names), 0.0)
        if time_s >= track.times_s[row] + track.intervals_s[row]:
            return {}
        values = zip(track.names, track.rows[row].tolist(), strict=True)
        return {name: value for name, value in values if not math.isnan(value)}

    def interval_starting(self, device: str, time_s: int) -> int | None:
        """The length of the device's reading that starts at this very time, if it has one."""
        if (track := self._tracks.get(device)) is None:
            return None
        row = int(track.times_s.searchsorted(time_s))
        return int(track.intervals_s[row]) if row < len(track.times_s) and track.times_s[row] == time_s else None
