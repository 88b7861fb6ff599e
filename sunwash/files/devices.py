"""Finds each of the site's devices in a table, wide or long."""

import difflib

import numpy as np
import pandas as pd

from sunwash.arrays import Floats, Ints
from sunwash.errors import suggest
from sunwash.files.table import Table, normal_name
from sunwash.files.times import parse_times, time_texts
from sunwash.messages import MAX_INTERVAL_S
from sunwash.quantities import QUANTITIES, TOTALS, quantity_of
from sunwash.readings import Readings
from sunwash.site import Device, Site

_LONGEST_GUESSED_INTERVAL_S = 3600
_STEADY_ROWS = 12


def readings_in(table: Table, site: Site) -> Readings:
    if not site.devices:
        raise site.error('there is no [[device]]. Add one with an id and a role, such as role = "station".')
    device_column = table.find("device")
    if device_column is None:
        series = np.zeros(len(table.cells), np.int64)
        columns = _wide_columns(table, site)
        series_of = dict.fromkeys(columns, 0)
    else:
        series, names = pd.factorize(table.texts(device_column))
        series_of = {name: index for index, name in enumerate(names)}
        columns = _long_columns(table, site, list(names))
    headers = [site.device_by_id[name].columns.get("time") for name in columns]
    time_s, has_time = parse_times(table, time_texts(table, next(filter(None, headers), None)), site, series)
    numbers = {column: table.numbers(column) for column in {c for found in columns.values() for c in found.values()}}
    parts = []
    for name, found in columns.items():
        rows = np.flatnonzero(has_time & (series == series_of[name]))
        rows = rows[~np.isnan([numbers[column][rows] for column in found.values()]).all(axis=0)]
        steps_s = _steps_s(time_s[rows])
        for step_s in np.unique(steps_s).tolist():
            alike = rows[steps_s == step_s]
            parts.append(
                _as_readings(name, time_s[alike], step_s, {q: numbers[c][alike] for q, c in found.items()}, site)
            )
    _warn_of_near_misses(table, site, columns)
    return Readings.join(parts)


def _columns_of(table: Table, device: Device) -> dict[str, int]:
    """Column by quantity. Empty if the device's own `columns` are all absent, as in another device's file."""
    named = {quantity: table.find(header) for quantity, header in device.columns.items() if quantity != "time"}
    if named and all(column is None for column in named.values()):
        return {}
    found = {}
    for quantity, column in named.items():
        if column is None:
            header = device.columns[quantity]
            raise table.error(
                f"no column '{header}', which device '{device.id}' names for {quantity}. "
                f"{suggest(header, table.headers)}"
            )
        found[quantity] = column
    for name in map(normal_name, table.headers):
        if name not in found and quantity_of(device.role, name) and (column := table.find(name)) is not None:
            found[name] = column
    return found


def _wide_columns(table: Table, site: Site) -> dict[str, dict[str, int]]:
    columns = {device.id: found for device in site.devices if (found := _columns_of(table, device))}
    # `poa` alone belongs to a station only when no weather station can take it, and the reverse.
    for name in [name for name, found in columns.items() if list(found) == ["poa"]]:
        others = [found.get("poa") for other, found in columns.items() if other != name]
        if not site.device_by_id[name].columns and columns[name]["poa"] in others:
            del columns[name]
    owners: dict[tuple[str, frozenset[tuple[str, int]]], str] = {}
    for name, found in columns.items():
        owner = owners.setdefault((site.device_by_id[name].role, frozenset(found.items())), name)
        if owner != name:
            raise table.error(
                f"devices '{owner}' and '{name}' would read the same columns. "
                f"Give each its own columns in {site.path}, or add a device column."
            )
    if not columns:
        raise _no_columns(table, site)
    return columns


def _long_columns(table: Table, site: Site, names: list[str]) -> dict[str, dict[str, int]]:
    unknown = [name for name in names if name not in site.device_by_id]
    if unknown:
        problem = f"{len(unknown)} names in the device column, such as {unknown[0][:80]!r}, are not in {site.path}"
        if len(unknown) == len(names):
            raise table.error(f"{problem}. {suggest(unknown[0], site.device_by_id)}")
        table.warnings.append(f"{problem}. Their rows were set aside.")
    devices = [site.device_by_id[name] for name in names if name not in unknown]
    columns = {device.id: found for device in devices if (found := _columns_of(table, device))}
    if not columns:
        raise _no_columns(table, site)
    return columns


def _no_columns(table: Table, site: Site) -> Exception:
    named = [header for device in site.devices for header in device.columns.values()]
    return table.error(
        f"none of its columns ({', '.join(table.headers)[:300]}) belongs to a device"
        + (f", which look for {', '.join(named)[:200]}" if named else "")
        + f'. Map them in {site.path}, like columns = {{ isc_clean = "ModA", isc_soiled = "ModB" }}.'
    )


def _warn_of_near_misses(table: Table, site: Site, columns: dict[str, dict[str, int]]) -> None:
    used = {column for found in columns.values() for column in found.values()}
    roles = {device.role for device in site.devices}
    unfound = {name for role in roles for name in QUANTITIES[role]} - {q for found in columns.values() for q in found}
    for column, header in enumerate(table.headers):
        if column not in used and (near := difflib.get_close_matches(normal_name(header), unfound, 1, 0.8)):
            table.warnings.append(f"column '{header}' is not used. If it is {near[0]}, rename it or map it in columns")


def _as_readings(name: str, time_s: Ints, step_s: int, values: dict[str, Floats], site: Site) -> Readings:
    if step_s > 45:
        # A stamp a second or two early still belongs to its minute.
        return Readings.of_device(name, (time_s + 5) // 60 * 60, step_s, values)
    # Rows faster than a minute are averaged, less the sentinels that would poison the mean.
    samples = pd.DataFrame(values, index=time_s).groupby(level=0).max()
    for quantity in values:
        if kind := quantity_of(site.device_by_id[name].role, quantity):
            samples[quantity] = samples[quantity].where(samples[quantity].between(kind.low, kind.high))
    minutes = samples.groupby(samples.index.to_numpy() // 60 * 60)
    means, sums = minutes.mean(), minutes.sum(min_count=1)
    if "button" in values:
        sums["button"] = minutes["button"].max()
    merged = {quantity: (sums if quantity in TOTALS else means)[quantity].to_numpy(float) for quantity in values}
    return Readings.of_device(name, means.index.to_numpy(np.int64), 60, merged)


def _steps_s(time_s: Ints) -> Ints:
    """Each row's interval: that of the last steady run of rows, so that a gap is none and a new setting is."""
    distinct_s, position = np.unique(time_s, return_inverse=True)
    if not len(steps_s := np.diff(distinct_s)):
        return np.full(len(time_s), 60)
    steps_s = np.where(steps_s > 45, np.round(steps_s / 60) * 60, steps_s).astype(np.int64)
    run = np.cumsum(np.diff(steps_s, prepend=0) != 0)
    steady = np.flatnonzero(np.bincount(run)[run] >= _STEADY_ROWS)
    if len(steady):
        chosen_s = steps_s[steady[np.maximum(np.searchsorted(steady, position, "right") - 1, 0)]]
    else:
        lengths_s, counts = np.unique(steps_s, return_counts=True)
        chosen_s = np.full(len(time_s), lengths_s[counts.argmax()])
    # Rows hours apart are spot readings, unless they are daily.
    return np.where((chosen_s <= _LONGEST_GUESSED_INTERVAL_S) | (chosen_s == MAX_INTERVAL_S), chosen_s, 60)
