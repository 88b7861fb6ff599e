"""A text file's rows, a few megabytes at a time, so that its size does not matter."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.csv

from sunwash.errors import SunwashError
from sunwash.files.table.layout import SPACES, WIDE_SPACES, Layout, split_line, with_tabs
from sunwash.files.table.limits import MAX_LINE_BYTES
from sunwash.files.table.numbers import MISSING
from sunwash.files.table.sources import WESTERN, Source, decoder_for

_LINE_END = re.compile(rb"\r\n?|\n")
_TIME = re.compile(r"\d:\d\d|\d[-/.]\d+[-/.]\d|\d{8}")
# Parsed at a time. A judgement: small beside the memory, and large beside the cost of a call to Arrow.
_BLOCK_BYTES = 1 << 21
# How far a closing quote is sought. A judgement: longer than a remark, so that a stray quote costs few rows.
_LONGEST_CELL_LINES = 20


class Block(NamedTuple):
    """Some rows of the wanted columns, and the share of the file that has been read with them."""

    columns: dict[int, Any]  # Arrow arrays
    share_read: float


@dataclass
class Misfits:
    """Lines without one cell for each header. Only the short ones are read."""

    short: list[int] = field(default_factory=list)
    long: list[int] = field(default_factory=list)
    cut: list[int] = field(default_factory=list)


def text_blocks(
    source: Source, encoding: str, layout: Layout, columns: Sequence[int], plain: Collection[int], misfits: Misfits
) -> Iterator[Block]:
    """Every line gives one row, blank if it is of no use, so that a row's number tells its line.

    The `plain` columns come as numbers for as long as they hold nothing else, and the others as text.
    """
    line, separator, width = 1, layout.separator, len(layout.headers)
    for raw, share_read in _whole_lines(source, encoding):
        if line <= layout.lines_above:
            *above, raw = _LINE_END.split(raw, layout.lines_above + 1 - line)
            line += len(above)
        if not raw:
            continue
        if layout.separator in (SPACES, WIDE_SPACES):
            raw, separator = with_tabs(_text(raw), layout.separator).encode(), "\t"
        arrays = _parse_fast(raw, separator, width, columns, plain)
        if arrays is None and plain and (arrays := _parse_fast(raw, separator, width, columns, ())):
            plain = ()
        if arrays is None:
            rows = _parse_by_line(_text(raw), separator, width, line, misfits)
            arrays = {column: pa.array([row[column] for row in rows], pa.string()) for column in columns}
        line += len(arrays[columns[0]])
        yield Block(arrays, share_read)


def _whole_lines(source: Source, encoding: str) -> Iterator[tuple[bytes, float]]:
    """In UTF-8, with the share of the file that has been read."""
    decoder, rest = decoder_for(encoding), b""
    with source.opened() as (stream, share_read):
        while raw := stream.read(_BLOCK_BYTES):
            share = share_read()
            if not (encoding == WESTERN and raw.isascii() and not decoder.getstate()[0]):
                raw = decoder.decode(raw).encode(errors="replace")
            end = raw.rfind(b"\n") + 1 or raw.rfind(b"\r", 0, -1) + 1
            if len(raw) - end + (0 if end else len(rest)) > MAX_LINE_BYTES:
                raise SunwashError(
                    f"{source}: a line passes the limit of {MAX_LINE_BYTES:,} bytes. Give each row its own line."
                )
            lines, rest = (b"".join((rest, memoryview(raw)[:end])), raw[end:]) if end else (b"", rest + raw)
            yield lines, share
    yield rest, 1


def _text(raw: bytes) -> str:
    return _LINE_END.sub(b"\n", raw).decode() if b"\r" in raw else raw.decode()


def _parse_fast(
    raw: bytes, separator: str, width: int, columns: Sequence[int], plain: Collection[int]
) -> dict[int, Any] | None:
    """By Arrow. None unless every line has a cell for each header, and every `plain` cell a number."""
    types = {str(column): pa.float64() if column in plain else pa.string() for column in columns}
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(raw),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(width))), use_threads=False, block_size=len(raw) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                include_columns=list(types), column_types=types, null_values=MISSING, check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if b'"' in raw and len(table) != raw.count(b"\n") + (not raw.endswith(b"\n")):
        return None  # a stray quote has swallowed lines
    arrays = {column: table[str(column)] for column in columns}
    return {
        column: cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks() for column, cells in arrays.items()
    }


def _parse_by_line(text: str, separator: str, width: int, first_line: int, misfits: Misfits) -> list[list[str]]:
    """A row of `width` cells for each line, whatever it holds."""
    lines, rows = text.removesuffix("\n").split("\n"), []
    for index, line in enumerate(lines):
        if line.count('"') % 2:
            line = _with_its_further_lines(lines, index, separator, width)
        row = split_line(line, separator)
        if any(row[width:]):
            misfits.long.append(first_line + index)
            row = []
        elif len(row) < width and any(row[1:]):
            is_cut = index == len(lines) - 1 and not text.endswith("\n")
            (misfits.cut if is_cut else misfits.short).append(first_line + index)
            row = [] if is_cut else row
        rows.append(row + [""] * (width - len(row)))
    return rows


def _with_its_further_lines(lines: list[str], index: int, separator: str, width: int) -> str:
    """A row with a line break in a quoted cell. Its further lines are blanked."""
    for last in range(index + 1, min(index + _LONGEST_CELL_LINES, len(lines))):
        if min(lines[index].count(separator), lines[last].count(separator)) >= width - 1 and _TIME.search(lines[last]):
            break  # both are whole rows
        if lines[last].count('"') % 2:
            joined = " ".join(lines[index : last + 1])
            lines[index + 1 : last + 1] = [""] * (last - index)
            return joined
    return lines[index]
