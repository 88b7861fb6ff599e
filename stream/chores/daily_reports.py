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

_LOOK_EVERY_S, _LOOK_AT_A_SITE_S = 1.0, 0.3
_STRAGGLERS_S = 600
_RETRY_S = 3600


def reports_folder(data_dir: Path) -> Path:
    return data_dir / "reports"


def daily_pages(data_dir: Path, site_id: str) -> list[Path]:
    """The oldest first."""
    pattern = re.compile(rf"{site_id}-\d{{4}}-\d\d-\d\d\.html")
    return sorted(path for path in reports_folder(data_dir).glob("*.html") if pattern.fullmatch(path.name))


def day_due(processor: Processor, now_s: float) -> tuple[dt.date, int] | None:
    """The oldest recent day that is over and lacks its report, and how far its readings reach."""
    site, journal = processor.site, processor.journal
    if not site.storage.report_days or not (newest_s := journal.days.newest_s) or processor.has_backlog(now_s):
        return None
    reported_s = journal.note("reported_s", 0)
    since_s = max(reported_s, newest_s - 86_400 * min(site.storage.report_days, 36_500))
    for date in journal.days.dates(since=LocalDay.containing(since_s, site.timezone).date):
        end_s = LocalDay(date, site.timezone).end_s
        reach_s = min(newest_s, end_s)
        # A logger that sleeps at night sends nothing that would end the day, so the clock does.
        is_over = newest_s >= end_s or _STRAGGLERS_S <= now_s - end_s < 86_400
        is_news = reach_s > reported_s and (newest_s >= end_s or reported_s <= LocalDay(date, site.timezone).start_s)
        if is_over and is_news and not processor.state.is_imported(LocalDay(date, site.timezone).time_s(dt.time(12))):
            return date, reach_s
    return None


async def keep_reporting(processors: Sequence[Processor], clock: Callable[[], float]) -> None:
    retry_at_s: dict[Processor, float] = {}
    while True:
        await asyncio.sleep(max(_LOOK_EVERY_S, _LOOK_AT_A_SITE_S * len(processors)))
        for processor in processors:
            if clock() >= retry_at_s.get(processor, 0) and (due := day_due(processor, clock())):
                retry_at_s[processor] = clock() + _RETRY_S
                if await _write(processor, due[0]):
                    with processor.journal.writing():
                        processor.journal.set_note("reported_s", due[1])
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
