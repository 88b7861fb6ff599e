"""From files or a journal to the engine's report, for the commands that share it."""

import datetime as dt
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from rich.progress import Progress

from sunwash.engine.advice import Weather
from sunwash.engine.analysis import analyze
from sunwash.engine.day.reduction import box_ids
from sunwash.engine.facts import CrewEvent
from sunwash.engine.report import Report
from sunwash.local_days import LocalDay
from sunwash.readings import Readings
from sunwash.site import Site
from sunwash_cli.cores import spread_over_cores
from sunwash_cli.options import where_the_report_is
from sunwash_cli.printing.terminal import console, progress, tell
from sunwash_stream.journal import Journal, journal_path
from sunwash_stream.status import report_of


class Recorded(NamedTuple):
    readings: Readings
    events: list[CrewEvent]
    warnings: list[str]

    @property
    def days(self) -> int:
        return int(self.readings.time_s.max() - self.readings.time_s.min()) // 86_400 + 1


def read_recorded(site: Site, files: Sequence[Path], cleanings: Path | None, bar: Progress) -> Recorded:
    from sunwash.files.recorded import read_files

    site.terms(site.zone_ids[0])  # before the reading, which may take long
    events, log_warnings = _logged_cleanings(cleanings, site) if cleanings else ([], [])
    task = bar.add_task("Reading", total=1)
    readings, warnings = read_files(
        files, site, time.time(), on_match=tell, on_progress=lambda share: bar.update(task, completed=share)
    )
    return Recorded(readings, events, warnings + log_warnings)


def _logged_cleanings(path: Path, site: Site) -> tuple[list[CrewEvent], list[str]]:
    from sunwash.files.daily import read_cleaning_logs

    logs = read_cleaning_logs(path, [d.id for d in site.devices if d.role == "scb"], site.files.date_order)
    events = [
        CrewEvent(
            f"{box} {date}",
            site.zone_of(site.device_by_id[box]) or "",
            "cleaned",
            LocalDay(date.date(), site.timezone).time_s(dt.time(12)),
            scbs=(box,),
        )
        for box, dates in logs.dates.items()
        for date in dates
    ]
    return events, logs.warnings


def report_from_files(site: Site, files: Sequence[Path], cleanings: Path | None = None) -> Report:
    from sunwash.files.earlier_rain import read_earlier_rain

    weather = Weather(read_earlier_rain(site))
    with progress() as bar, spread_over_cores(len(box_ids(site))) as each:
        recorded = read_recorded(site, files, cleanings, bar)
        report = analyze(
            site,
            recorded.readings,
            recorded.events,
            lambda days: bar.track(days, recorded.days, description="Reckoning"),
            weather,
            each,
        )
    report["warnings"] += recorded.warnings
    return report


def report_from_journal(site: Site, data_dir: Path, *, briefly: bool = False) -> Report:
    site.terms(site.zone_ids[0])
    path = journal_path(data_dir, site.id)
    with (
        closing(Journal(path if path.exists() else Path(":memory:"))) as journal,
        spread_over_cores(0 if briefly else len(box_ids(site))) as each,
    ):
        report = report_of(site, journal, time.time(), briefly=briefly, each=each)
    if not path.exists():
        report["warnings"].append(f"there is no journal at {path}. Start the stream, or give its --data-dir")
    return report


def write_page(report: Report, site: Site, path: Path | None, note: str, *, quietly: bool) -> None:
    if path:
        from sunwash_dashboards.reports.page import write_report
        from sunwash_dashboards.reports.plant import plant_page, whole_period

        write_report(plant_page(report, site, whole_period(report), [note]), path)
        if not quietly:
            console.print(f"\n{where_the_report_is(path)}", soft_wrap=True)
