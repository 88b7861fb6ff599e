"""A workbook's table, as CSV."""

import csv
import datetime as dt
import io
import re
import zipfile
from typing import IO, Any

from sunwash.errors import SunwashError, suggest
from sunwash.files.table.limits import ALWAYS_ALLOWED_BYTES, MAX_WORKBOOK_BYTES, check_unpacked, check_workbook
from sunwash.files.table.texts import clock_text


def sheet_as_csv(source: str, stream: IO[bytes], packed_bytes: int, sheet: str | None) -> bytes:
    """The named `sheet`, or else the sheets that hold the table, as CSV in UTF-8. Errors name the `source`."""
    from python_calamine import CalamineError, CalamineWorkbook

    content = io.BytesIO()
    while chunk := stream.read(ALWAYS_ALLOWED_BYTES):
        content.write(chunk)
        check_unpacked(source, content.tell(), packed_bytes, MAX_WORKBOOK_BYTES)
    if zipfile.is_zipfile(content):
        check_workbook(source, zipfile.ZipFile(content), packed_bytes)
    content.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(content)
        if sheet is not None and sheet not in book.sheet_names:
            raise SunwashError(f"{source}: it has no sheet '{sheet}'. {suggest(sheet, book.sheet_names)}")
        names = [sheet] if sheet else book.sheet_names
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except CalamineError as error:
        raise SunwashError(f"{source}: this workbook cannot be opened: {error}. Save it again, or as CSV.") from None
    tables = [name for name, rows in sheets.items() if sum(map(_has_figures, rows[:200])) > 1] or names[:1]
    tables = [name for name in tables if sum(map(_has_date, sheets[name][:200])) > 1] or tables
    # Sheets that begin alike are one table, such as a month each.
    if len({str(next(filter(any, sheets[name]), [])) for name in tables}) > 1:
        raise SunwashError(
            f"{source}: the sheets {', '.join(tables)} all hold figures. "
            f'Save one as CSV, or choose it with [files] sheet = "{tables[0]}".'
        )
    text = io.StringIO()
    csv.writer(text).writerows([_cell_text(cell) for cell in row] for name in tables for row in sheets[name])
    return text.getvalue().encode()


def _has_date(row: list[Any]) -> bool:
    return any(re.match(r"\d+[-/.]\d+[-/.]\d", str(cell)) for cell in row)


def _has_figures(row: list[Any]) -> bool:
    return sum(str(cell)[:1].isdigit() for cell in row) > 1


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.timedelta):  # how a workbook keeps 24:00
        return clock_text(round(cell.total_seconds()))
    return str(cell)
