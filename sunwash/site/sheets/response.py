"""A user's own spectral response, from a CSV file of wavelength in nm and response."""

from bisect import bisect_left
from pathlib import Path

from sunwash.errors import SunwashError, suggest
from sunwash.parsing import decimal_mark_of, is_ambiguous, number_in, tidy
from sunwash.quantities import WAVELENGTHS_NM
from sunwash.site.sheets import read_sheet

# A column with every value above this holds wavelengths. A judgement: above a response in per cent, below 300 nm.
_SHORTEST_NM = 150
_MIN_POSITIVE_POINTS = 10  # on the grid. A judgement: no module responds to a band of under 100 nm only


def _columns(path: Path) -> dict[str, list[tuple[int, float | None]]]:
    """By header, or by number: each cell's line and number. Columns without any number are left out."""
    rows = read_sheet(path)
    mark = decimal_mark_of(cell for _, cells in rows for cell in cells)
    headers: list[str] = []
    columns: dict[str, list[tuple[int, float | None]]] = {}
    for line, cells in rows:
        if ambiguous := [cell for cell in cells if is_ambiguous(tidy(cell), mark)]:
            raise SunwashError(f"{path}: line {line}: {ambiguous[0]!r} can be read two ways. Use a decimal point.")
        numbers = [number_in(tidy(cell), mark) for cell in cells]
        count = sum(number is not None for number in numbers)
        # A title may hold one number, but not in the place of a wavelength under a header.
        if count >= 2 or (count and columns) or (len(headers) > 1 and numbers[0] is not None):
            for place, number in enumerate(numbers):
                columns.setdefault(_column_name(headers, place), []).append((line, number))
        elif not columns and len(cells) >= len(headers) and not _has_unit(cells):
            headers = cells
    return {name: cells for name, cells in columns.items() if any(number is not None for _, number in cells)}


def _column_name(headers: list[str], place: int) -> str:
    header = headers[place] if place < len(headers) else ""
    return header if header and headers.count(header) == 1 else str(place + 1)


def _has_unit(cells: list[str]) -> bool:
    return any(cell.strip("[]()") == "A/W" for cell in cells)


def _points(path: Path) -> list[tuple[float, float]]:
    """`path` may end in # and the name of a column."""
    name, marked, chosen = path.name.rpartition("#")
    path, chosen = (path.with_name(name), chosen) if marked and name and not path.exists() else (path, "")
    columns = _columns(path)
    in_nm = [name for name, cells in columns.items() if all(nm is None or nm > _SHORTEST_NM for _, nm in cells)]
    if not in_nm or len(columns) < 2:
        raise SunwashError(
            f"{path}: it has no response by wavelength. Give rows like 550,0.61, with wavelengths in nm."
        )
    wavelengths = columns.pop(in_nm[0])
    if chosen and chosen not in columns:
        raise SunwashError(f"{path}: it has no column '{chosen}'. {suggest(chosen, columns)}")
    if not chosen and len(columns) > 1:
        example = f"{path.name}#{next(iter(columns))}"
        raise SunwashError(f'{path}: it has the responses {", ".join(columns)[:200]}. Choose one, like "{example}".')
    responses, points = dict(columns[chosen or next(iter(columns))]), []
    for line, nm in wavelengths:
        if nm is None or (response := responses.get(line)) is None:
            raise SunwashError(f"{path}: line {line} is not a wavelength and a response, like 550,0.61.")
        points.append((nm, max(0.0, response)))
    return sorted(points)


def read_response(path: Path) -> tuple[float, ...]:
    """A file's spectral response, interpolated at each of `WAVELENGTHS_NM`, and 0 beyond the file's range.

    It keeps the file's unit, such as A/W or per cent. `path` may end in # and the name of a column.
    """
    points = _points(path)

    def at(nm: int) -> float:
        index = bisect_left(points, (nm,))
        if index == len(points) or (index == 0 and points[0][0] > nm):
            return 0.0
        (low_nm, low), (high_nm, high) = points[max(index - 1, 0)], points[index]
        return high if high_nm == nm else round(low + (high - low) * (nm - low_nm) / (high_nm - low_nm), 6)

    response = tuple(map(at, WAVELENGTHS_NM))
    if sum(value > 0 for value in response) < _MIN_POSITIVE_POINTS:
        raise SunwashError(f"{path}: it has no response between 300 and 1080 nm. Give the wavelengths in nm.")
    return response
