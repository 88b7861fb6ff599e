"""Sends the outbox to the stream, oldest first, and deletes only what the stream acknowledges."""

import asyncio
import json
import logging
import os
import sqlite3
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import aiomqtt
from pydantic import ValidationError

from sunwash.messages import STREAM, Ack, Status, iso_utc, topic
from sunwash.site import Site
from sunwash_gateway.clock import Clock
from sunwash_gateway.outbox import Outbox, StoredMinute
from sunwash_runtime.mqtt import Link
from sunwash_runtime.tasks import Worker, run_together, wait_for_event

log = logging.getLogger(__name__)

# These sizes are judgements.
MAX_BATCH_READINGS = 2000  # four minutes of 480 boxes, and well within Mosquitto 2.1's packet limit of 2 MB
# The wait for an ack doubles between these, so that a busy stream is not flooded with repeats.
_FIRST_ACK_WAIT_S, _LONGEST_ACK_WAIT_S = 5.0, 60.0
_PUBLISH_TIMEOUT_S = 30.0  # for the broker to take a batch, over a slow mobile link too
_STATUS_EVERY_S = 60  # as often as the readings
_MAX_UNACKNOWLEDGED_BATCHES = 8  # whose late ack still counts. That is about five minutes of repeats


def _json(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def encode_batch(batch_id: str, minutes: Sequence[StoredMinute], backlog: int, sent_s: float) -> bytearray:
    """The payload of a `Batch`, from at least one minute. `backlog` counts the readings that wait behind it.

    It is encoded a minute at a time: as objects, a whole batch takes ten times the memory of its text.
    """
    head = _json({"v": 1, "batch": batch_id, "backlog": backlog, "sent": iso_utc(sent_s), "readings": []})
    payload = bytearray(head.removesuffix(b"]}"))
    for minute in minutes:
        time, readings = iso_utc(minute.start_s), []
        for device, interval_s, values in minute.readings:
            reading = {"device": device, "time": time, "values": values}
            readings.append(reading if interval_s == 60 else reading | {"interval_s": interval_s})
        payload += _json(readings)[1:-1] + (b"]}" if minute is minutes[-1] else b",")
    return payload


class Uplink:
    """The gateway's MQTT side: one batch at a time, the stream's acks, and the gateway's status."""

    def __init__(
        self,
        site: Site,
        outbox: Outbox,
        disk: Worker,
        clock: Clock,
        saved: asyncio.Event,
        status: Callable[[], Status],
        has_unread_rows: Callable[[], bool],
        counters: Counter[str],
    ) -> None:
        self._site = site
        self._outbox = outbox
        self._disk = disk
        self._clock = clock
        self._saved = saved
        self._status = status
        self._has_unread_rows = has_unread_rows
        self._counters = counters
        self._status_topic = topic(site.id, "status", site.gateway.id)
        client_id = f"sunwash/{site.id}/{site.gateway.id}"
        self._link = Link(site.broker, client_id, counters, status_topic=self._status_topic)
        self._unacknowledged: dict[str, list[int]] = {}  # outbox rows by batch id
        self._answered = asyncio.Event()
        self._batch_readings = MAX_BATCH_READINGS

    async def run(self) -> None:
        """Send until cancelled, reconnecting as needed."""
        await self._link.stay_connected(self._session)

    async def _session(self, client: aiomqtt.Client) -> None:
        await client.subscribe(topic(self._site.id, "ack", self._site.gateway.id), qos=1)
        await client.subscribe(topic(self._site.id, "status", STREAM), qos=1)
        await run_together(self._listen(client), self._send(client), self._report(client))

    async def _send(self, client: aiomqtt.Client) -> None:
        wait_s = _FIRST_ACK_WAIT_S
        while True:
            self._answered.clear()
            if not (batch := await self._disk.do(self._next_batch)):
                await self._saved.wait()
                self._saved.clear()
                continue
            batch_id, row_ids, payload = batch
            self._unacknowledged[batch_id] = row_ids
            if len(self._unacknowledged) > _MAX_UNACKNOWLEDGED_BATCHES:
                del self._unacknowledged[next(iter(self._unacknowledged))]
            # A batch that a slow link or a strict broker cannot pass must not block the queue for ever.
            size, self._batch_readings = self._batch_readings, max(1, self._batch_readings // 2)
            readings_topic = topic(self._site.id, "readings", self._site.gateway.id)
            await client.publish(readings_topic, payload, qos=1, timeout=_PUBLISH_TIMEOUT_S)
            del batch, payload  # or two batches would be in memory while the next is made
            if await wait_for_event(self._answered, wait_s):
                wait_s, self._batch_readings = _FIRST_ACK_WAIT_S, min(2 * size, MAX_BATCH_READINGS)
            else:
                if wait_s == _FIRST_ACK_WAIT_S:
                    log.warning("the stream does not acknowledge. Readings wait in the outbox.")
                self._counters["batches_resent"] += 1
                wait_s = min(2 * wait_s, _LONGEST_ACK_WAIT_S)

    def _next_batch(self) -> tuple[str, list[int], bytearray] | None:
        if not (minutes := self._outbox.oldest(self._batch_readings)):
            return None
        batch_id = os.urandom(16).hex()
        backlog = self._outbox.waiting - sum(minute.size for minute in minutes)
        # A logger file's unread rows are a backlog too, of unknown size.
        backlog = max(backlog, int(self._has_unread_rows()))
        # A clock that is not set yet may agree with a stream's that is as wrong. The stamps are from a better one.
        sent_s = self._clock.time_s() if self._clock.is_trusted() else max(minute.start_s for minute in minutes)
        return (batch_id, [minute.id for minute in minutes], encode_batch(batch_id, minutes, backlog, sent_s))

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            try:
                if message.topic.value == topic(self._site.id, "status", STREAM):
                    # A stream that has just come up missed the last batch: send it again at once.
                    if not message.retain and Status.model_validate_json(message.payload).online:
                        self._answered.set()
                else:
                    await self._acknowledged(Ack.model_validate_json(message.payload))
            except ValidationError:
                self._counters["bad_messages"] += 1

    async def _acknowledged(self, ack: Ack) -> None:
        if (row_ids := self._unacknowledged.pop(str(ack.batch), None)) is None:
            return
        if ack.set_aside:
            self._counters["set_aside_by_stream"] += ack.set_aside
            log.warning("the stream set %d items of a batch aside. Its log says why.", ack.set_aside)
        try:
            await self._disk.do(partial(self._outbox.delete, row_ids))
        except sqlite3.OperationalError as error:
            self._counters["outbox_errors"] += 1
            log.error("cannot update the outbox: %s. Free some disk space.", error)
        else:
            self._answered.set()

    async def _report(self, client: aiomqtt.Client) -> None:
        while True:
            await client.publish(self._status_topic, self._status().encode(), qos=1, retain=True)
            await asyncio.sleep(_STATUS_EVERY_S)
