"""Any file of rows as named columns. Only the columns that are asked for are read."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sunwash.arrays import Flags, Floats, Ints
from sunwash.errors import SunwashError
from sunwash.files.names import split_unit
from sunwash.files.table.blocks import Block, Misfits, parquet_blocks, parquet_layout, text_blocks
from sunwash.files.table.layout import Layout, find_layout
from sunwash.files.table.numbers import AmbiguousNumberError, NumberReader, decimal_mark_of
from sunwash.files.table.sources import Source, encoding_of, sources_in
from sunwash.site.files import DateOrder, FileSettings

Codes = npt.NDArray[np.int32]

READING_SHARE = 0.8  # of the time that a table takes
_DEFAULTS = FileSettings.model_validate({})
_MAX_BAD_SHARE = 0.01


class Coded(NamedTuple):
    """A column of text, with each different text kept once."""

    codes: Codes  # for each row, into `texts`
    texts: Any  # an Arrow array


def normal_name(header: str) -> str:
    return " ".join(header.lower().split())


class Table:
    def __init__(self, source: Source, settings: FileSettings, least_columns: int) -> None:
        self.source, self.path, self.settings = source, source.path, settings
        self.warnings: list[str] = []
        self.matches: list[str] = []  # what was recognised or converted
        self.date_order: DateOrder | None = None  # once its dates have proven one
        self.on_progress: Callable[[float], None] = lambda share: None
        self._encoding = ""
        self._layout = parquet_layout(source) if source.is_parquet else self._text_layout(least_columns)
        self.headers, self.is_toa5 = self._layout.headers, self._layout.is_toa5
        self._mark = settings.decimal_mark or decimal_mark_of(c for row in self._layout.sample[:200] for c in row[:40])
        self._coded: dict[int, Coded] = {}
        self._numbers: dict[int, Floats] = {}
        self._columns_by_name: dict[str, list[int]] = {}
        for column, header in enumerate(self.headers):
            for name in {header.strip(), normal_name(header), normal_name(split_unit(header)[0])}:
                self._columns_by_name.setdefault(name, []).append(column)

    def _text_layout(self, least_columns: int) -> Layout:
        head = self.source.head()
        self._encoding = (self.source.content is None and self.settings.encoding) or encoding_of(head)
        text = re.sub(r"\r\n?", "\n", head.decode(self._encoding, errors="replace")).lstrip("\ufeff")
        if "\0" in text[:200]:
            raise self.error("this is not a text file, a workbook or Parquet. Save it as CSV, in UTF-8.")
        if (layout := find_layout(text, least_columns)) is None:
            raise self.error("a line above the rows must name the columns, such as time,isc_clean,isc_soiled.")
        if not layout.sample:
            raise self.error("there are no rows under the header. Export a period that has data.")
        return layout

    def find(self, header: str) -> int | None:
        """The column with this header. Case and unit only tell two apart; `name#2` is the second of a name."""
        named = self._columns_by_name.get(normal_name(header), [])
        matches = [column for column in named if self.headers[column].strip() == header.strip()] or named
        if not matches and (numbered := re.fullmatch(r"(.+)#([1-9]\d*)", header)):
            matches = self._columns_by_name.get(normal_name(numbered[1]), [])[int(numbered[2]) - 1 :][:1]
        if len(matches) > 1:
            raise self.error(
                f"{len(matches)} columns are called '{header}'. Rename all but one, or name one as '{header}#2'."
            )
        return matches[0] if matches else None

    def unit(self, column: int) -> str:
        """As the row of units or the header's brackets state it."""
        return self._layout.units[column].strip("[]() ") or split_unit(self.headers[column])[1]

    def sample(self, column: int) -> list[str]:
        """Some of the first cells that are not empty."""
        if self._encoding:
            return [row[column] for row in self._layout.sample if column < len(row) and row[column]]
        cells = next(parquet_blocks(self.source, [column])).columns[column][:1000]
        return [text for text in _encoded(cells)[1].to_pylist() if text]

    def line(self, row: int) -> int:
        return self._layout.lines_above + 1 + int(row)

    def coded(self, column: int) -> Coded:
        self.load(texts=[column])
        return self._coded[column]

    def texts(self, column: int) -> "pd.Series[str]":
        """By line number."""
        codes, texts = self.coded(column)
        return pd.Series(texts.take(codes).to_pylist(), np.arange(len(codes)) + self.line(0), dtype=str)

    def numbers(self, column: int) -> Floats:
        self.load(numbers=[column])
        return self._numbers[column]

    def load(self, texts: Iterable[int] = (), numbers: Iterable[int] = ()) -> None:
        """Read these columns in one pass through the file."""
        text_parts: dict[int, list[Any]] = {column: [] for column in texts if column not in self._coded}
        readers = {column: self._reader(column) for column in numbers if column not in self._numbers}
        if not text_parts and not readers:
            return
        number_parts: dict[int, list[Floats]] = {column: [] for column in readers}
        for block in self._blocks([*{*text_parts, *readers}]):
            for column, parts in text_parts.items():
                parts.append(_encoded(block.columns[column]))
            for column, reader in readers.items():
                number_parts[column].append(self._read(reader, block.columns[column]))
        for column in list(text_parts):
            self._coded[column] = _unified(text_parts.pop(column))
            pa.default_memory_pool().release_unused()
        for column, reader in readers.items():
            self._numbers[column] = np.concatenate(number_parts.pop(column))
            self._report(reader, not np.isnan(self._numbers[column]).all())
        pa.default_memory_pool().release_unused()

    def number_blocks(self, columns: Iterable[int]) -> Iterator[tuple[slice, dict[int, Floats]]]:
        """The rows and their numbers, a block at a time, for columns that need not be kept whole."""
        readers, start = {column: self._reader(column) for column in columns}, 0
        for block in self._blocks(list(readers)):
            numbers = {column: self._read(reader, block.columns[column]) for column, reader in readers.items()}
            end = start + len(next(iter(numbers.values())))
            yield slice(start, end), numbers
            start = end
        for reader in readers.values():
            self._report(reader, reader.unread < reader.rows)

    def rows_with_numbers(self, among: Flags) -> Ints:
        """Those of the marked rows that have a number in a column that was read."""
        rows = np.flatnonzero(among)
        return rows[np.any([~np.isnan(numbers[rows]) for numbers in self._numbers.values()] or [rows < 0], axis=0)]

    def release(self) -> None:
        """Forget the columns that were read."""
        self._coded.clear()
        self._numbers.clear()

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def error(self, problem: str) -> SunwashError:
        return SunwashError(f"{self.source}: {problem}")

    def _blocks(self, columns: list[int]) -> Iterator[Block]:
        misfits, rows = Misfits(), 0
        if self._encoding:
            blocks = text_blocks(self.source, self._encoding, self._layout, columns, misfits)
        else:
            blocks = parquet_blocks(self.source, columns)
        try:
            for block in blocks:
                rows += len(block.columns[columns[0]])
                yield block
                self.on_progress(READING_SHARE * block.share_read)
        except pa.ArrowException as error:
            raise self.error(f"its rows cannot be read: {error}. Export it again, as CSV.") from None
        if not rows:
            raise self.error("there are no rows under the header. Export a period that has data.")
        if len(misfits.long) > max(_MAX_BAD_SHARE * rows, min(3, rows // 10)):
            raise self.error(
                f"line {misfits.long[0]}: its rows do not fit the {len(self.headers)} names of its header. "
                "Put one cell under each name, and quotes around a cell that holds the separator."
            )
        for lines, fate in (
            (misfits.long, "have more cells than the header and were dropped"),
            (misfits.cut, "break off at the file's end and were dropped"),
            (misfits.short, "have fewer cells than the header, so their last columns count as missing"),
        ):
            if lines:
                self.warn(f"{len(lines)} rows {fate}, first at line {lines[0]}")

    def _reader(self, column: int) -> NumberReader:
        return NumberReader(self._mark, self.settings.decimal_mark is not None, self.headers[column].strip())

    def _read(self, reader: NumberReader, cells: Any) -> Floats:
        try:
            return reader.read(cells)
        except AmbiguousNumberError as error:
            raise self.error(
                f"line {self.line(error.args[0])}, column '{reader.header}': the comma in {error.args[1]!r} may mark "
                'decimals or thousands. Set [files] decimal_mark = "," or ".".'
            ) from None

    def _report(self, reader: NumberReader, has_numbers: bool) -> None:
        if reader.sentinels:
            self.warn(f"{reader.sentinels} cells of '{reader.header}' hold a code such as -9999 and count as missing")
        if reader.unread:
            row, text = reader.first_unread
            place = f"line {self.line(row)}, column '{reader.header}': {text[:40]!r}"
            # A unit in some cells would otherwise drop just those, and skew the rest.
            if (
                reader.unread_with_digits > max(_MAX_BAD_SHARE * reader.rows, min(3, reader.rows // 10))
                or not has_numbers
            ):
                raise self.error(f"{place} is not a number. Write bare numbers, or check [files] decimal_mark.")
            self.warn(f"{reader.unread} cells are not numbers and count as missing, first at {place}")


def _encoded(cells: Any) -> Any:
    coded = cells.dictionary_encode(null_encoding="encode") if not pa.types.is_dictionary(cells.type) else None
    if coded is None:
        return _encoded(cells.cast(cells.type.value_type))
    texts = pc.utf8_trim(coded.dictionary.cast(pa.string()).fill_null(""), " \t\"'=\u00a0\u200b\ufeff\0\x1a")
    return coded.indices.to_numpy().astype(np.min_scalar_type(len(texts))), texts


def _unified(parts: list[Any]) -> Coded:
    merged = pa.concat_arrays([texts for _, texts in parts]).dictionary_encode()
    renumbered, codes = merged.indices.to_numpy(), np.empty(sum(len(own) for own, _ in parts), np.int32)
    first_row = first_text = 0
    for own, texts in parts:
        codes[first_row : first_row + len(own)] = renumbered[first_text : first_text + len(texts)][own]
        first_row, first_text = first_row + len(own), first_text + len(texts)
    return Coded(codes, merged.dictionary)


def read_tables(path: Path, settings: FileSettings = _DEFAULTS, least_columns: int = 2) -> list[Table]:
    """One, unless the file is an archive of several."""
    return [Table(source, settings, least_columns) for source in sources_in(path, settings.sheet)]


def read_table(path: Path, least_columns: int = 2) -> Table:
    table, *others = read_tables(path, least_columns=least_columns)
    if others:
        raise SunwashError(f"{path}: the archive holds {len(others) + 1} tables. Unpack it, and name one.")
    return table
