"""An empty file that holds a little of the disk back, for the day on which something else fills it."""

import os
from contextlib import suppress
from pathlib import Path

SPARE_BYTES = 4_000_000


def hold_spare(outbox: Path) -> None:
    if not (path := outbox.with_suffix(".spare")).exists():
        try:
            with path.open("wb") as file:
                os.posix_fallocate(file.fileno(), 0, SPARE_BYTES)
        except OSError:
            release_spare(outbox)


def release_spare(outbox: Path) -> None:
    with suppress(OSError):
        outbox.with_suffix(".spare").unlink()
