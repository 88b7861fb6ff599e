"""`analyze` and `status`."""

import time
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from sunwash.site import load_site
from sunwash_cli.options import DEFAULT_SITE_FILE, DataDir, Json, SiteFile, data_folder

_STATUS_DAYS = 7


def analyze(
    files: Annotated[list[Path], typer.Argument(help="Logger or portal files, as CSV.")],
    config: SiteFile = DEFAULT_SITE_FILE,
    as_json: Json = False,
) -> None:
    """Run recorded files through the engine."""
    from stream.engine import analysis
    from sunwash.files import read_files
    from sunwash_cli.printing import print_report, progress

    site = load_site(config)
    site.terms(site.zone_ids[0])  # before the reading, which may take long
    with progress() as bar:
        readings, warnings = read_files(bar.track(files, description="Reading"), site, time.time())
        days = int(readings.time_s.max() - readings.time_s.min()) // 86_400 + 1
        report = analysis.analyze(site, readings, lambda each: bar.track(each, days, description="Reckoning"))
    report["warnings"] += warnings
    print_report(report, site, as_json)


def status(config: SiteFile = DEFAULT_SITE_FILE, data_dir: DataDir = None, as_json: Json = False) -> None:
    """Show where things stand, whether or not the stream is running."""
    from gateway.outbox import outbox_path, readings_waiting
    from stream.journal import Journal, journal_path
    from stream.state import report_of
    from sunwash_cli.printing import print_report

    site = load_site(config)
    folder = data_folder(data_dir, site)
    path, outbox = journal_path(folder, site.id), outbox_path(folder, site.id)
    if outbox.exists() and not as_json:
        print(f"The gateway's outbox holds {readings_waiting(outbox):,} readings.")
        if not path.exists():
            print("The journal is not in this folder: ask for the rest where the stream runs.")
            return
    site.terms(site.zone_ids[0])
    with closing(Journal(path if path.exists() else Path(":memory:"))) as journal:
        report = report_of(site, journal)
    if not path.exists():
        report["warnings"].append(f"there is no journal at {path}. Start the stream, or give its --data-dir")
    print_report(report, site, as_json, last_days=_STATUS_DAYS)
