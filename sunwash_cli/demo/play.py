"""Plays a scenario day by day, with a crew that listens on MQTT."""

import asyncio
import datetime as dt
import tempfile
from collections import Counter
from pathlib import Path

import aiomqtt

from drivers.simulator.recording import Recording
from stream.broker import free_port
from stream.engine.facts import BOXES, zone_sensors
from stream.engine.report import Report
from stream.service import Stream, open_stream
from stream.state import report_of
from sunwash.local_days import LocalDay
from sunwash.messages import AlertMessage, CrewMessage, topic, utc
from sunwash_cli.demo.narrator import Narrator
from sunwash_cli.demo.replay import Replay, open_replay
from sunwash_cli.demo.scenario import Scenario
from sunwash_cli.printing import progress
from sunwash_runtime.mqtt import Link
from sunwash_runtime.tasks import run_together

_WASH_TIME = dt.time(7)
_PAUSE_S = 0.1  # between days, in which the day's alerts arrive


async def play(scenario: Scenario, *, narrate: bool) -> Report:
    site = scenario.site.with_tables(
        mqtt=None, influxdb=None, forecast=None, home_assistant={}, embedded_broker={"port": free_port()}
    )
    with tempfile.TemporaryDirectory(prefix="sunwash-demo-") as folder:
        async with (
            open_stream([site], Path(folder), passes_boxes=False, notifies=False) as stream,
            open_replay(site, scenario.readings, Path(folder)) as replay,
            Link(site.broker, "crew", Counter(), timeout_s=60).client() as client,
        ):
            await client.subscribe(topic(site.id, "alert", "+"), qos=1)
            show = _Show(scenario, replay, stream, client, Narrator(scenario) if narrate else None)
            await run_together(stream.run(), replay.gateway.run(), show.listen(), show.run())
            report = report_of(site, stream.sites[site.id].processor.journal)
    report["warnings"] += scenario.warnings
    return report


class _Show:
    def __init__(
        self, scenario: Scenario, replay: Replay, stream: Stream, crew: aiomqtt.Client, narrator: Narrator | None
    ) -> None:
        self._scenario = scenario
        self._replay = replay
        self._stream = stream
        self._site_stream = stream.sites[scenario.site.id]
        site = scenario.site
        self._goes_by_boxes = any(zone_sensors(site, zone_id).source is BOXES for zone_id in site.zone_ids)
        self._crew = crew
        self._narrator = narrator
        self._washes_s: list[int] = []

    async def listen(self) -> None:
        async for message in self._crew.messages:
            if self._narrator:
                self._narrator.heard(AlertMessage.model_validate_json(message.payload))

    async def run(self) -> None:
        await self._site_stream.online.wait()
        timezone = self._scenario.site.timezone
        dates = [date for date, _ in self._scenario.readings.by_day(timezone)]
        with progress(shown=not self._narrator) as bar:
            for date in bar.track(dates, description="Playing"):
                await self._play_day(LocalDay(date, timezone))
        await self._replay.drain()
        if self._goes_by_boxes:
            await self._stream.pass_boxes_now()

    async def _play_day(self, day: LocalDay) -> None:
        zones = self._site_stream.processor.state.zones
        is_due = any(state != "resolved" for account in zones.values() for _, state in account.alert_states())
        if is_due and self._scenario.model:
            wash_s = day.time_s(_WASH_TIME)
            self._washes_s.append(wash_s)
            self._replay.recording = Recording(self._scenario.model.run(self._washes_s).readings)
            await self._replay.play_until(wash_s)
            for zone_id in zones:
                message = CrewMessage(action="cleaned", time=utc(wash_s), by="the simulated crew")
                await self._crew.publish(topic(self._scenario.site.id, "crew", zone_id), message.encode(), qos=1)
        await self._replay.play_until(day.end_s)
        if self._narrator or self._scenario.model:
            await self._replay.drain()
            if self._goes_by_boxes:
                await self._stream.pass_boxes_now()
        if self._narrator:
            await asyncio.sleep(_PAUSE_S)
            self._narrator.day_ended(day.date, zones.values())
