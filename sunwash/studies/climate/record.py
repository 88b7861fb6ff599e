"""Files of weather and of measured soiling, at any steps, as one daily record."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from sunwash.errors import SunwashError
from sunwash.files.frames import Frame, read_frame
from sunwash.files.table import read_tables
from sunwash.files.table.sources import Input
from sunwash.local_days import DAY_S
from sunwash.site import Site
from sunwash.site.tables import DateOrder, FileSettings, Plant
from sunwash.studies.climate.days import WEATHER_NAMES, has_dust, merge_days, weather_days
from sunwash.studies.climate.performance import MEASURED_NAMES, measured_soiling
from sunwash.text import climate_study_warnings as text
from sunwash.text.climate_study import source_line

NAMES = tuple(dict.fromkeys((*WEATHER_NAMES, *MEASURED_NAMES)))


class Record(NamedTuple):
    """The daily weather of `merge_days`, and the measured soiling if there is any."""

    days: pd.DataFrame
    measured: pd.Series | None  # the soiling ratio by date
    sources: list[str]  # what was taken from where
    warnings: list[str]


def read_named_frames(
    paths: Sequence[Input],
    site: Site | None,
    columns: Mapping[str, str],
    units: Mapping[str, str],
    date_order: DateOrder | None,
) -> list[tuple[str, Frame]]:
    """Each file's name and rows. A header of `columns` may be in any of them, and an empty one leaves its name out."""
    settings = site.files if site else FileSettings.model_validate({})
    names = [name for name in NAMES if columns.get(name) != ""]
    holders = {name: _files_with(header, paths, settings) for name, header in columns.items() if header}
    timezone, frames = site.timezone if site else None, []
    for path in paths:
        own = {name: columns[name] for name, files in holders.items() if path in files}
        frame = read_frame(
            [path], names, columns=own, units=units, date_order=date_order, timezone=timezone, settings=settings
        )
        if not frame.values.notna().any(axis=None):
            problem = f"{path}: no column gives rain, dust, irradiance or soiling."
            raise SunwashError("\n".join([f"{problem} Name one, as in --column rain=HEADER.", *frame.warnings]))
        if frame.interval_s > DAY_S:
            raise SunwashError(
                f"{path}: its rows are {frame.interval_s / DAY_S:.0f} days apart. Give one for each day."
            )
        frames.append((path.name, frame))
    return frames


def _files_with(header: str, paths: Sequence[Input], settings: FileSettings) -> Sequence[Input]:
    """All of them if none has it, so that the reader refuses the first and suggests a header."""
    found = [path for path in paths if any(table.find(header) is not None for table in read_tables(path, settings))]
    return found or paths


def daily_record(frames: Sequence[tuple[str, Frame]], plant: Plant | None) -> Record:
    """Named frames as one record of days. Where two cover the same time, the earlier in the list is used."""
    power_temp_coeff = plant.power_temp_coeff if plant else Plant.model_fields["power_temp_coeff"].default
    warnings = [warning for _, frame in frames for warning in frame.warnings]
    weather, measured = [], []
    for interval_s, values in _joined(frames):
        if "pm10" in values and not values.get("pm2_5", pd.Series()).count():
            values = values.assign(pm2_5=0.0)
            warnings.append(text.PM10_ALONE)
        weather.append(weather_days(values, interval_s))
        if (ratio := measured_soiling(values, interval_s, power_temp_coeff)) is not None:
            measured.append(ratio)
    days, given = merge_days(weather), {name for _, frame in frames for name in frame.matched}
    if given & {"pm10", "pm2_5"} and not has_dust(days):
        warnings.append(text.DUST_NOT_USED)
    if "power_kw" in given and not measured:
        warnings.append(text.POWER_NOT_USED)
    sources = _sources(frames, "power_kw" in given)
    return Record(days, pd.concat(measured).groupby(level=0).first() if measured else None, sources, warnings)


def _joined(frames: Sequence[tuple[str, Frame]]) -> list[tuple[int, pd.DataFrame]]:
    """Neighbours of one interval become one, since power and POA, or a day's halves, may be in two files."""
    joined: list[tuple[int, pd.DataFrame]] = []
    for _, frame in frames:
        if joined and joined[-1][0] == frame.interval_s and frame.values.index.is_unique:
            joined[-1] = frame.interval_s, joined[-1][1].combine_first(frame.values)
        else:
            joined.append((frame.interval_s, frame.values))
    return joined


def _sources(frames: Sequence[tuple[str, Frame]], has_power: bool) -> list[str]:
    """A line for each run of files that are alike."""
    lines = []
    for (matched, interval_s), run in groupby(frames, lambda each: (each[1].matched, each[1].interval_s)):
        files, alike = zip(*run, strict=True)
        headers = {name: header for name, header in matched.items() if has_power or not name.startswith("t_")}
        first, last = min(each.values.index[0] for each in alike), max(each.values.index[-1] for each in alike)
        lines.append(source_line(files, headers, interval_s, first, last))
    return lines
