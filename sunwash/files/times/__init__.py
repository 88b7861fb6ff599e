"""A table's times. A date that could be read two ways is refused."""

from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from sunwash.arrays import Flags, Floats, Ints
from sunwash.errors import SunwashError
from sunwash.files.names import key_of, time_part
from sunwash.files.table import Table
from sunwash.files.table.texts import Coded, Codes
from sunwash.files.times.columns import TimeColumns, stamp_texts
from sunwash.files.times.spelling import (
    DAY_FIRST,
    MONTH_FIRST,
    OFFSET_S,
    SECONDS,
    YEAR_FIRST,
    offset_in,
    plain_iso,
    spelled,
)
from sunwash.site.files import DateOrder

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["DATE_ORDER_OPTION", "AmbiguousDateError", "DateOrder", "Stamps", "clock_times", "read_stamps"]

DATE_ORDER_OPTION = "Give --date-order month-first or --date-order day-first."
_MAX_UNREAD_SHARE = 0.05
_FOOTER_LINES = 10


class AmbiguousDateError(SunwashError):
    """The table alone does not tell day from month."""


class Stamps(NamedTuple):
    """The times as they are written. Those that a long table repeats are kept once."""

    codes: Codes  # for each row, into the others
    clock_s: Ints
    offset_s: Floats  # NaN where the file gives none
    readable: Flags
    mark_end: bool  # of each row's interval


def read_stamps(table: Table, columns: TimeColumns, order: DateOrder | None, cure: str) -> Stamps:
    stamps = stamp_texts(table, columns)
    label = " ".join(f"{table.headers[column]} {table.unit(column)}" for column in columns.values())
    ends = table.is_toa5 or "periodend" in key_of(label)
    mark_end = table.settings.stamps == "end" if table.settings.stamps else ends
    if plain := plain_iso(stamps.texts):
        offset_s = np.broadcast_to(offset_in(label) if np.isnan(plain[1]) else float(plain[1]), len(plain[0]))
        return Stamps(stamps.codes, plain[0], offset_s, np.ones(len(plain[0]), bool), mark_end)
    parts = spelled(stamps.texts)
    clock_s = parts[:, _date_order(table, stamps, parts, order, cure)] * 86_400 + parts[:, SECONDS]
    readable = ~np.isnan(clock_s)
    if not readable.all():
        _report_unread(table, stamps, readable)
    offset_s = np.where(np.isnan(parts[:, OFFSET_S]), offset_in(label), parts[:, OFFSET_S])
    return Stamps(stamps.codes, np.where(readable, clock_s, 0).round().astype(np.int64), offset_s, readable, mark_end)


def clock_times(stamps: Stamps, timezone: ZoneInfo | None = None) -> "pd.DatetimeIndex":
    """For each row, NaT where unreadable. Times with an offset move to `timezone`, or else stay as written."""
    import pandas as pd

    clock_s = stamps.clock_s.copy()
    if timezone and (moved := ~np.isnan(stamps.offset_s)).any():
        utc = pd.to_datetime(clock_s[moved] - stamps.offset_s[moved].astype(np.int64), unit="s", utc=True)
        clock_s[moved] = utc.tz_convert(timezone).tz_localize(None).as_unit("s").asi8
    times = np.where(stamps.readable, clock_s.astype("datetime64[s]"), np.datetime64("NaT"))
    return pd.DatetimeIndex(times[stamps.codes])


def _place(table: Table, stamps: Coded, marked: Flags) -> str:
    row = int(marked[stamps.codes].argmax())
    return f"line {table.line(row)}: {stamps.texts[stamps.codes[row]].as_py()[:40]!r}"


def _date_order(table: Table, stamps: Coded, parts: Floats, order: DateOrder | None, cure: str) -> int:
    day_first, month_first = ~np.isnan(parts[:, DAY_FIRST]), ~np.isnan(parts[:, MONTH_FIRST])
    if np.array_equal(parts[:, DAY_FIRST], parts[:, MONTH_FIRST], equal_nan=True):
        return DAY_FIRST
    proofs: dict[DateOrder, Flags] = {"day-first": day_first & ~month_first, "month-first": month_first & ~day_first}
    proven = [name for name, proof in proofs.items() if proof.any()]
    if len(proven) > 1:
        raise table.error(
            f"{_place(table, stamps, proofs['day-first'])} has the day first, and "
            f"{_place(table, stamps, proofs['month-first'])} the month. Export it again with one kind of date."
        )
    if order and proven and proven != [order]:
        raise table.error(f"{_place(table, stamps, proofs[proven[0]])} is {proven[0]}, not {order}. {cure}")
    days = [np.unique(parts[day_first | month_first, column]) for column in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)]
    next_days = [int((np.diff(each) == 1).sum()) for each in days]
    if not order and not np.isnan(days[YEAR_FIRST]).any() and next_days[YEAR_FIRST] > max(next_days[:YEAR_FIRST]):
        return YEAR_FIRST
    if not order and proven and not np.isnan(days[YEAR_FIRST]).any() and next_days[YEAR_FIRST] == max(next_days[:2]):
        table.warn(f"{_place(table, stamps, day_first | month_first)} was read as {proven[0]}, with the year last")
    if order or proven:
        table.date_order = proven[0] if proven else None
        return DAY_FIRST if (order or proven[0]) == "day-first" else MONTH_FIRST
    doubtful = _place(table, stamps, day_first & (parts[:, DAY_FIRST] != parts[:, MONTH_FIRST]))
    # Rows within the day run on into the next day, not the next month. One row a date may well be monthly.
    if day_first.sum() >= 2 * len(days[DAY_FIRST]) and max(next_days[:2]) > 2 * min(next_days[:2]):
        is_day_first = next_days[DAY_FIRST] > next_days[MONTH_FIRST]
        table.warn(
            f"{doubtful} was read with the {'day' if is_day_first else 'month'} first, "
            f"since only then do its days follow one another. {cure}"
        )
        return DAY_FIRST if is_day_first else MONTH_FIRST
    raise AmbiguousDateError(f"{table.source}: {doubtful} may have the month or the day first. {cure}")


def _report_unread(table: Table, stamps: Coded, readable: Flags) -> None:
    """Blank rows and repeated headers hold no reading, and pass without a word."""
    unread = ~readable
    texts = stamps.texts.filter(unread).to_pylist()
    is_blank = np.zeros(len(readable), bool)
    is_blank[unread] = [not text.strip(" ?") for text in texts]
    unread[unread] = [bool(text.strip(" ?")) and not time_part(text) for text in texts]
    rows = np.flatnonzero(unread[stamps.codes])
    if not readable.any() and not len(rows):
        raise table.error("its time column is empty. Export a period that has data.")
    if len(rows):
        place, count = _place(table, stamps, unread), len(stamps.codes)
        if not readable.any() or (rows < count - _FOOTER_LINES).sum() > max(1, _MAX_UNREAD_SHARE * count):
            raise table.error(f"{place} is not a time. Write it like 2022-08-31 14:05 or 8/31/2022 14:05.")
        table.warn(f"{len(rows)} rows have no readable time and were dropped, first at {place}")
    if is_blank.any() and len(rows := table.rows_with_numbers(is_blank[stamps.codes])):
        table.warn(f"{len(rows)} rows have values but no time and were dropped, first at line {table.line(rows[0])}")
