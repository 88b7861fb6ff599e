"""Finds the column, or the columns, that tell a row's time."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sunwash.errors import suggest
from sunwash.files.names import time_part
from sunwash.files.table import Table
from sunwash.files.table.texts import Coded

TimeColumns = dict[str, int]  # by part, as in `TIME_NAMES`

_WHOLE_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d[- ][^\W\d]{3,9}[- ]\d\d|[^\W\d]{3} \d\d?, \d{4}")
_HOURS_AND_MINUTES = re.compile(r"\d:\d\d")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")
_CLOCK_ALONE = re.compile(
    r"(\d\d?[:.h-]\d\d([:.-]\d\d(\.\d+)?)?|\d{1,4}|\d{6})\s*([ap]\.?m\.?)?(Z|[+-]\d\d:?\d\d)?", re.I
)


def time_columns(table: Table, header: str | None = None, date_header: str | None = None) -> TimeColumns:
    """`header` and `date_header` are those that the user names."""
    named: TimeColumns = {}
    for column, name in enumerate(table.headers):
        if part := time_part(name):
            named.setdefault(part, column)
    if date_header is not None:
        named = {"date": _column(table, date_header)} | {p: c for p, c in named.items() if p in ("clock", "hour")}
    if header is not None:
        if not _mostly(table, column := _column(table, header), _CLOCK_ALONE):
            return {"stamp": column}
        named["clock"] = column
    if "clock" in named and not _mostly(table, named["clock"], _CLOCK_ALONE):
        if "date" not in named or _mostly(table, named["clock"], _WHOLE_DATE, anywhere=True):
            named["stamp"] = named.pop("clock")
        elif not _mostly(table, named["clock"], _HOURS_AND_MINUTES, anywhere=True):
            del named["clock"]  # it is called a time, but holds none
    if "stamp" in named and "date" in named and _mostly(table, named["stamp"], _CLOCK_ALONE):
        named["clock"] = named.pop("stamp")
    return _needed(table, named)


def _needed(table: Table, named: TimeColumns) -> TimeColumns:
    """The fewest of the named columns that tell the time, or else a column that looks like dates."""
    # AEMET's daily files call the time of each extreme "Hora", so a name that repeats is not the row's.
    is_alone = sum(time_part(name) == "clock" for name in table.headers) == 1
    of_day = ["clock"] if "clock" in named and is_alone else ["hour", "minute"] if "hour" in named else []
    if "stamp" in named:
        return {"stamp": named["stamp"]}
    for parts in (["date"], ["year", "month", "day"], ["year", "day_of_year"]):
        if all(part in named for part in parts):
            return {part: named[part] for part in parts + of_day if part in named}
    for column in [*range(min(len(table.headers), 4)), len(table.headers) - 1]:  # Parquet keeps an index last
        if _mostly(table, column, _WHOLE_DATE, anywhere=True):
            after = column + 1
            if not of_day and after < len(table.headers) and _mostly(table, after, re.compile(r"\d\d?:\d\d(:\d\d)?")):
                return {"date": column, "clock": after}
            return {"date": column} | {part: named[part] for part in of_day if part in named}
    raise table.error(
        f"no time column with dates among {', '.join(table.headers)[:200]}. "
        'Call one time, or give its name as columns = { time = "…" }.'
    )


def _column(table: Table, header: str) -> int:
    if (column := table.find(header)) is None:
        raise table.error(f"columns names '{header}' as the time, which it lacks. {suggest(header, table.headers)}")
    return column


def _mostly(table: Table, column: int, pattern: re.Pattern[str], anywhere: bool = False) -> bool:
    texts = table.sample(column)[:50]
    return 2 * sum(bool((pattern.search if anywhere else pattern.fullmatch)(text)) for text in texts) > len(texts)


def stamp_texts(table: Table, columns: TimeColumns) -> Coded:
    """Each row's date and time as one text."""
    table.load(texts=columns.values())
    if len(columns) == 1:
        return table.coded(*columns.values())
    dates = table.sample(columns["date"])[:50] if "date" in columns else []
    if any(_HOURS_AND_MINUTES.search(text) and not _MIDNIGHT.search(text) for text in dates):
        return table.coded(columns["date"])  # it has the time too
    joined: Coded | None = None
    for part, column in columns.items():
        codes, texts = table.coded(column)
        written = texts.to_pylist()
        is_hhmm = any(text.isdecimal() and len(text) > 2 for text in written)
        own = Coded(codes, pa.array([_piece(part, text, is_hhmm) for text in written], pa.string()))
        joined = own if joined is None else _joined(joined, own)
    assert joined is not None
    return joined


def _piece(part: str, text: str, is_hhmm: bool) -> str:
    """A cell as its part of a stamp, with the sign that goes before it. A `?` makes the stamp unreadable."""
    if not text:
        return "" if part in ("date", "year") else " ?"
    if part == "date":
        return _MIDNIGHT.sub("", text)
    if part in ("clock", "hour"):
        return f" {text:0>4}" if is_hhmm and text.isdecimal() else f" {text}"
    return {"year": text, "day_of_year": f"-{text:0>3}", "minute": f":{text:0>2}"}.get(part, f"-{text}")


def _joined(left: Coded, right: Coded) -> Coded:
    """Row by row, one text after the other. Each pair that occurs is joined once."""
    count, pairs = len(right.texts), len(left.texts) * len(right.texts)
    codes: Any = left.codes.astype(np.int32 if pairs < 2**31 else np.int64)
    codes *= count
    codes += right.codes
    if pairs <= len(codes):  # cheaper than hashing each row
        is_used = np.zeros(pairs, bool)
        is_used[codes] = True
        codes, used = (np.cumsum(is_used, dtype=np.int32) - 1)[codes], np.flatnonzero(is_used)
    else:
        hashed = pa.array(codes).dictionary_encode()
        codes, used = hashed.indices.to_numpy(), hashed.dictionary.to_numpy()
    texts = pc.binary_join_element_wise(left.texts.take(used // count), right.texts.take(used % count), "")
    return Coded(codes.astype(np.int32, copy=False), texts)
