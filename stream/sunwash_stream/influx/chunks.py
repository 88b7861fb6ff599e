"""Text of any length and any characters, as points that give it back exactly or not at all."""

import base64
import datetime as dt
import zlib
from collections.abc import Mapping

CHECKPOINT, SUMMARY = "checkpoint", "day_summary"  # the measurements that are written so

# In characters. InfluxDB limits a string field to 64 KB, and this leaves a margin.
_PART_LENGTH = 48_000


def summary_time_s(date: str) -> int:
    """The time of the point that holds a day's summary.

    It is UTC midnight, so that a day keeps its point when the site's timezone changes.
    """
    return int(dt.datetime.fromisoformat(date).replace(tzinfo=dt.UTC).timestamp())


def chunk_lines(measurement: str, tags: Mapping[str, str], text: str, time_s: int) -> list[str]:
    """The text, compressed and split, as one line of line protocol for each part. The tags must need no escaping."""
    packed = base64.b64encode(zlib.compress(text.encode())).decode()
    parts = [packed[start : start + _PART_LENGTH] for start in range(0, len(packed), _PART_LENGTH)]
    series = ",".join([measurement, *(f"{name}={value}" for name, value in tags.items())])
    return [f'{series},part={number} parts={len(parts)},data="{part}" {time_s}' for number, part in enumerate(parts)]


def join_chunks(parts: Mapping[str, str]) -> str | None:
    """The text again, from the `data` of each `part`.

    None if a part is missing or is of another version, which zlib's checksum shows.
    """
    unpacker, text = zlib.decompressobj(), b""
    try:
        for number in range(len(parts)):
            text += unpacker.decompress(base64.b64decode(parts[str(number)]))
            if unpacker.eof:  # any further parts are left from a longer version
                return text.decode()
    except (zlib.error, KeyError, ValueError, TypeError):
        pass
    return None
