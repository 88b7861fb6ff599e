"""Campbell's TOA5 format: four header lines, then rows stamped with the end of their interval."""

import csv
import datetime as dt
import math
from collections.abc import Sequence
from typing import NamedTuple

from drivers.sensor import DeviceError
from sunwash.errors import suggest
from sunwash.parsing.text import decode_text
from sunwash.parsing.units import conversion
from sunwash.quantities import Quantity, quantity_of
from sunwash.site import Device

HEADER_LINES = 4
_SENTINELS = (-7999, 7999, -6999, -9999, -2147483648)


class _Column(NamedTuple):
    position: int
    multiplier: float
    offset: float
    limits: Quantity


class Row(NamedTuple):
    end: dt.datetime  # on the logger's clock
    values: dict[str, dict[str, float]]  # by device
    absent: int


def cells_of(line: bytes) -> list[str]:
    try:
        return next(csv.reader([decode_text(line).strip()]), [])
    except csv.Error:
        return []


class Layout:
    """Where each device's quantities are in one file. A new logger program may move them."""

    def __init__(self, header: Sequence[bytes], devices: Sequence[Device]) -> None:
        self._names, units = cells_of(header[1]), cells_of(header[2])
        self._units = units + [""] * len(self._names)
        self._time = self._position("TIMESTAMP")
        self._columns = {device.id: self._columns_of(device) for device in devices}

    def _position(self, name: str) -> int:
        if name not in self._names:
            raise DeviceError(f"it has no column '{name}'. {suggest(name, self._names)}")
        return self._names.index(name)

    def _columns_of(self, device: Device) -> dict[str, _Column]:
        columns = {}
        for quantity, name in ({name.lower(): name for name in self._names} | device.columns).items():
            if limits := quantity_of(device.role, quantity):
                position = self._position(name)
                stated = self._units[position]
                # Any one unit serves for both modules, and a button has none.
                how = (1, 0) if quantity.startswith("isc_") or quantity == "button" else conversion(stated, limits.unit)
                if how is None:
                    raise DeviceError(f"column '{name}' is in '{stated}', but {quantity} needs {limits.unit}")
                columns[quantity] = _Column(position, how[0], how[1], limits)
        if not columns:
            raise DeviceError(f"no column belongs to '{device.id}'. Give it columns from: {', '.join(self._names)}")
        return columns

    def row(self, line: bytes) -> Row | None:
        """None for a damaged line."""
        cells = cells_of(line)
        if len(cells) != len(self._names) or (end := _stamp(cells[self._time])) is None:
            return None
        values: dict[str, dict[str, float]] = {device: {} for device in self._columns}
        absent = 0
        for device, columns in self._columns.items():
            for quantity, (position, multiplier, offset, limits) in columns.items():
                if limits.low <= (value := _number(cells[position]) * multiplier + offset) <= limits.high:
                    values[device][quantity] = value
                else:
                    absent += 1
        return Row(end, values, absent)

    def as_written(self, line: bytes, device: str) -> dict[str, str]:
        cells = cells_of(line)
        return {
            quantity: f"{self._names[column.position]}: {cells[column.position]} {self._units[column.position]}".strip()
            for quantity, column in self._columns[device].items()
        }


def _stamp(text: str) -> dt.datetime | None:
    try:
        if text[11:13] == "24":  # a logger option writes midnight so
            return dt.datetime.fromisoformat(f"{text[:11]}00{text[13:]}") + dt.timedelta(days=1)
        return dt.datetime.fromisoformat(text)
    except (ValueError, OverflowError):
        return None


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        return math.nan
    return math.nan if number in _SENTINELS else number
