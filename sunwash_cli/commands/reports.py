"""`analyze` and `status`."""

import datetime as dt
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sunwash.local_days import LocalDay
from sunwash.site import Site, load_site
from sunwash_cli.options import DEFAULT_SITE_FILE, DataDir, Json, SiteFile, data_folder

if TYPE_CHECKING:
    from stream.engine.facts import CrewEvent

_STATUS_DAYS = 7

CleaningLog = Annotated[
    Path | None, typer.Option(help="CSV of logged box cleanings, taken as hints: date, and perhaps box.")
]


def _logged_cleanings(path: Path, site: Site) -> tuple[list["CrewEvent"], list[str]]:
    from stream.engine.facts import CrewEvent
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


def report_from_files(site: Site, files: list[Path], cleanings: Path | None) -> dict[str, Any]:
    from stream.engine import analysis
    from sunwash.files import read_files
    from sunwash_cli.printing import progress

    site.terms(site.zone_ids[0])  # before the reading, which may take long
    events, log_warnings = _logged_cleanings(cleanings, site) if cleanings else ([], [])
    with progress() as bar:
        readings, warnings = read_files(bar.track(files, description="Reading"), site, time.time())
        days = int(readings.time_s.max() - readings.time_s.min()) // 86_400 + 1
        report = analysis.analyze(site, readings, events, lambda each: bar.track(each, days, description="Reckoning"))
    report["warnings"] += warnings + log_warnings
    return report


def report_from_journal(site: Site, data_dir: Path) -> dict[str, Any]:
    from stream.journal import Journal, journal_path
    from stream.state import report_of

    site.terms(site.zone_ids[0])
    path = journal_path(data_dir, site.id)
    with closing(Journal(path if path.exists() else Path(":memory:"))) as journal:
        report = report_of(site, journal)
    if not path.exists():
        report["warnings"].append(f"there is no journal at {path}. Start the stream, or give its --data-dir")
    return report


def analyze(
    files: Annotated[list[Path], typer.Argument(help="Logger or portal files, as CSV.")],
    config: SiteFile = DEFAULT_SITE_FILE,
    cleanings: CleaningLog = None,
    as_json: Json = False,
) -> None:
    """Run recorded files through the engine."""
    from sunwash_cli.report_printing import print_report

    site = load_site(config)
    print_report(report_from_files(site, files, cleanings), site, as_json)


def status(config: SiteFile = DEFAULT_SITE_FILE, data_dir: DataDir = None, as_json: Json = False) -> None:
    """Show where things stand, whether or not the stream is running."""
    from gateway.outbox import outbox_path, readings_waiting
    from stream.journal import journal_path
    from sunwash_cli.report_printing import print_report

    site = load_site(config)
    folder = data_folder(data_dir, site)
    if (outbox := outbox_path(folder, site.id)).exists() and not as_json:
        print(f"The gateway's outbox holds {readings_waiting(outbox):,} readings.")
        if not journal_path(folder, site.id).exists():
            print("The journal is not in this folder: ask for the rest where the stream runs.")
            return
    print_report(report_from_journal(site, folder), site, as_json, last_days=_STATUS_DAYS)
