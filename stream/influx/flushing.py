"""Gets an import into InfluxDB, and says so only once the server has it."""

import asyncio
import time
from contextlib import closing

from stream.influx.client import InfluxClient, Unavailable
from stream.influx.follower import Follower
from stream.journal import Journal
from stream.processor import Processor
from sunwash.site import Site
from sunwash_runtime.lock import FolderInUse, hold_data_folder
from sunwash_runtime.tasks import Worker

_PATIENCE_S = 20.0  # for a running stream's cursor to move
_LOOK_EVERY_S = 0.1


async def flush_to_influxdb(site: Site, journal: Journal) -> str | None:
    """None if InfluxDB has everything, else why not."""
    assert site.influxdb is not None
    later = "The journal has the readings, and the stream sends them once it can"
    try:
        with (
            hold_data_folder(journal.path.parent, "stream"),
            closing(Journal(journal.path)) as side,
            Worker() as worker,
        ):
            async with InfluxClient(site.influxdb).session() as session:
                await Follower(Processor(site, journal), side, worker, clock=None).catch_up(session)
    except Unavailable as problem:
        return f"InfluxDB at {site.influxdb.url}: {problem}. {later}"
    except FolderInUse:
        if not await _stream_catches_up(journal):
            return f"the running stream does not get through to InfluxDB at {site.influxdb.url}. {later}"
    return None


async def _stream_catches_up(journal: Journal) -> bool:
    cursor, moved_s = journal.feed.cursor, time.monotonic()
    while journal.note("import_sent", 0) < journal.outside.last_import:
        await asyncio.sleep(_LOOK_EVERY_S)
        if cursor != (cursor := journal.feed.cursor):
            moved_s = time.monotonic()
        if time.monotonic() - moved_s > _PATIENCE_S:
            return False
    return True
