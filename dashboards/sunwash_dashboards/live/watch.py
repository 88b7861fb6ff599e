"""One site as the page sees it. Nothing here runs unless someone asks."""

import asyncio
import secrets
from collections.abc import Callable
from functools import partial

from sunwash.engine.report import Report, site_warnings
from sunwash.engine.verdicts import URGENCY
from sunwash.local_days import LocalDay
from sunwash.messages import iso_utc
from sunwash_dashboards.live.cache import Cached
from sunwash_dashboards.live.crew import completed_message
from sunwash_dashboards.live.replies import Problem, encode
from sunwash_dashboards.live.views import surroundings
from sunwash_dashboards.live.views.boxes import BoxYear, where_first
from sunwash_dashboards.live.views.zones import zone_glance, zone_history
from sunwash_runtime.tasks import Worker
from sunwash_stream.journal import Journal
from sunwash_stream.site_stream import SiteStream


class SiteWatch:
    def __init__(self, stream: SiteStream, journal: Journal, worker: Worker, clock: Callable[[], float]) -> None:
        """`journal` is a connection that only the worker's thread uses. `clock` tells the plant's time."""
        self.stream, self.site, self.worker = stream, stream.processor.site, worker
        self._processor, self._journal, self._clock = stream.processor, journal, clock
        self._run_id = secrets.token_hex(4)  # a revision counts from 0 again after a restart
        self._warnings = list(site_warnings(self.site))
        self._glances = Cached(self._build_glances, self._revision)
        self._where_first = Cached(partial(worker.do, self._read_where_first), self._last_pass)
        self._boxes = Cached(partial(worker.do, self._read_boxes), self._last_pass)
        self._histories = {z: Cached(partial(self._build_history, z), self._revision) for z in self.site.zone_ids}

    def _revision(self) -> str:
        return f"{self._run_id}-{self._processor.revision}"

    def _last_pass(self) -> int:
        return self._processor.state.last_pass

    async def _build_glances(self) -> tuple[str, list[Report]]:
        revision, glances = self._revision(), []
        for zone_id in self.site.zone_ids:
            glances.append(zone_glance(self.site, self._processor.state.zones[zone_id]))
            await asyncio.sleep(0)  # readings go first
        return revision, glances

    async def _build_history(self, zone_id: str) -> Report:
        return zone_history(self.site, self._processor.state.zones[zone_id]) | {"revision": self._revision()}

    def _read_where_first(self) -> tuple[Report, dict[str, Report]]:
        with self._journal.snapshot():
            last_pass, plan = self._journal.boxes.last_pass, self._journal.boxes.plan()
        about = {"revision": last_pass, "date": plan and str(plan.date)}
        return about, {zone_id: where_first(self.site, plan, zone_id) for zone_id in self.site.zone_ids}

    def _read_boxes(self) -> tuple[BoxYear, bytes]:
        year = BoxYear(self.site, self._journal)
        return year, encode(year.heat_map() | {"revision": year.last_pass})

    def _has_wash_since(self, last_pass: int) -> bool:
        """Events and passes are numbered in one sequence. Such a wash leaves the plan behind until the next pass."""
        events = self._processor.state.events
        return bool(last_pass) and any(seq > last_pass and event.action != "ack" for seq, event in events.items())

    async def overview(self) -> Report:
        plan, first = await self._where_first.get()
        revision, glances = await self._glances.get()
        processor, now_s = self._processor, self._clock()
        newest_s = processor.journal.days.newest_s
        fresh_from_s = now_s - surroundings.stale_after_s(processor)
        stale = {
            zone.id for zone in processor.state.zones.values() if zone.ledger and zone.ledger.newest_s < fresh_from_s
        }
        zones = [zone | {"stale": zone["id"] in stale, "boxes": first[zone["id"]]} for zone in glances]
        zones.sort(key=lambda zone: (URGENCY.index(zone["verdict"]), -_share_of_cost(zone)))
        return {
            "id": self.site.id,
            "timezone": self.site.site.timezone,
            "now": iso_utc(now_s),
            "today": str(LocalDay.containing(now_s, self.site.timezone).date),
            "newest_reading": iso_utc(newest_s) if newest_s else None,
            "stale": 0 < newest_s < fresh_from_s,
            "catching_up": processor.has_backlog(self.stream.clock()),
            "revision": revision,
            "zones": zones,
            "plan": plan | {"updating": self._has_wash_since(plan["revision"])},
            "health": surroundings.health(processor, self.stream.clock()),
            "forecast": surroundings.forecast(processor, now_s),
            "warnings": self._warnings,
        }

    async def history(self, zone_id: str, days: int) -> Report:
        report = await self._histories[zone_id].get()
        return report | {"days": report["days"][-days:]}

    async def heat_map(self) -> bytes:
        return (await self._boxes.get())[1]

    async def box(self, box_id: str) -> Report:
        year, _ = await self._boxes.get()
        return await self.worker.do(partial(year.history, box_id))

    def take_crew_message(self, zone_id: str, fields: dict[str, object]) -> Report:
        """As MQTT's `crew/<zone>`, except that a time without an offset is the site's."""
        message = completed_message(fields, self.site.timezone, self._clock())
        if message.get("action") == "ack" and not self._processor.state.zones[zone_id].running_alert():
            raise Problem(409, f"zone '{zone_id}' has no open alert to acknowledge.")
        # With the id first, the stream finds it even in a message that it cannot read.
        done = self.stream.take_crew_message(zone_id, encode({"id": message["id"]} | message))
        if done is None or done.error:
            raise Problem(422, (done and done.error) or "the message cannot be read.")
        for view in (self._glances, self._histories[zone_id]):
            view.end_cooldown()
        return {"id": done.id}


def _share_of_cost(zone: Report) -> float:
    return float((zone["loss_since_cleaning"] or 0) / (zone["cleaning_cost"] or 1))
