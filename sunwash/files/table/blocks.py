"""A file's rows, a few megabytes at a time, so that its size does not matter."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.csv

from sunwash.errors import SunwashError
from sunwash.files.table.layout import SPACES, WIDE_SPACES, Layout, split_line, with_tabs
from sunwash.files.table.sources import Source

_BLOCK_CHARS = 1 << 22
_PARQUET_CELLS = 1 << 21
_LONGEST_CELL_LINES = 20


class Block(NamedTuple):
    columns: dict[int, Any]  # Arrow arrays
    share_read: float


@dataclass
class Misfits:
    """Lines without one cell for each header. Only the short ones are read."""

    short: list[int] = field(default_factory=list)
    long: list[int] = field(default_factory=list)
    cut: list[int] = field(default_factory=list)


def parquet_layout(source: Source) -> Layout:
    from pyarrow import parquet

    with source.opened() as (stream, _):
        try:
            names = parquet.ParquetFile(stream).schema_arrow.names
        except pa.ArrowException as error:
            raise SunwashError(f"{source}: this Parquet file is damaged: {error} Export it again.") from None
    return Layout("", ["" if name.startswith("__index_level") else name for name in names], [""] * len(names), 0, [])


def parquet_blocks(source: Source, columns: Sequence[int]) -> Iterator[Block]:
    from pyarrow import parquet

    with source.opened() as (stream, _):
        file, done = parquet.ParquetFile(stream), 0
        names = {column: file.schema_arrow.names[column] for column in columns}
        for batch in file.iter_batches(_PARQUET_CELLS // len(names), columns=list(names.values()), use_threads=False):
            done += len(batch)
            yield Block({column: batch[name] for column, name in names.items()}, done / file.metadata.num_rows)


def text_blocks(
    source: Source, encoding: str, layout: Layout, columns: Sequence[int], misfits: Misfits
) -> Iterator[Block]:
    """Every line gives one row, blank if it is of no use, so that a row's number tells its line."""
    with source.opened() as (stream, share_read):
        lines = io.TextIOWrapper(stream, encoding, errors="replace")
        for _ in range(layout.lines_above):
            lines.readline()
        line, separator = layout.lines_above + 1, layout.separator
        while text := lines.read(_BLOCK_CHARS) + lines.readline():
            if layout.separator in (SPACES, WIDE_SPACES):
                text, separator = with_tabs(text, layout.separator), "\t"
            arrays = _regular(text, separator, len(layout.headers), columns)
            if arrays is None:
                rows = _irregular(text, separator, len(layout.headers), line, misfits)
                arrays = {column: pa.array([row[column] for row in rows], pa.string()) for column in columns}
            line += len(arrays[columns[0]])
            yield Block(arrays, share_read())


def _regular(text: str, separator: str, width: int, columns: Sequence[int]) -> dict[int, Any] | None:
    raw, names = text.encode(), [str(column) for column in columns]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(raw),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(width))), use_threads=False, block_size=len(raw) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                include_columns=names, column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if '"' in text and len(table) != text.count("\n") + (not text.endswith("\n")):
        return None  # a stray quote has swallowed lines
    return {column: table[str(column)].combine_chunks() for column in columns}


def _irregular(text: str, separator: str, width: int, first_line: int, misfits: Misfits) -> list[list[str]]:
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
        if lines[last].count(separator) >= width - 1 > 0 and lines[index].count(separator) >= width - 1:
            break  # both are whole rows
        if lines[last].count('"') % 2:
            joined = " ".join(lines[index : last + 1])
            lines[index + 1 : last + 1] = [""] * (last - index)
            return joined
    return lines[index]
