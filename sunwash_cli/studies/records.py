"""The days of a study: from a daily record as it is, or from a station's file through the engine."""

import datetime as dt
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sunwash.api.inputs import read_recorded
from sunwash.arrays import Floats
from sunwash.engine.analysis import analyze
from sunwash.engine.day.reduction import box_ids
from sunwash.engine.report import Report
from sunwash.engine.settings import MODEL, zone_sensors
from sunwash.errors import SunwashError
from sunwash.files.frames import Frame, read_frame
from sunwash.files.measures import recognise
from sunwash.files.table import read_tables
from sunwash.site import Site
from sunwash_cli.analysis import ProgressBars, report_from_files
from sunwash_cli.options import with_options
from sunwash_cli.printing.terminal import progress
from sunwash_cli.studies.inputs import cures_as_options

NAMES = ("soiling_ratio", "energy_kwh", "rain")
_DAY_S = 86_400
_LEAST_HIGH_RATIO = 0.5


class Days(NamedTuple):
    first_date: dt.date
    ratio: Floats
    clean_kwh: Floats
    rain_mm: Floats
    warnings: list[str]


def read_days(
    paths: list[Path], site: Site, zone_id: str, columns: Mapping[str, str], units: Mapping[str, str]
) -> Days:
    if columns or units or _is_daily_record(paths[0], site, zone_id):
        with cures_as_options():
            return _daily_record(paths, site, columns, units)
    return _station_record(paths, site, zone_id)


def _is_daily_record(path: Path, site: Site, zone_id: str) -> bool:
    """A file of ratios is an optical sensor's only if the zone has one, and the file no energy."""
    table = next(iter(read_tables(path, site.files)))
    has_ratio, has_energy = (recognise(table, enumerate(table.headers), name) for name in NAMES[:2])
    return not site.devices or bool(has_ratio and (has_energy or not site.devices_in(zone_id, "optical")))


def _daily_record(paths: list[Path], site: Site, columns: Mapping[str, str], units: Mapping[str, str]) -> Days:
    names = [name for name in NAMES if columns.get(name) != ""]
    frame = read_frame(paths, names, columns=columns, units=units, timezone=site.timezone, settings=site.files)
    for name in NAMES[:2]:
        cure = (
            f"A daily record has date, soiling_ratio and energy_kwh. Rename a column, or give --column {name}=HEADER."
        )
        device = "" if site.devices else f" A station's file needs its [[device]] in {site.path}."
        _require(frame, name, paths[0], cure + device)
    values = frame.values.reindex(columns=list(NAMES))
    if negative := int((values["energy_kwh"] < 0).sum()):
        frame.warnings.append(f"{paths[0]}: {negative} negative energies count as missing")
        values["energy_kwh"] = values["energy_kwh"].where(values["energy_kwh"] >= 0)
    warnings = [with_options(text) for text in frame.warnings] + [
        f"{paths[0]}: {name} is taken from '{header}'"
        for name, header in frame.matched.items()
        if name not in columns and header.strip().lower() != name
    ]
    return _days(values, warnings)


def read_array_days(path: Path, site: Site) -> Days:
    frame = read_frame([path], NAMES[:1], timezone=site.timezone, settings=site.files)
    _require(frame, "soiling_ratio", path, "Give the array's as date and soiling_ratio.")
    return _days(frame.values.reindex(columns=list(NAMES)), frame.warnings)


def _require(frame: Frame, name: str, path: Path, cure: str) -> None:
    if name not in frame.values or not frame.values[name].count():
        raise SunwashError("\n".join([f"{path}: no column gives {name}. {cure}", *frame.warnings]))
    if frame.interval_s != _DAY_S:
        raise SunwashError(
            f"{path}: its rows are {frame.interval_s / 3600:.3g} hours apart. Give one for each day, with the ratio "
            "left empty where it was not measured."
        )
    if name == "soiling_ratio" and (high := frame.values[name].quantile(0.95)) < _LEAST_HIGH_RATIO:
        raise SunwashError(
            f"{path}: soiling_ratio hardly passes {high:.2g}, where clean glass is 1. Give the ratio, and not the loss."
        )


def _engine_report(paths: list[Path], site: Site, zone_id: str) -> Report:
    """Without the boxes, if the zone has a sensor. The plant is washed, so they would overrule a module that is not."""
    if not zone_sensors(site, zone_id).sensors:
        return report_from_files(site, paths)
    with progress() as bar:
        readings, _, warnings = read_recorded(site, paths, None, time.time(), ProgressBars(bar))
    without_boxes = site.with_tables(device=[device for device in site.devices if device.role != "scb"])
    report = analyze(without_boxes, readings.take(~readings.is_from(box_ids(site))).trimmed())
    return report | {"warnings": report["warnings"] + warnings}


def _station_record(paths: list[Path], site: Site, zone_id: str) -> Days:
    report = _engine_report(paths, site, zone_id)
    zone = next(zone for zone in report["zones"] if zone["id"] == zone_id)
    days = [day for day in zone["days"] if day["soiling_ratio"] is not None]
    if not days:
        raise SunwashError("\n".join([f"{paths[0]}: zone '{zone_id}' gets no soiling ratio.", *report["warnings"]]))
    # The study fills the gaps itself, and counts them. A modelled ratio serves only where nothing was ever measured.
    sources = {day["source"] for day in days if day["source"]}
    own_sources = sources - {MODEL} or sources
    rows = [
        (day["soiling_ratio"] if day["source"] in own_sources else np.nan, day["energy_clean_kwh"], day["rain_mm"])
        for day in days
    ]
    values = pd.DataFrame(rows, pd.to_datetime([day["date"] for day in days]), list(NAMES), float)
    if not values["rain"].any():
        values["rain"] = np.nan  # perhaps there is no gauge
    warnings = report["warnings"]
    if washes := [cleaning["date"] for cleaning in zone["cleanings"] if cleaning["kind"] == "manual"]:
        warnings.append(
            f"The soiled module was washed ({', '.join(washes[:5])}), so this is no never-washed record. Each such "
            "wash counts as a free cleaning, and washing seems to pay less than it does."
        )
    return _days(values, warnings)


def _days(values: pd.DataFrame, warnings: list[str]) -> Days:
    daily = values.resample("D").mean()
    ratio, clean_kwh, rain_mm = (daily[name].to_numpy(float) for name in NAMES)
    return Days(daily.index[0].date(), ratio, clean_kwh, rain_mm, warnings)
