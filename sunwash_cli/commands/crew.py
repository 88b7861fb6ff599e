"""`cleaned`."""

import asyncio
import json
import time
import uuid
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from sunwash.errors import SunwashError
from sunwash.messages import CREW, CrewAck, CrewMessage, iso_utc, topic, utc
from sunwash.site import Site, load_site
from sunwash_cli.options import DEFAULT_SITE_FILE, DataDir, Json, SiteFile, data_folder, site_time

_CONFIRMATION_S = 10


def cleaned(
    config: SiteFile = DEFAULT_SITE_FILE,
    data_dir: DataDir = None,
    zone: Annotated[str | None, typer.Option(help="The zone that was washed, if there are several.")] = None,
    when: Annotated[str | None, typer.Option("--time", help="When, like 2022-08-31T07:30.", show_default="now")] = None,
    by: Annotated[str | None, typer.Option(help="Who washed.")] = None,
    scb: Annotated[list[str] | None, typer.Option(help="Only this box was washed. Repeat it for more.")] = None,
    as_json: Json = False,
) -> None:
    """Record a wash."""
    from stream.intake import Refused, crew_event, parse_message
    from stream.journal import Journal, journal_path
    from stream.state import record_event

    site = load_site(config)
    if zone is None and len(site.zone_ids) > 1:
        raise site.error(f"there are several zones. Name one with --zone: {', '.join(site.zone_ids)}.")
    now_s = time.time()
    washed = site_time(when, "--time", site) if when else utc(int(now_s))
    fields = {"action": "cleaned", "time": washed.isoformat(), "by": by, "scbs": scb}
    try:
        message = parse_message(json.dumps(fields).encode(), CrewMessage)
        event = crew_event(message, zone or site.zone_ids[0], site, now_s, alert_id=None)
    except Refused as refusal:
        raise SunwashError(f"The wash was not recorded: {refusal}") from None
    if (path := journal_path(data_folder(data_dir, site), site.id)).exists():
        with closing(Journal(path)) as journal, journal.writing():
            record_event(journal, site, event)
    else:
        asyncio.run(_tell_stream(site, event.zone, message.model_copy(update={"id": uuid.uuid4().hex}), path))
    if as_json:
        print(json.dumps({"zone": event.zone, "time": iso_utc(event.time_s), "scbs": event.scbs}))
    else:
        what = f"{', '.join(event.scbs)} in zone" if event.scbs else "zone"
        print(f"Recorded a wash of {what} '{event.zone}' at {washed.astimezone(site.timezone):%Y-%m-%d %H:%M %Z}.")


async def _tell_stream(site: Site, zone_id: str, message: CrewMessage, journal: Path) -> None:
    import aiomqtt

    from sunwash_runtime.mqtt import Link

    try:
        async with Link(site.broker, f"sunwash/{message.id}", Counter()).client() as client:
            await client.subscribe(topic(site.id, "ack", CREW), qos=1)
            await client.publish(topic(site.id, "crew", zone_id), message.encode(), qos=1)
            async with asyncio.timeout(_CONFIRMATION_S):
                async for reply in client.messages:
                    if str(message.id).encode() in reply.payload:
                        if error := CrewAck.model_validate_json(reply.payload).error:
                            raise SunwashError(f"The stream refused the wash: {error}")
                        return
    except (aiomqtt.MqttError, TimeoutError) as error:
        raise SunwashError(
            f"The wash is not confirmed: there is no journal at {journal}, and no stream answers through "
            f"{site.broker.url} ({str(error) or 'timed out'}). Start the stream, or give its --data-dir."
        ) from None
