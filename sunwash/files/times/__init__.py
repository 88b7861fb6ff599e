"""A table's times. A date that could be read two ways is refused."""

from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from sunwash.arrays import Flags, Floats, Ints
from sunwash.files.names import key_of, time_part
from sunwash.files.table import Table
from sunwash.files.table.texts import Coded, Codes
from sunwash.files.times.columns import TimeColumns, stamp_texts
from sunwash.files.times.date_order import days_column
from sunwash.files.times.spelling import OFFSET_S, SECONDS, offset_in, plain_iso, spelled
from sunwash.local_days import DAY_S
from sunwash.site.tables import DateOrder

if TYPE_CHECKING:
    import pandas as pd

DATE_ORDER_OPTION = "Give --date-order month-first or --date-order day-first, or write the dates like 2022-08-31."
# Of the rows, whose time may be unreadable. A judgement: more is a wrong column or form, and not stray damage.
_MAX_UNREAD_SHARE = 0.05
# The last lines, which do not count towards that share. A judgement: portals end with a few totals and notes.
_FOOTER_LINES = 10
_MAX_OFFSETS = 4  # summer and winter time, UTC, and a logger that was set anew


class Stamps(NamedTuple):
    """The times as they are written. Those that a long table repeats are kept once."""

    codes: Codes  # for each row, into the others
    clock_s: Ints
    offset_s: Floats  # NaN where the file gives none
    readable: Flags
    mark_end: bool  # of each row's interval


def read_stamps(table: Table, columns: TimeColumns, order: DateOrder | None, remedy: str) -> Stamps:
    """Each row's time as it is written. `remedy` is the sentence on how to state the `order` of day and month."""
    stamps = stamp_texts(table, columns)
    label = " ".join(f"{table.headers[column]} {table.unit(column)}" for column in columns.values())
    ends = table.is_toa5 or "periodend" in key_of(label)
    mark_end = table.settings.stamps == "end" if table.settings.stamps else ends
    usual_offset_s = offset_in(label) if table.offset_s is None else table.offset_s
    if plain := plain_iso(stamps.texts):
        iso_s, is_utc = plain
        offset_s = np.broadcast_to(0.0 if is_utc else float(usual_offset_s), len(iso_s))
        return Stamps(stamps.codes, iso_s, offset_s, np.ones(len(iso_s), bool), mark_end)
    parts = spelled(stamps.texts)
    clock_s = parts[:, days_column(table, stamps, parts, order, remedy)] * DAY_S + parts[:, SECONDS]
    readable = ~np.isnan(clock_s)
    if not readable.all():
        _report_unread(table, columns, stamps, readable)
    _refuse_time_ranges(table, stamps, parts[:, OFFSET_S])
    offset_s = np.where(np.isnan(parts[:, OFFSET_S]), usual_offset_s, parts[:, OFFSET_S])
    return Stamps(stamps.codes, np.where(readable, clock_s, 0).round().astype(np.int64), offset_s, readable, mark_end)


def clock_times(stamps: Stamps, timezone: ZoneInfo | None = None) -> "pd.DatetimeIndex":
    """Each row's time, NaT where unreadable. Times with an offset move to `timezone`, or else stay as written."""
    import pandas as pd

    clock_s = stamps.clock_s.copy()
    if timezone and (moved := ~np.isnan(stamps.offset_s)).any():
        utc = pd.to_datetime(clock_s[moved] - stamps.offset_s[moved].astype(np.int64), unit="s", utc=True)
        clock_s[moved] = utc.tz_convert(timezone).tz_localize(None).as_unit("s").asi8
    times = np.where(stamps.readable, clock_s.astype("datetime64[s]"), np.datetime64("NaT"))
    return pd.DatetimeIndex(times[stamps.codes])


def _refuse_time_ranges(table: Table, stamps: Coded, offset_s: Floats) -> None:
    """10:00-10:15 is spelled like a time and its offset. But offsets are few, and ranges are all different."""
    if len(np.unique(offset_s[offset_s < 0])) > _MAX_OFFSETS:
        raise table.error(
            f"{table.first_place(stamps, offset_s < 0)} looks like a range of times. Give each row its start alone."
        )


def _report_unread(table: Table, columns: TimeColumns, stamps: Coded, readable: Flags) -> None:
    """Blank rows and repeated headers hold no reading, and get no warning."""
    unread = ~readable
    texts = stamps.texts.filter(unread).to_pylist()
    header = key_of("".join(table.headers[column] for column in columns.values()))
    is_blank, is_header = np.zeros((2, len(readable)), bool)
    is_blank[unread] = [not text.strip(" ?") for text in texts]
    is_header[unread] = [bool(time_part(text) or (header and key_of(text) == header)) for text in texts]
    if is_header.any():
        table.check_repeated_headers(np.flatnonzero(is_header[stamps.codes]))
    unread &= ~is_blank & ~is_header
    rows = np.flatnonzero(unread[stamps.codes])
    if not readable.any() and not len(rows):
        raise table.error("its time column is empty. Export a period that has data.")
    if len(rows):
        place, count = table.first_place(stamps, unread), len(stamps.codes)
        if not readable.any() or (rows < count - _FOOTER_LINES).sum() > max(1, _MAX_UNREAD_SHARE * count):
            raise table.error(f"{place} is not a time. Write it like 2022-08-31 14:05 or 8/31/2022 14:05.")
        table.warn(f"{len(rows)} rows have no readable time and were dropped, first at {place}")
    if is_blank.any() and len(rows := table.rows_with_numbers(is_blank[stamps.codes])):
        table.warn(f"{len(rows)} rows have values but no time and were dropped, first at {table.place(rows[0])}")
