"""Extraction with dates: pandas in, pandas and JSON out."""

import datetime as dt
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sunwash.arrays import Flags, Floats
from sunwash.errors import SunwashError
from sunwash.soiling.extraction.group import extract_group
from sunwash.soiling.extraction.results import Extraction, Method, NotEnoughData
from sunwash.soiling.extraction.single import extract

_LONGEST_SPAN_YEARS = 40


class DatedCleaning(NamedTuple):
    date: dt.date
    gain: float


class DatedPeriod(NamedTuple):
    start: dt.date
    end: dt.date  # inclusive
    soiling_rate: float


@dataclass(frozen=True, eq=False)
class Soiling:
    name: str
    performance: "pd.Series[float]"  # as it was taken, a value a day
    days: pd.DataFrame  # by date: soiling_ratio, low, high, clean_level, stale, faulty
    cleanings: list[DatedCleaning]
    periods: list[DatedPeriod]
    soiling_rate: float | None

    def to_json(self) -> dict[str, Any]:
        """One entry of the `series` that `sunwash extract --json` prints."""
        dates = pd.DatetimeIndex(self.days.index).strftime("%Y-%m-%d")
        return {
            "name": self.name,
            "soiling_rate": self.soiling_rate,
            "days": [{"date": date, **day} for date, day in zip(dates, self.days.to_dict("records"), strict=True)],
            "cleanings": [{"date": str(date), "gain": gain} for date, gain in self.cleanings],
            "periods": [{"start": str(a), "end": str(b), "soiling_rate": rate} for a, b, rate in self.periods],
        }


def extract_soiling(
    series: "pd.Series[Any]",
    *,
    rain: "pd.Series[Any] | None" = None,
    cleaning_log: Iterable[Any] | None = None,
    method: Method = "default",
) -> Soiling:
    """The soiling ratio, cleanings and soiling rates in a performance series, on any scale, indexed by date.

    `rain` is in mm, at any step. `cleaning_log` is dates, or flags indexed by date. Both are only hints.
    Several values on one day count as their median. Raises SunwashError for bad input or too little of it.
    """
    performance = _daily(series, "series")
    dates, zone = _every_day(performance.index), getattr(series.index, "tz", None)
    values = np.asarray(performance.reindex(dates), np.float64)
    extraction = extract(
        values, rain_mm=_rain_mm(rain, dates, zone), logged=_logged(cleaning_log, dates, zone), method=method
    )
    return _dated("series" if series.name is None else str(series.name), values, extraction, dates)


def extract_columns(
    table: pd.DataFrame, rain: "pd.Series[Any] | None", cleaning_logs: Mapping[str, Iterable[Any]], method: Method
) -> dict[str, Soiling | NotEnoughData]:
    """`extract_soiling` for each column, helped by those of the others that share its noise."""
    daily = pd.DataFrame({name: _daily(table[name], f"column '{name}'") for name in table.columns})
    dates = _every_day(daily.index)
    performance = daily.reindex(dates).to_numpy(float).T
    logged = np.array([_logged(cleaning_logs.get(name), dates, None) for name in table.columns])
    extractions = extract_group(performance, rain_mm=_rain_mm(rain, dates, None), logged=logged, method=method)
    results: dict[str, Soiling | NotEnoughData] = {}
    for name, series, extraction in zip(table.columns, performance, extractions, strict=True):
        try:
            # Alone, a series that the fleet passed over says what it lacks.
            results[name] = _dated(name, series, extraction or extract(series), dates)
        except NotEnoughData as shortage:
            results[name] = shortage
    return results


def _dated(name: str, performance: Floats, extraction: Extraction, dates: pd.DatetimeIndex) -> Soiling:
    columns = "soiling_ratio", "low", "high", "clean_level", "stale", "faulty"
    return Soiling(
        name,
        pd.Series(performance, dates),
        pd.DataFrame({column: getattr(extraction, column) for column in columns}, index=dates),
        [DatedCleaning(dates[day].date(), gain) for day, gain in extraction.cleanings],
        [DatedPeriod(dates[start].date(), dates[end].date(), rate) for start, end, rate in extraction.periods],
        extraction.soiling_rate,
    )


def _every_day(index: "pd.Index[Any]") -> pd.DatetimeIndex:
    if index.empty:
        return pd.DatetimeIndex([], name="date")
    first, last = index.min(), index.max()
    if last.year - first.year > _LONGEST_SPAN_YEARS:
        raise SunwashError(f"the dates run from {first.date()} to {last.date()}. Remove those that are wrong.")
    return pd.date_range(first, last, name="date")


def _daily(series: "pd.Series[Any]", what: str) -> "pd.Series[float]":
    numbers = _numbers(series, what)
    return numbers.groupby(_local_dates(numbers.index, None)).median()


def _rain_mm(rain: "pd.Series[Any] | None", dates: pd.DatetimeIndex, zone: dt.tzinfo | None) -> Floats | None:
    if rain is None:
        return None
    numbers = _numbers(rain, "rain")
    # Repeats go before the zone does, for the clock shows one hour twice when summer time ends.
    once = numbers.where(numbers >= 0).groupby(level=0).max()  # a repeated row is no second shower
    totals = once.groupby(_local_dates(once.index, zone)).sum(min_count=1)
    return np.asarray(totals.reindex(dates), np.float64)


def _logged(log: Iterable[Any] | None, dates: pd.DatetimeIndex, zone: dt.tzinfo | None) -> Flags:
    if isinstance(log, pd.Series) and pd.api.types.is_numeric_dtype(marks := log.dropna().infer_objects()):
        log = marks.index[marks.astype(bool)]
    elif isinstance(log, str | dt.date | np.datetime64):
        log = [log]
    elif not isinstance(log, Iterable | None) or isinstance(log, pd.DataFrame):
        raise SunwashError(f"cleaning_log is a {type(log).__name__}. Give a list of dates.")
    return dates.isin(_local_dates(_times([] if log is None else list(log), "cleaning_log"), zone))


def _numbers(series: "pd.Series[Any]", what: str) -> "pd.Series[float]":
    if not isinstance(series, pd.Series):
        raise SunwashError(f"{what} is a {type(series).__name__}. Give one pandas Series, indexed by date.")
    try:
        values = series.astype("Float64").to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise SunwashError(f"{what} must hold numbers, with NaN for missing days: {error}.") from None
    times = _times(series.index, f"the index of {what}")
    return pd.Series(values, times)[times.notna()]


def _times(labels: "pd.Index[Any] | list[Any]", what: str) -> pd.DatetimeIndex:
    """Text must be ISO: 01/02/2024 can be read two ways."""
    index = pd.Index(labels)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if len(index) and (pd.api.types.is_numeric_dtype(index) or isinstance(index, pd.MultiIndex)):
        raise SunwashError(f"{what} must be dates, not {index[0]!r}. Convert it with pandas.to_datetime.")
    try:
        with warnings.catch_warnings(action="error", category=FutureWarning):
            return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
    except (TypeError, ValueError, FutureWarning):
        raise SunwashError(
            f"{what} must be dates like 2022-08-31, in one time zone. Convert it with pandas.to_datetime."
        ) from None


def _local_dates(index: "pd.Index[Any]", zone: dt.tzinfo | None) -> pd.DatetimeIndex:
    """As the calendar in `zone` shows them, or else their own."""
    times = pd.DatetimeIndex(index)
    return (times.tz_convert(zone) if zone and times.tz else times).tz_localize(None).normalize()
