"""Files with a row a day: performance series, and logs of cleanings."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sunwash.errors import suggest
from sunwash.files.frames import possible_values, step_s_of
from sunwash.files.measures import measure, recognise
from sunwash.files.names import DEVICE_NAMES, key_of, meant_names
from sunwash.files.table import Table, normal_name, read_table
from sunwash.files.table.sources import Input
from sunwash.files.times import DATE_ORDER_OPTION, clock_times, read_stamps
from sunwash.files.times.columns import TimeColumns, time_columns
from sunwash.site.tables import DateOrder

_NOT_SERIES = ("date", "day", "time", "timestamp", "datetime", "date_time", "year", "month", "week", "doy", "record")


class DailySeries(NamedTuple):
    performance: pd.DataFrame  # by date, which may repeat
    rain_mm: "pd.Series[float] | None"
    warnings: list[str]


class CleaningLogs(NamedTuple):
    dates: dict[str, list[pd.Timestamp]]  # by series
    warnings: list[str]


def read_daily_series(path: Path, date_order: DateOrder | None) -> DailySeries:
    """A date column, then one column a series, and perhaps one of rain."""
    table = read_table(path)
    when = time_columns(table)
    if table.find("device") is not None:
        raise table.error("a 'device' column makes it a long table. Give each series a column of its own.")
    series = _series_columns(table, when)
    table.load(numbers=series)
    times = clock_times(stamps := read_stamps(table, when, date_order, DATE_ORDER_OPTION))
    if stamps.mark_end:
        times -= pd.Timedelta(seconds=step_s_of(times))
    rain_mm = None
    if found := recognise(table, [(column, table.headers[column]) for column in series], "rain"):
        series.remove(found.column)
        if how := measure(table, found.column, "rain", None, guess=True):
            rain_mm = pd.Series(possible_values(table, "rain", how, times), times)[times.notna()]
    columns = {table.headers[column].strip(): table.numbers(column) for column in series}
    frame = pd.DataFrame(columns, index=times)[times.notna()]
    if frame.columns.empty:
        raise table.error("there is no series. After the date, give a column of daily performance, such as 0.85.")
    if repeats := int(pd.DatetimeIndex(frame.index).normalize().duplicated().sum()):
        table.warn(f"{repeats} rows repeat a date; each day counts as the median of its rows")
    return DailySeries(frame, rain_mm, table.named_warnings())


def _series_columns(table: Table, when: TimeColumns) -> list[int]:
    """All but those of dates, row numbers, words or nothing."""
    table.load(texts=range(len(table.headers)))
    series = []
    for column, header in enumerate(table.headers):
        texts, name = table.texts(column), header.strip()
        if column in when.values() or not (name or texts.any()):
            continue
        is_text = texts.any() and not texts.str.match(r"\W*\d").any()
        if not name and not is_text and column > min(when.values()):
            raise table.error(f"column {column + 1} has no name. Put the column names first, with nothing above them.")
        if not name or is_text or normal_name(name) in _NOT_SERIES:
            table.warn(f"column {column + 1} ({name or 'no name'}) is not a series, and was left out")
            continue
        table.find(name)  # refuses a name that two columns share
        series.append(column)
    return series


def read_cleaning_logs(path: Input, names: list[str], date_order: DateOrder | None) -> CleaningLogs:
    """A row a cleaning. One that names no series is of them all."""
    table = read_table(path, least_columns=1)
    times = clock_times(read_stamps(table, time_columns(table), date_order, DATE_ORDER_OPTION))
    keys = [key_of(header) for header in table.headers]
    column = next((keys.index(key) for key in ("series", *DEVICE_NAMES, "name") if key in keys), None)
    if column is None and len(table.headers) > 1:
        table.warn("no column is called 'series', so each cleaning counts for every series")
    washed = pd.Series([""] * len(times)) if column is None else table.texts(column)
    meant, is_dated = meant_names(washed, names), np.asarray(times.notna())
    washed = washed.map(lambda name: meant.get(name, name))
    if len(undated := washed[~is_dated & washed.isin(names)]):  # as under a spreadsheet's merged cell
        table.warn(f"{len(undated)} cleanings have no date and were dropped, first at {_place(table, undated)}")
    washed = washed.where(is_dated, "")
    if len(unknown := washed[~washed.isin(["", *names])]):
        name = unknown.iloc[0][:80]
        raise table.error(f"{_place(table, unknown)}: there is no series {name!r}. {suggest(name, names)}")
    dates = {name: list(times[washed.isin(["", name]).to_numpy()].dropna()) for name in names}
    return CleaningLogs(dates, table.named_warnings())


def _place(table: Table, texts: "pd.Series[str]") -> str:
    """Of the first of some of a column's texts."""
    return table.place(texts.index[0] - table.line(0))
