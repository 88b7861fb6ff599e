"""Lets the sites of one stream do their heavy work one after another, and away from the intake."""

import asyncio
import sys
from asyncio.subprocess import DEVNULL, PIPE
from contextlib import suppress
from pathlib import Path

_LOOK_EVERY_S, _LOOK_AT_A_SITE_S = 1.0, 0.1


class Turns(asyncio.Lock):
    """One for each kind of chore. A site holds it while it does that chore."""

    def __init__(self, sites: int) -> None:
        super().__init__()
        self.sites = sites
        # So that looking for work costs the same however many sites there are.
        self.look_every_s = max(_LOOK_EVERY_S, _LOOK_AT_A_SITE_S * sites)


async def run_module(module: str, *arguments: str | Path) -> bool:
    """In a child process at low priority, which ends with this task or process. Says whether it succeeded."""
    # -P keeps the working directory, which may have a folder called stream, off the import path.
    command = sys.executable, "-P", "-m", "sunwash_stream.background.child", module, *arguments
    child = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=DEVNULL)
    try:
        return await child.wait() == 0
    finally:
        with suppress(ProcessLookupError):
            child.kill()
        await child.wait()
