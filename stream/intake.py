"""From the bytes of a message to readings or a crew event. What is wrong costs only itself."""

import datetime as dt
import json
import math
import re
from collections import Counter
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import ValidationError
from pydantic_core import from_json

from stream.engine.facts import CrewEvent
from sunwash.errors import suggest
from sunwash.messages import MAX_MESSAGE_BYTES, MAX_READINGS, Batch, CrewMessage, Message, Reading
from sunwash.readings import Readings
from sunwash.screening import MAX_FUTURE_S, SetAside, screen, time_problem
from sunwash.site import Site

_ID_VALUE = rb'"\s*:\s*("(?:[^"\\]|\\.){0,200}"|-?\d{1,18})'
_MAX_QUANTITIES = 200  # in one batch; each becomes a column
_MAX_CELLS = 4_000_000  # of those columns
MAX_CONTAINERS = 3 * MAX_READINGS
MAX_ITEMS = 20_000  # in a message other than a batch

M = TypeVar("M", bound=Message)


class Refused(Exception):
    """A whole message cannot be used."""

    def __init__(self, reason: str, cause: str) -> None:
        super().__init__(cause)
        self.item = SetAside(reason, 1, cause)


class Intake(NamedTuple):
    batch_id: str | int | None  # None if the message has none to acknowledge
    backlog: int | None
    readings: Readings
    set_aside: list[SetAside]
    clocks_disagree: bool = False  # readings lie in the future, but so does the sender's present


def _first_problem(error: ValidationError) -> str:
    detail = error.errors()[0]
    place = ".".join(map(str, detail["loc"]))[:80] or "the whole"
    value = "" if detail["type"] == "missing" else f" = {repr(detail['input'])[:80]}"
    return f"{place}{value}: {detail['msg']}"


def _bound_parts(payload: bytes, *, is_batch: bool) -> None:
    """Before parsing: two bytes can make a list of 80, or a complaint of a thousand."""
    if (count := payload.count(b"[") + payload.count(b"{")) > MAX_CONTAINERS:
        raise Refused("oversized_message", f"{count} lists and objects, over the limit of {MAX_CONTAINERS}")
    if not is_batch and (count := payload.count(b",")) > MAX_ITEMS:
        raise Refused("oversized_message", f"{count} items, over the limit of {MAX_ITEMS}")


def parse_message(payload: bytes, model: type[M]) -> M:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise Refused("oversized_message", f"{len(payload)} bytes, over the limit of {MAX_MESSAGE_BYTES}")
    _bound_parts(payload, is_batch=model is Batch)
    try:
        document = from_json(payload)
    except ValueError as error:
        raise Refused("malformed_message", f"text that is not JSON: {error}") from None
    if isinstance(document, dict) and document.get("v", 1) != 1:
        raise Refused("unknown_version", f'"v": {repr(document["v"])[:40]}, where only 1 is known')
    if isinstance(document, dict) and isinstance(rows := document.get("readings"), list) and len(rows) > MAX_READINGS:
        raise Refused("oversized_message", f"{len(rows)} readings, over the limit of {MAX_READINGS}")
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise Refused("malformed_message", _first_problem(error)) from None


def take_batch(payload: bytes, site: Site, now_s: float) -> Intake:
    try:
        batch = parse_message(payload, Batch)
    except Refused as refusal:
        return Intake(salvaged_id(payload, b"batch"), None, Readings.join([]), [refusal.item])
    rows, malformed = _readings_of(batch)
    columns, unusable = _as_columns(rows)
    readings, screened = screen(columns, site, now_s)
    disagree = any(item.reason == "future_time" for item in screened) and _is_ahead(batch.sent, now_s)
    return Intake(batch.batch, batch.backlog, readings, malformed + unusable + screened, disagree)


def _is_ahead(sent: Any, now_s: float) -> bool:
    try:
        return dt.datetime.fromisoformat(sent).timestamp() > now_s + MAX_FUTURE_S
    except (TypeError, ValueError, OverflowError):
        return False


def salvaged_id(payload: bytes, key: bytes) -> str | int | None:
    """A bad message's id. Without an answer, its sender would offer it for ever."""
    found = re.search(b'"' + key + _ID_VALUE, payload)
    try:
        message_id: str | int | None = from_json(found[1]) if found else None
    except ValueError:
        return None
    return message_id if len(str(message_id)) <= 200 else None


class _Rows(NamedTuple):
    devices: list[str]
    spans: list[tuple[int, int]]  # the start and the length, in whole minutes
    values: list[dict[str, Any]]


def _readings_of(batch: Batch) -> tuple[_Rows, list[SetAside]]:
    rows, example = _Rows([], [], []), ""
    spans: dict[tuple[object, object], tuple[int, int]] = {}
    for position, row in enumerate(batch.readings):
        # Most readings have the time of an earlier one, which spares them nine tenths of the checking.
        try:
            span = spans[row["time"], row.get("interval_s", 60)]
            is_plain = type(row["device"]) is str and type(row["values"]) is dict
        except (KeyError, TypeError):
            is_plain = False
        if not is_plain:
            try:
                reading = Reading.model_validate(row)
            except ValidationError as error:
                example = example or f"readings.{position}.{_first_problem(error)}"
                continue
            span = int(reading.time.timestamp() // 60 * 60), max(1, round(reading.interval_s / 60)) * 60
            spans[row["time"], row.get("interval_s", 60)] = span
        rows.devices.append(row["device"])
        rows.spans.append(span)
        rows.values.append(row["values"])
    malformed = len(batch.readings) - len(rows.devices)
    return rows, [SetAside("malformed_reading", malformed, example)] if malformed else []


def _as_columns(rows: _Rows) -> tuple[Readings, list[SetAside]]:
    columns: dict[str, list[float]] = {}
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for position, values in enumerate(rows.values):
        for name, value in values.items():
            column = columns.get(name)
            if column is None and len(columns) < min(_MAX_QUANTITIES, _MAX_CELLS // len(rows.values)):
                column = columns[name] = [math.nan] * len(rows.values)
            if column is not None and (type(value) is float or type(value) is int) and -1e300 < value < 1e300:
                column[position] = value
            else:
                reason, device = "unknown_quantity" if column is None else "not_a_number", rows.devices[position]
                counts[reason] += 1
                examples.setdefault(reason, f"{name[:80]!r} = {repr(value)[:40]} of device {device[:80]!r}")
    devices = {name: index for index, name in enumerate(dict.fromkeys(rows.devices))}
    device_index = np.fromiter(map(devices.__getitem__, rows.devices), np.int64, len(rows.devices))
    time_s, interval_s = np.fromiter(chain.from_iterable(rows.spans), np.int64, 2 * len(rows.spans)).reshape(-1, 2).T
    arrays = {name: np.array(columns.pop(name), float) for name in list(columns)}
    unusable = [SetAside(reason, count, examples[reason]) for reason, count in counts.items()]
    return Readings(tuple(devices), device_index, time_s, interval_s, arrays), unusable


def crew_event(message: CrewMessage, zone_id: str, site: Site, now_s: float) -> CrewEvent:
    """The event behind a crew's message, as far as the message alone tells it."""
    if zone_id not in site.zone_ids:
        raise Refused("unknown_zone", f"there is no zone {zone_id[:80]!r}. {suggest(zone_id, site.zone_ids)}")
    boxes = [box.id for box in site.devices_in(zone_id, "scb")]
    if unknown := sorted(set(message.scbs or ()).difference(boxes)):
        raise Refused(
            "unknown_device", f"zone '{zone_id}' has no box {unknown[0][:80]!r}. {suggest(unknown[0], boxes)}"
        )
    time_s = int(message.time.timestamp() if message.time else now_s)
    if problem := time_problem(time_s, now_s):
        raise Refused("future_time" if time_s > now_s else "impossible_time", f"time {message.time}: {problem}")
    scbs = tuple(sorted(set(message.scbs or ())))
    key = event_key(zone_id, message.action, [time_s, scbs] if message.id is None else message.id)
    return CrewEvent(key, zone_id, message.action, time_s, message.by, scbs)


def event_key(zone_id: str, action: str, identity: object) -> str:
    return json.dumps([zone_id, action, identity])
