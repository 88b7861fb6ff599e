"""What is left of a day once its minutes are reduced. Everything else derives from these."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sunwash.arrays import Floats

HOURS = 25  # the day on which summer time ends has one more

# The columns of an energy array. "Soiled" is at the soiled module's temperature, before any soiling ratio.
CLEAN_KWH, SOILED_KWH, CLEAN_MONEY, SOILED_MONEY = range(4)
# The further columns of `ZoneDay.hours`.
COVERED_MINUTES, PRICE = 2, 3


class BoxRatio(NamedTuple):
    """A zone's day as its boxes show it."""

    ratio: float
    is_measured: bool
    is_cleaned: bool
    may_alert: bool
    soiling_rate: float  # of the whole record


@dataclass(frozen=True, eq=False)
class ZoneDay:
    """Ratios here are raw: not yet divided by the station's clean ratio."""

    date: dt.date
    start_s: int
    minutes: int
    first_minute: int | None  # of the readings; None on a day without any
    end_minute: int
    ratio: float | None  # from the minutes after the day's last wash
    ratio_before_wash: float | None
    last_ratios: list[float]  # of the last valid minutes, for the rolling ratio
    stated_clean_ratio: float | None
    wash_times_s: list[int]
    both_cleaned: bool
    ratio_after_both_cleaned: float | None
    reference_clean_in_days: int | None  # the reference was washed before (0) or after (1) the ratio was taken
    rain_mm: float
    unseen_rain_mm: float  # the part that fell too late for `ratio` to show it
    hours: Floats  # HOURS rows of CLEAN_KWH, SOILED_KWH, COVERED_MINUTES, PRICE
    energy: Floats  # the four energy columns, summed over the day
    energy_after_wash: Floats
    bridged_kwh: float  # the part of the clean energy that bridges short gaps
    light: str  # "poa", "ghi" or "none"
    wavelengths_nm: list[int]  # of a multi-wavelength sensor
    clean_above: float
    cleaning_rain_mm: float
    cleaning_cost: float
    from_boxes: BoxRatio | None = None  # never stored: it rests on other days too

    def with_box_ratio(self, boxes: BoxRatio | None) -> "ZoneDay":
        if boxes is None:
            return self
        if self.wash_times_s and self.wash_times_s[-1] >= self.start_s + 43_200:  # the boxes were measured before it
            return replace(self, ratio_before_wash=boxes.ratio, from_boxes=boxes)
        return replace(self, ratio=boxes.ratio, from_boxes=boxes)

    @property
    def is_wet(self) -> bool:
        return self.rain_mm >= self.cleaning_rain_mm

    def to_json(self) -> dict[str, Any]:
        arrays = {name: value.tolist() for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return vars(self) | arrays | {"date": self.date.isoformat()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "ZoneDay":
        decoded: dict[str, Any] = {name: np.array(stored[name]) for name in ("hours", "energy", "energy_after_wash")}
        decoded["date"] = dt.date.fromisoformat(stored["date"])
        return cls(**stored | decoded)


class Fit(NamedTuple):
    """A box's day as one irradiance sensor sees it."""

    efficiency: float | None
    correlation: float
    clipped_minutes: int
    outage_minutes: int
    blind_minutes: int


class BoxDay(NamedTuple):
    readings: int
    curtailed_minutes: int
    productive_minutes: int
    fits: dict[str, Fit]  # by sensor


class Light(NamedTuple):
    sun_hours: float
    is_corrected: bool  # for temperature


class Sky(NamedTuple):
    rain_mm: float | None
    coldest_c: float | None
    lights: dict[str, Light]  # by sensor


class DaySummary(NamedTuple):
    zones: dict[str, ZoneDay]
    boxes: dict[str, BoxDay]
    sky: Sky
    sensor_readings: int

    @property
    def readings(self) -> int:
        return self.sensor_readings + sum(box.readings for box in self.boxes.values())
