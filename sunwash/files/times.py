"""A table's time column as UTC. A date that could be read two ways is refused."""

import re
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from sunwash.arrays import Flags, Ints
from sunwash.files.table import Table
from sunwash.site import Site

DateOrder = Literal["month-first", "day-first"]

_TIME_HEADERS = ("time", "timestamp", "datetime", "date_time", "date")
_YEAR_LAST = re.compile(r"^(\d{1,2})[/.-](\d{1,2})[/.-](\d{4})(?:[ T,]+|$)")
_HAS_OFFSET = re.compile(r":\d\d(?:[.,]\d+)?\s*(?:Z|[+-]\d\d(?::?\d\d)?)$")
_MAX_UNREAD_SHARE = 0.05


def time_texts(table: Table, header: str | None) -> "pd.Series[str]":
    if header is not None:
        if (column := table.find(header)) is None:
            raise table.error(f"columns names '{header}' as the time, but it has {', '.join(table.headers)}.")
        return table.texts(column)
    found = {name: column for name in _TIME_HEADERS if (column := table.find(name)) is not None}
    if not found:
        raise table.error(
            f"no time column among {', '.join(table.headers)[:200]}. The first line must name the columns: "
            'call one time, or give its name as columns = { time = "…" }.'
        )
    texts = table.texts(next(iter(found.values())))
    if "date" in found and "time" in found and re.match(r"\d{1,2}:", texts.iloc[0]):
        return table.texts(found["date"]) + " " + texts
    return texts


def parse_times(table: Table, texts: "pd.Series[str]", site: Site, series: Ints) -> tuple[Ints, Flags]:
    """Seconds since the epoch, and which rows have a time. `series` tells a long table's devices apart."""
    cure = f'Add [files] date_order = "month-first" or "day-first" to {site.path}.'
    iso = _year_first(table, texts, site.files.date_order, cure)
    has_offset = iso.str.contains(_HAS_OFFSET).to_numpy()
    times, readable = _read_iso(table, iso, texts)
    time_s = np.where(readable, times.as_unit("s").asi8, 0)
    local = readable & ~has_offset
    time_s[local], exists = _local_to_utc(time_s[local], series[local], site.timezone)
    if not exists.all():
        skipped = texts[local][~exists]
        table.warnings.append(
            f"{len(skipped)} rows lie in the hour that {site.timezone} skips and were dropped, first at line "
            f"{skipped.index[0]}. If the logger ignores summer time, add the offset to its times."
        )
        readable[np.flatnonzero(local)[~exists]] = False
    return time_s, readable


def parse_dates(table: Table, texts: "pd.Series[str]", order: DateOrder | None) -> pd.DatetimeIndex:
    """Clock times as they are written, whatever their offset, so that each keeps its date. NaT where unreadable."""
    iso = _year_first(table, texts, order, "Give --date-order month-first or --date-order day-first.")
    times, readable = _read_iso(table, iso.str.replace(r"(:\d\d)\s*(?:Z|[+-][\d:]+)$", r"\1", regex=True), texts)
    return pd.DatetimeIndex(times.tz_localize(None).where(readable))


def _read_iso(table: Table, iso: "pd.Series[str]", texts: "pd.Series[str]") -> tuple[pd.DatetimeIndex, Flags]:
    times = pd.DatetimeIndex(pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True))
    readable = np.asarray(times.notna()) & iso.str.match(r"\d{4}\D").to_numpy()
    if not readable.all():
        unread = texts[~readable]
        place = f"line {unread.index[0]}: {unread.iloc[0][:40]!r}"
        if len(unread) > max(1, _MAX_UNREAD_SHARE * len(texts)) or not readable.any():
            raise table.error(f"{place} is not a time. Write it like 2022-08-31 14:05 or 8/31/2022 14:05.")
        table.warnings.append(f"{len(unread)} rows have no readable time and were dropped, first at {place}")
    return times, readable


def _year_first(table: Table, texts: "pd.Series[str]", order: DateOrder | None, cure: str) -> "pd.Series[str]":
    dated = texts[texts.str.match(_YEAR_LAST)]
    if dated.empty:
        return texts
    parts = dated.str.extract(_YEAR_LAST).astype(int)
    if order is None:
        day_first, month_first = bool((parts[0] > 12).any()), bool((parts[1] > 12).any())
        if day_first == month_first and (day_first or (parts[0] != parts[1]).any()):
            raise table.error(
                f"line {dated.index[0]}: it is not plain whether {dated.iloc[0]!r} has the month or the day first. "
                + cure
            )
        order = "day-first" if day_first else "month-first"
    iso = texts.str.replace(_YEAR_LAST, r"\3-\1-\2 " if order == "month-first" else r"\3-\2-\1 ", regex=True)
    return iso.str.strip()


def _local_to_utc(clock_s: Ints, series: Ints, timezone: ZoneInfo) -> tuple[Ints, Flags]:
    clock = pd.DatetimeIndex(clock_s.astype("datetime64[s]"))
    summer, winter = (
        clock.tz_localize(timezone, ambiguous=np.full(len(clock), is_summer), nonexistent="NaT")
        for is_summer in (True, False)
    )
    first_s, second_s = np.sort([summer.asi8, winter.asi8], axis=0)
    # In the hour that comes twice, a device's second pass begins where its clock steps back.
    repeated = np.flatnonzero(first_s != second_s)
    if len(clock_s) and clock_s[0] > clock_s[-1]:
        repeated = repeated[::-1]
    rows = pd.DataFrame({"series": series[repeated], "day": clock_s[repeated] // 86_400, "clock": clock_s[repeated]})
    rows["stepped_back"] = rows.groupby(["series", "day"])["clock"].diff() <= 0
    second_pass = repeated[rows.groupby(["series", "day"])["stepped_back"].cummax().to_numpy(bool)]
    first_s[second_pass] = second_s[second_pass]
    return first_s, np.asarray(summer.notna())
