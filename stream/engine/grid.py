"""A day's readings laid out minute by minute, so that every interval length weighs what it should."""

from collections.abc import Sequence

import numpy as np

from sunwash.arrays import Flags, Floats, Ints, first_known
from sunwash.local_days import LocalDay
from sunwash.readings import Readings
from sunwash.science.station import to_stc
from sunwash.site import Device


class DayGrid:
    def __init__(self, readings: Readings, day: LocalDay) -> None:
        """`readings` are merged, and all start within the day."""
        self.day = day
        self.readings = readings
        self._position = {device: index for index, device in enumerate(readings.devices)}
        first_minute = (readings.time_s - day.start_s) // 60
        # For each device and minute, the row that covers it. -1 picks the padding at the end of a column.
        self._rows = np.full((len(readings.devices) + 1, day.minutes), -1, np.int64)
        for interval_s in np.unique(readings.interval_s)[::-1]:  # the finer paints over the coarser
            rows = np.flatnonzero(readings.interval_s == interval_s)
            for offset in range(interval_s // 60 - 1, -1, -1):
                inside = rows[first_minute[rows] + offset < day.minutes]
                self._rows[readings.device_index[inside], first_minute[inside] + offset] = inside
        self._first_minute = np.append(first_minute, -1)
        self._length = np.append(np.minimum(readings.interval_s // 60, day.minutes - first_minute), 1)

    def _rows_of(self, device: Device) -> Ints:
        rows: Ints = self._rows[self._position.get(device.id, -1)]
        return rows

    def blank(self) -> Floats:
        return np.full(self.day.minutes, np.nan)

    def table(self, devices: Sequence[Device], quantity: str) -> Floats:
        rows = self._rows[[self._position.get(device.id, -1) for device in devices]]
        return np.append(self.readings.column(quantity), np.nan)[rows]

    def series(self, device: Device, quantity: str) -> Floats:
        series: Floats = self.table([device], quantity)[0]
        return series

    def first_of(self, devices: Sequence[Device], quantity: str) -> Floats:
        """In each minute, the value of the first device that has one."""
        return first_known(self.blank(), *self.table(devices, quantity))

    def stamps(self, device: Device) -> Ints:
        """For each minute, the minute at which the covering reading starts, or -1."""
        return self._first_minute[self._rows_of(device)]

    def rows_within(self, devices: Sequence[Device], minutes: slice) -> tuple[Ints, Ints, Ints]:
        """The rows that cover any of these minutes, each one's place in `devices`, and how many it covers."""
        positions = [self._position.get(device.id, -1) for device in devices]
        counts = np.bincount(self._rows[positions, minutes].ravel() + 1, minlength=len(self.readings) + 1)[1:]
        place = np.zeros(len(self._rows), np.int64)
        place[positions] = np.arange(len(devices))
        rows = np.flatnonzero(counts)
        return rows, place[self.readings.device_index[rows]], counts[rows]

    def spans(self, rows: Ints) -> tuple[Ints, Ints]:
        """Each row's first minute, and the one after its last."""
        return self._first_minute[rows], self._first_minute[rows] + self._length[rows]

    def poa(self, device: Device) -> Floats:
        return to_stc(self.series(device, "poa"), self.series(device, "t_ref"), device.poa_temp_coeff)

    def rain_mm(self, devices: Sequence[Device]) -> Floats:
        gauges = [self.series(device, "rain") / self._length[self._rows_of(device)] for device in devices]
        return np.nan_to_num(first_known(self.blank(), *gauges))

    def pressed(self, device: Device, pulses: int) -> Flags:
        at_start = self.stamps(device) == np.arange(self.day.minutes)
        pressed: Flags = at_start & (self.series(device, "button") == pulses)
        return pressed
