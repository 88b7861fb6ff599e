"""A user's pandas series and logs, checked and put on the calendar of the days that an extraction works with."""

import datetime as dt
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sunwash.arrays import Flags, Floats
from sunwash.errors import SunwashError

_LONGEST_SPAN_YEARS = 40  # a judgement: longer than a plant lives, so that only a mistyped year reaches it


def every_day(index: "pd.Index[Any]") -> pd.DatetimeIndex:
    """Each date from the first of these to the last."""
    if index.empty:
        return pd.DatetimeIndex([], name="date")
    first, last = index.min(), index.max()
    if last.year - first.year > _LONGEST_SPAN_YEARS:
        raise SunwashError(f"the dates run from {first.date()} to {last.date()}. Remove those that are wrong.")
    return pd.date_range(first, last, name="date")


def on_the_clock(numbers: "pd.Series[float]", zone: dt.tzinfo | None) -> "pd.Series[float]":
    """The finite values in order, by the time that a clock in `zone` shows. A repeated time has its rows' median.

    A series of midnights keeps its dates, whatever its zone.
    """
    times = pd.DatetimeIndex(numbers.index)
    local = _local_times(times, None if times.is_normalized else zone).as_unit("us")
    finite = numbers.set_axis(local)[np.isfinite(numbers.to_numpy())]
    return finite.groupby(level=0).median() if finite.index.has_duplicates else finite.sort_index()


def daily_rain_mm(rain: "pd.Series[Any] | None", dates: pd.DatetimeIndex, zone: dt.tzinfo | None) -> Floats | None:
    """Each date's total, and NaN where it has no value."""
    if rain is None:
        return None
    numbers = numbers_by_time(rain, "rain")
    # Repeats go before the zone does, for the clock shows one hour twice when summer time ends.
    once = numbers.where(numbers >= 0).groupby(level=0).max()  # a repeated row is no second shower
    totals = once.groupby(local_dates(once.index, zone)).sum(min_count=1)
    return np.asarray(totals.reindex(dates), np.float64)


def logged_days(log: Iterable[Any] | None, dates: pd.DatetimeIndex, zone: dt.tzinfo | None) -> Flags:
    """Whether each date is in the log, which is dates, or flags indexed by date."""
    if isinstance(log, pd.Series) and pd.api.types.is_numeric_dtype(marks := log.dropna().infer_objects()):
        log = marks.index[marks.astype(bool)]
    elif isinstance(log, str | dt.date | np.datetime64):
        log = [log]
    elif not isinstance(log, Iterable | None) or isinstance(log, pd.DataFrame):
        raise SunwashError(f"cleaning_log is a {type(log).__name__}. Give a list of dates.")
    return dates.isin(local_dates(_times([] if log is None else list(log), "cleaning_log"), zone))


def numbers_by_time(series: "pd.Series[Any]", what: str) -> "pd.Series[float]":
    """The series as floats with a DatetimeIndex. `what` names it in an error."""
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


def local_dates(index: "pd.Index[Any] | list[Any]", zone: dt.tzinfo | None) -> pd.DatetimeIndex:
    """As the calendar in `zone` shows them, or else their own."""
    return _local_times(pd.DatetimeIndex(index), zone).normalize()


def _local_times(times: pd.DatetimeIndex, zone: dt.tzinfo | None) -> pd.DatetimeIndex:
    return (times.tz_convert(zone) if zone and times.tz else times).tz_localize(None)
