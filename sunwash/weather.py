"""Weather from outside the plant: the rain of earlier years, and the forecast."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from statistics import fmean
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field

from sunwash.arrays import Floats
from sunwash.local_days import LocalDay

# The age at which a forecast is no longer used. A judgement: a daily source may be half a day late.
STALE_AFTER_S = 36 * 3600
FORECAST_NAMES = ("rain", "rain_chance", "pm10", "pm2_5")

_FROZEN = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class DailyRain(NamedTuple):
    """The rain of each day from `first_date` on. NaN means unknown."""

    first_date: dt.date
    rain_mm: Floats


class ForecastDay(BaseModel):
    """The forecast for one of the site's local days. None means unknown."""

    model_config = _FROZEN

    date: dt.date
    rain_mm: float = Field(ge=0)  # from midnight to midnight, so today's includes what has fallen
    rain_chance: float | None = Field(None, ge=0, le=1)  # of any rain, in the likeliest hour
    rain_peak_mm: float | None = Field(None, ge=0)  # in the wettest hour
    pm10: float | None = Field(None, ge=0)  # the day's mean [µg/m³]
    pm2_5: float | None = Field(None, ge=0)  # the day's mean [µg/m³]


class Forecast(BaseModel):
    """A forecast by local day. Store it with `model_dump_json`, and read it back with `model_validate_json`."""

    model_config = _FROZEN

    issued_s: int  # since 1970, in UTC
    source: Literal["open-meteo", "file"]
    days: tuple[ForecastDay, ...]  # in order. A date that is absent is unknown, not dry.
    warnings: tuple[str, ...] = ()

    def is_stale(self, now_s: float) -> bool:
        """Whether it is too old to be used."""
        return now_s - self.issued_s > STALE_AFTER_S

    def ahead(self, now_s: float, timezone: ZoneInfo) -> tuple[ForecastDay, ...]:
        """The days from today on. A stale forecast has none."""
        today = LocalDay.containing(now_s, timezone).date
        return () if self.is_stale(now_s) else tuple(day for day in self.days if day.date >= today)


def whole_days(
    rows: Mapping[str, Iterable[tuple[dt.date, float]]], rows_in: Callable[[dt.date], int], *, is_hourly: bool
) -> tuple[ForecastDay, ...]:
    """A forecast's days, from its rows. A figure needs all of its day's rows, and a day needs its rain.

    `rows` holds the known values of each of `FORECAST_NAMES`, with their local dates: rain in mm, its chance as a
    fraction, dust in µg/m³. `rows_in` gives the number of rows that a whole day has.
    """
    values: dict[tuple[str, dt.date], list[float]] = defaultdict(list)
    for name, dated in rows.items():
        for date, value in dated:
            values[name, date].append(value)

    def figure(name: str, date: dt.date, reduce: Callable[[list[float]], float]) -> float | None:
        known = values.get((name, date), [])
        return round(reduce(known), 4) if known and len(known) >= rows_in(date) else None

    return tuple(
        ForecastDay(
            date=date,
            rain_mm=rain_mm,
            rain_chance=figure("rain_chance", date, max),
            rain_peak_mm=figure("rain", date, max) if is_hourly else None,
            pm10=figure("pm10", date, fmean),
            pm2_5=figure("pm2_5", date, fmean),
        )
        for date in sorted({date for _, date in values})
        if (rain_mm := figure("rain", date, sum)) is not None
    )
