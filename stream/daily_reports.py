"""Has each day's report written after local midnight, by a process of its own."""

import asyncio
import datetime as dt
import logging
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from stream.processor import Processor
from sunwash.local_days import LocalDay

log = logging.getLogger(__name__)

_LOOK_EVERY_S = 1.0
_STRAGGLERS_S = 600  # for a logger that sleeps at night, the clock ends the day
_RETRY_S = 3600


def reports_folder(data_dir: Path) -> Path:
    return data_dir / "reports"


def daily_pages(data_dir: Path, site_id: str) -> list[Path]:
    """The oldest first."""
    pattern = re.compile(rf"{site_id}-\d{{4}}-\d\d-\d\d\.html")
    return sorted(path for path in reports_folder(data_dir).glob("*.html") if pattern.fullmatch(path.name))


def day_due(processor: Processor, now_s: float) -> dt.date | None:
    """The last day with readings that is over, if it has no report yet."""
    site, journal = processor.site, processor.journal
    if not site.storage.report_days or not (newest_s := journal.days.newest_s):
        return None
    today = LocalDay.containing(max(newest_s, now_s - _STRAGGLERS_S), site.timezone).date
    date = journal.days.last_date_before(today)
    # Readings that are still coming in late would leave the report short.
    news = journal.outside.gateways().values()
    is_arriving = (
        date and LocalDay(date, site.timezone).end_s > newest_s and any(now_s - each.heard_s < 5 for each in news)
    )
    is_due = (
        date
        and not is_arriving
        and not processor.has_backlog(now_s)
        and _mark(processor, date) != journal.note("reported")
    )
    return date if is_due else None


def _mark(processor: Processor, date: dt.date) -> list[str | int]:
    """Changes while the day's last readings are still to come."""
    return [str(date), min(processor.journal.days.newest_s, LocalDay(date, processor.site.timezone).end_s)]


async def keep_reporting(processors: Sequence[Processor], clock: Callable[[], float]) -> None:
    retry_at_s: dict[Processor, float] = {}
    while True:
        await asyncio.sleep(_LOOK_EVERY_S)
        for processor in processors:
            if clock() >= retry_at_s.get(processor, 0) and (date := day_due(processor, clock())):
                retry_at_s[processor], mark = clock() + _RETRY_S, _mark(processor, date)
                if await _write(processor, date):
                    with processor.journal.writing():
                        processor.journal.set_note("reported", mark)
                    del retry_at_s[processor]


async def _write(processor: Processor, date: dt.date) -> bool:
    site, data_dir = processor.site, processor.journal.path.parent
    page = reports_folder(data_dir) / f"{site.id}-{date}.html"
    arguments = "report", "-c", site.path, "--data-dir", data_dir, "--date", str(date), "--report", page
    # -P keeps the working directory off the import path.
    child = await asyncio.create_subprocess_exec(
        "nice", sys.executable, "-P", "-m", "sunwash_cli", *arguments, stdout=asyncio.subprocess.DEVNULL
    )
    try:
        has_failed = await child.wait()
    finally:
        with suppress(ProcessLookupError):
            child.kill()
        await child.wait()
    if has_failed:
        log.error("the report of %s could not be written. It is tried again in an hour.", date)
        return False
    log.info("wrote %s", page)
    for old in daily_pages(data_dir, site.id)[: -site.storage.report_days]:
        old.unlink(missing_ok=True)  # a page has 5 MB. Its CSV files stay.
    return True
