"""Runs a service in the foreground until it is told to stop."""

import asyncio
import logging
import os
import signal
from collections.abc import Coroutine
from typing import Any

from sunwash_runtime.tasks import run_together
from sunwash_runtime.watchdog import keep_systemd_informed


def serve(service: Coroutine[Any, Any, None]) -> None:
    """SIGINT, SIGTERM and SIGHUP end it cleanly. Any failure ends it with an error, for the supervisor to restart."""
    logging.getLogger().setLevel(logging.INFO)

    async def until_stopped() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await run_together(service, stop.wait(), keep_systemd_informed(os.environ))

    asyncio.run(until_stopped())
