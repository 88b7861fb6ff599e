"""One [[device]] table that stands for many: by ranges such as {1..30}, or by the rows of a CSV file."""

import re
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

from sunwash.errors import SunwashError, suggest
from sunwash.numerals import decimal_mark_of, is_ambiguous, number_in, tidy
from sunwash.site.sheets import read_sheet
from sunwash.site.tables import Device

MAX_DEVICES = 10_000
_MAX_RANGES = 10

_RANGE = re.compile(r"\{(\d{1,9})\.\.(\d{1,9})\}")
_TEXT_KEYS = ("id", "role", "zone", "profile", "bus", "timezone", "rows_of")
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments", "description")

Entry = dict[str, Any]


def expand_devices(entries: object, site_file: Path) -> object:
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        return entries  # the model says what is wrong with it
    devices: list[Entry] = []
    for entry in entries:
        try:
            for row in _rows(entry, site_file.parent) if "csv" in entry else [entry]:
                devices += map(_with_own_columns, _from_ranges(row))
                _limit(len(devices))
        except ValueError as error:
            raise SunwashError(f"{site_file}: [[device]] '{entry.get('id', entry.get('csv'))!s:.80}' {error}") from None
    return devices


def _limit(count: int) -> None:
    if count > MAX_DEVICES:
        raise ValueError(f"makes more than {MAX_DEVICES:,} devices. Check its ranges, or split the site.")


def _spelled_out(value: object) -> list[Any]:
    if not isinstance(value, str) or not (found := _RANGE.search(value)):
        return [value]
    if len(_RANGE.findall(value)) > _MAX_RANGES:
        raise ValueError(f"has more than {_MAX_RANGES} ranges in one value. Use fewer.")
    numbers = range(int(found[1]), int(found[2]) + 1)
    if not numbers:
        raise ValueError(f"has the empty range {found[0]}. Put the lower number first.")
    tails = _spelled_out(value[found.end() :])
    _limit(len(numbers) * len(tails))
    return [f"{value[: found.start()]}{number:0{len(found[1])}}{tail}" for number in numbers for tail in tails]


def _from_ranges(entry: Entry) -> list[Entry]:
    """The ids run through each bus in turn, and on it through each unit and each input."""
    ids = _spelled_out(entry.get("id"))
    spelled = {key: _spelled_out(entry[key]) for key in ("bus", "unit", "input") if key in entry}
    if ids == [entry.get("id")] and all(values == [entry[key]] for key, values in spelled.items()):
        return [entry]
    count = 1
    for values in spelled.values():
        count *= len(values)
    if spelled and count != len(ids):
        raise ValueError(f'has {len(ids)} ids for {count} places on its buses. Write the id like "scb{{1..{count}}}".')
    places = product(*spelled.values()) if spelled else [()] * len(ids)
    return [
        entry | {"id": name} | {key: _typed(key, value) for key, value in zip(spelled, place, strict=True)}
        for name, place in zip(ids, places, strict=True)
    ]


def _typed(key: str, value: object, mark: str | None = ".") -> object:
    if key in _TEXT_KEYS or not isinstance(value, str):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    if is_ambiguous(text := tidy(value), mark):
        raise ValueError(f"has {key} = {value}, whose comma may mark decimals or thousands. Use a decimal point.")
    if (number := number_in(text, mark)) is None:
        return value
    return int(number) if number.is_integer() else number


def _with_own_columns(entry: Entry) -> Entry:
    if not isinstance(columns := entry.get("columns"), dict):
        return entry
    name = str(entry.get("id"))
    return entry | {"columns": {q: h.replace("{id}", name) if isinstance(h, str) else h for q, h in columns.items()}}


def _key(header: str) -> str:
    """`Capacity (kWp)` is capacity_kwp."""
    return re.sub(r"[\W_]+", "_", header.lower()).strip("_")


def _rows(entry: Entry, folder: Path) -> list[Entry]:
    """Each row's cells, over the table's own keys."""
    rows = read_sheet(folder / str(entry["csv"]))
    rows = rows[next((index for index, (_, cells) in enumerate(rows) if "id" in map(_key, cells)), 0) :]
    keys = [_key(header) for header in rows[0][1]] if rows else []
    for key in filter(None, keys):
        if key not in (*Device.model_fields, *_REMARKS) or keys.count(key) > 1:
            problem = "twice" if keys.count(key) > 1 else f"that is no key. {suggest(key, Device.model_fields)}"
            raise ValueError(f"line {rows[0][0]} has a column '{key}' {problem}")
    rows = [(line, cells) for line, cells in rows if list(map(_key, cells)) != keys and not _is_units(keys, cells)]
    if not rows:
        raise ValueError("has no rows. Its first line names keys, such as id,bus,unit,capacity_kwp.")
    figures = [
        c for _, cells in rows for key, c in zip(keys, cells, strict=False) if key not in (*_TEXT_KEYS, *_REMARKS)
    ]
    shared, mark, devices = {key: value for key, value in entry.items() if key != "csv"}, decimal_mark_of(figures), []
    for line, cells in rows:
        if len(cells) < len(keys) or any(cell for key, cell in zip_longest(keys, cells) if not key):
            raise ValueError(f"line {line} has {len(cells)} cells for {len(keys)} columns. Use a decimal point.")
        own = {key: cell for key, cell in zip(keys, cells, strict=False) if cell and key not in _REMARKS}
        devices.append(shared | {key: _typed(key, cell, mark) for key, cell in own.items()})
    return devices


def _is_units(keys: list[str], cells: list[str]) -> bool:
    """A row of units has neither an id nor a figure, and none of its units calls for a conversion."""
    named = dict(zip(keys, map(_key, cells), strict=False))
    return (
        not named.get("id")
        and named.get("capacity_kwp", "") in ("", "kw", "kwp")
        and not re.search(r"\d", "".join(cells))
    )
