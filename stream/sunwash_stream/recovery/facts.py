"""Settings, crew events, alerts and sent notifications, from InfluxDB's checkpoints into a new journal."""

import datetime as dt
import json
from typing import NamedTuple

from pydantic import ValidationError

from sunwash.engine.settings import settings_of
from sunwash.errors import SunwashError
from sunwash.local_days import LocalDay
from sunwash.site import Site
from sunwash.weather import Forecast
from sunwash_stream.influx.checkpoints import STAMPS
from sunwash_stream.journal import Journal
from sunwash_stream.journal.checkpoint_tables import TABLES, Row
from sunwash_stream.journal.tables import MIGRATIONS
from sunwash_stream.recovery.archive import Archive


class Checkpoint(NamedTuple):
    """The last checkpoint of each of one journal's tables, with the times of its first and its last."""

    first_s: int
    last_s: int
    rows: dict[str, list[Row]]  # by table
    replaces_s: int | None = None  # the first stamp of an earlier journal that is left out

    @property
    def first_day(self) -> dt.date:
        """The journal's first day, or `date.max` if it had none."""
        dates = [row["date"] for row in self.rows["first_day"] if row["date"]]
        return dt.date.fromisoformat(dates[0]) if dates else dt.date.max

    @property
    def changing_days(self) -> set[dt.date]:
        """The days whose summary in InfluxDB may be out of date."""
        return {dt.date.fromisoformat(row["date"]) for row in self.rows["unsettled_days"]}


async def read_checkpoints(archive: Archive) -> list[Checkpoint]:
    """The lost journal's checkpoint, then those of any that a stream began on the empty disk before the rebuild."""
    chain: list[Checkpoint] = []
    for first_s in await archive.journals():
        last_s, rows = first_s, dict[str, list[Row]]()
        for table in TABLES:
            found = await archive.checkpoint(first_s, table)
            stored: Row = json.loads(found.text) if found else {"format": 0, "rows": []}
            if stored["format"] > len(MIGRATIONS):
                raise SunwashError(
                    f"InfluxDB holds a journal of format {stored['format']}, which is newer than this sunwash reads "
                    f"({len(MIGRATIONS)}). Upgrade sunwash."
                )
            last_s, rows[table] = max(last_s, found.time_s if found else 0), stored["rows"]
        later = Checkpoint(first_s, last_s, rows)
        if chain and last_s <= chain[0].last_s:
            continue  # an earlier rebuild has taken it in
        if chain and later.first_day > chain[0].first_day:
            chain.append(later)
        else:  # it has all the days of the one before, so it was begun again on purpose
            chain = [later._replace(replaces_s=chain[0].first_s if chain else None)]
    return chain


def restore_facts(site: Site, journal: Journal, chain: list[Checkpoint]) -> None:
    """Put the checkpoints' rows into a new journal.

    If they have no settings, the site file's hold for all time. Call inside `journal.writing()`.
    """
    for checkpoint in chain:
        for table in ("events", "alerts", "told"):
            journal.checkpoint_tables.restore(table, checkpoint.rows[table])
        for row in checkpoint.rows["counters"]:
            journal.rejects.count(row["name"], row["count"])
        spans = journal.outside.imported_spans()
        journal.checkpoint_tables.restore("notes", checkpoint.rows["notes"])
        for span in spans:
            journal.outside.add_imported_span(*span)
        if checkpoint is chain[0]:
            journal.checkpoint_tables.restore("settings", checkpoint.rows["settings"])
        elif checkpoint.first_day != dt.date.max:
            _carry_settings_on(journal, checkpoint, LocalDay(checkpoint.first_day, site.timezone).start_s)
    if chain:
        journal.set_note(STAMPS, [chain[0].first_s, max(checkpoint.last_s for checkpoint in chain)])
    if not journal.facts.settings():
        journal.facts.add_settings(0, settings_of(site))


def _carry_settings_on(journal: Journal, later: Checkpoint, start_s: int) -> None:
    for row in later.rows["settings"]:
        settings = json.loads(row["settings"])
        if [settings] != [last for _, last in journal.facts.settings()[-1:]]:
            journal.facts.add_settings(max(start_s, row["since_s"]), settings)


async def restore_forecasts(archive: Archive, journal: Journal) -> tuple[int, int]:
    """Copy the forecasts into the journal. Gives how many came back, and how many could not be read."""
    restored = unreadable = 0
    async for page in archive.forecasts():
        with journal.writing():
            for text in page:
                try:
                    journal.outside.add_forecast(Forecast.model_validate_json(text))
                    restored += 1
                except ValidationError:
                    unreadable += 1
    return restored, unreadable
