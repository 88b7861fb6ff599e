"""What the last pass over the boxes found.

In the stored names of its table and notes, `fleet` means the site's boxes.
"""

import datetime as dt
import json
from typing import Any

from sunwash.engine.boxes.zones import ZoneRatios
from sunwash.engine.day.summaries import BoxRatio
from sunwash.messages.plan import Plan
from sunwash_stream.journal.tables import Tables

ByBox = dict[str, dict[str, Any]]


class BoxStore:
    """Each box's days, the plans, and the zones' ratios from their boxes."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._db = tables.db

    def mark_changed(self) -> None:
        """Note that the boxes' summaries have changed, which makes a pass due."""
        self._tables.set_note("boxes_changed", self._tables.next_seq())

    def inputs(self) -> list[int]:
        """A version of what a pass reads. It changes whenever a pass would find something new."""
        newest = self._db.execute("SELECT (SELECT max(seq) FROM events), (SELECT max(seq) FROM settings)").fetchone()
        return [self._tables.note("boxes_changed", 0), *newest]

    def is_due(self) -> bool:
        """Whether there are boxes' summaries, and anything that a pass reads has changed since the last one."""
        inputs = self.inputs()
        return bool(inputs[0]) and inputs != self._tables.note("fleet_inputs")

    def _store(self, kind: str, date: dt.date, body: object) -> None:
        row = self._tables.next_seq(), kind, date.isoformat(), json.dumps(body)
        self._db.execute("REPLACE INTO fleet VALUES (?, ?, ?, ?)", row)

    def day(self, date: dt.date) -> ByBox:
        """Each box's figures on that day. Empty if no pass has stored any."""
        row = self._db.execute("SELECT body FROM fleet WHERE kind = 'boxes' AND date = ?", (str(date),)).fetchone()
        return json.loads(row[0]) if row else {}

    def store_day(self, date: dt.date, boxes: ByBox) -> None:
        """Replace the figures of all boxes on that day."""
        self._store("boxes", date, boxes)

    def store_plan(self, plan: Plan, about_boxes: ByBox) -> None:
        """Replace the plan of its date. `about_boxes` has further fields for each box's point in InfluxDB."""
        self._store("plan", plan.date, {"plan": plan.model_dump(mode="json"), "about": about_boxes})

    def plan(self) -> Plan | None:
        """The plan with the newest date, if there is any."""
        row = self._db.execute("SELECT body FROM fleet WHERE kind = 'plan' ORDER BY date DESC LIMIT 1").fetchone()
        return Plan.model_validate(json.loads(row[0])["plan"]) if row else None

    def store_zone_ratios(self, ratios: ZoneRatios, inputs: list[int]) -> None:
        """Store the ratios, which ends a pass. `inputs` is what `inputs()` gave when the pass began."""
        stored = {zone: {str(date): ratio for date, ratio in days.items()} for zone, days in ratios.items()}
        self._tables.set_note("zone_ratios", stored)
        self._tables.set_note("fleet_inputs", inputs)
        self._tables.set_note("fleet_pass", self._tables.next_seq())

    def zone_ratios(self) -> ZoneRatios:
        """Each zone's daily soiling ratio from its boxes, as of the last pass."""
        stored = self._tables.note("zone_ratios", {})
        return {
            zone: {dt.date.fromisoformat(d): BoxRatio(*r) for d, r in days.items()} for zone, days in stored.items()
        }

    @property
    def last_pass(self) -> int:
        """The seq at which the last pass ended, or 0."""
        return int(self._tables.note("fleet_pass", 0))
