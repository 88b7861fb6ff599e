"""A delimited text file as named columns."""

import csv
import io
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from sunwash.arrays import Floats
from sunwash.errors import SunwashError
from sunwash.toml_files import decode_text


def normal_name(header: str) -> str:
    return header.strip().lower()


@dataclass
class Table:
    path: Path
    headers: list[str]
    cells: pd.DataFrame  # indexed by line number, with columns numbered like `headers`
    warnings: list[str] = field(default_factory=list)

    def find(self, header: str) -> int | None:
        """The column with this header. Letter case matters only to tell two headers apart."""
        matches = [i for i, name in enumerate(self.headers) if name.strip() == header] or [
            i for i, name in enumerate(self.headers) if normal_name(name) == normal_name(header)
        ]
        if len(matches) > 1:
            raise self.error(f"{len(matches)} columns are called '{header}'. Rename all but one.")
        return matches[0] if matches else None

    def texts(self, column: int) -> "pd.Series[str]":
        return self.cells[column].fillna("").astype(str).str.strip()

    def numbers(self, column: int) -> Floats:
        cells = self.cells[column]
        if pd.api.types.is_numeric_dtype(cells):
            return cells.to_numpy(float)
        texts = self.texts(column)
        numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
        unread = texts[np.isnan(numbers) & ~texts.str.lower().isin(["", "nan"]).to_numpy()]
        if len(unread):
            place = f"line {unread.index[0]}, column '{self.headers[column]}': {unread.iloc[0][:40]!r}"
            # A decimal comma or a unit in some cells would otherwise drop just those, and skew the rest.
            if unread.str.contains(r"\d").sum() > 0.01 * len(texts) or np.isnan(numbers).all():
                raise self.error(f"{place} is not a number. Write bare numbers, with a decimal point.")
            self.warnings.append(f"{len(unread)} cells are not numbers and count as missing, first at {place}")
        return numbers

    def error(self, problem: str) -> SunwashError:
        return SunwashError(f"{self.path}: {problem}")


def read_table(path: Path, least_columns: int = 2, text_headers: tuple[str, ...] = ("device",)) -> Table:
    """The columns under `text_headers` hold names, so 007 stays 007."""
    try:
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise SunwashError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if "\0" in text[:4096]:
        raise SunwashError(f"{path}: this is not a text file. Save it as CSV, in UTF-8.")
    lines = io.StringIO(text, newline=None)
    header_line, first = next(((n, line) for n, line in enumerate(lines, 1) if line.strip()), (0, ""))
    separator = max(",;\t|", key=first.count)
    try:
        headers = next(csv.reader([first], delimiter=separator, skipinitialspace=True), [])
        if len(headers) < least_columns:
            raise SunwashError(f"{path}: the first line must name the columns, such as time,isc_clean,isc_soiled.")
        lines.seek(0)
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            cells = pd.read_csv(
                lines,
                sep=separator,
                skiprows=header_line,
                names=range(len(headers)),
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                dtype={i: str for i, name in enumerate(headers) if normal_name(name) in text_headers},
            )
    except (csv.Error, pd.errors.ParserError, pd.errors.ParserWarning) as error:
        cause = str(error).strip().rpartition("C error: ")[2]
        raise SunwashError(
            f"{path}: its rows do not fit its first line ({cause}). Put the column names first, with nothing "
            "above them, and one cell under each."
        ) from None
    cells.index += header_line + 1
    cells = cells.dropna(how="all")
    if cells.empty:
        raise SunwashError(f"{path}: there are no rows under the header. Export a period that has data.")
    return Table(path, headers, cells)
