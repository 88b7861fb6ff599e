"""A crew's message from the API, made ready for the stream."""

import datetime as dt
import secrets
from contextlib import suppress
from zoneinfo import ZoneInfo

from sunwash.messages import CrewMessage, iso_utc
from sunwash_dashboards.live.replies import Problem, unknown_name

_LONGEST_ID = 200


def completed_message(fields: dict[str, object], timezone: ZoneInfo, now_s: float) -> dict[str, object]:
    """With an id, and a time that has an offset. The stream checks the rest."""
    if unknown := sorted(fields.keys() - CrewMessage.model_fields):  # a misspelt scbs would wash the whole zone
        raise Problem(422, unknown_name("key", unknown[0], CrewMessage.model_fields))
    message = fields | {"id": secrets.token_hex(16)} if fields.get("id") is None else dict(fields)
    if not isinstance(message["id"], str) or len(message["id"]) > _LONGEST_ID:
        raise Problem(422, f"give id as text of up to {_LONGEST_ID} characters, or leave it out.")
    if message.get("scbs") == [] and message.get("action") == "cleaned":
        raise Problem(422, "scbs names no box. Leave it out for a wash of the whole zone.")
    if isinstance(time := message.get("time"), str):
        with suppress(ValueError):  # the stream words the refusal
            moment = dt.datetime.fromisoformat(time)
            message["time"] = moment.replace(tzinfo=moment.tzinfo or timezone).isoformat()
    elif time is None and message.get("action") != "withdraw":
        message["time"] = iso_utc(now_s)
    return message
