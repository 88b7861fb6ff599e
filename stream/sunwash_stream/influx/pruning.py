"""Deletes from InfluxDB the box minutes that are past the journal's horizon, if the site file asks for that."""

import datetime as dt
import logging

import aiohttp

from sunwash.engine.day.reduction import box_ids
from sunwash.local_days import LocalDay
from sunwash.site import Site
from sunwash_stream.background.compaction import box_minutes_horizon
from sunwash_stream.influx.client import InfluxClient, Unavailable, quoted
from sunwash_stream.journal import Journal

log = logging.getLogger(__name__)

# This keeps a statement's URL under a proxy's usual limit of 8 KB.
_BOXES_A_STATEMENT = 50


class Pruner:
    """Deletes one site's old box minutes, at most once a day."""

    def __init__(self, site: Site, journal: Journal, client: InfluxClient) -> None:
        self._site, self._journal, self._client = site, journal, client
        self._tried: dt.date | None = None

    async def prune(self, session: aiohttp.ClientSession) -> None:
        """Delete what is past the horizon, once for each horizon.

        A failure holds up no write, and the next day's deletion covers this one's.
        """
        if not (newest_s := self._journal.days.newest_s):
            return
        # An open day has no summary in InfluxDB yet, so a rebuild would need its minutes.
        first_kept = min([box_minutes_horizon(self._site, newest_s), *self._journal.days.open_days()])
        if first_kept == self._tried or first_kept.year < 1971:
            return
        self._tried, boxes = first_kept, sorted(box_ids(self._site))
        old = f"site = {quoted(self._site.id)} AND time < {LocalDay(first_kept, self._site.timezone).start_s}s"
        try:
            for start in range(0, len(boxes), _BOXES_A_STATEMENT):
                devices = " OR ".join(f"device = {quoted(box)}" for box in boxes[start : start + _BOXES_A_STATEMENT])
                await self._client.query(session, f"DELETE FROM reading WHERE {old} AND ({devices})", "POST")
        except Unavailable as problem:
            log.warning("site '%s': old box minutes stay in InfluxDB for another day: %s", self._site.id, problem)
