"""systemd's sd_notify protocol, spoken from the event loop: if the loop hangs, systemd restarts the service."""

import asyncio
import logging
import os
import socket
from collections.abc import Mapping

log = logging.getLogger(__name__)

# The wait before READY, so that a service that fails as it opens is never called ready. A judgement.
_READY_DELAY_S = 0.5
# A judgement: twice the rate that systemd's manual recommends, since a busy event loop pings late.
_PINGS_PER_TIMEOUT = 4


def _timeout_s(environment: Mapping[str, str]) -> float:
    """0 if nobody watches this process."""
    microseconds, own_pid = environment.get("WATCHDOG_USEC", ""), str(os.getpid())
    is_watched = microseconds.isdecimal() and environment.get("WATCHDOG_PID", own_pid) == own_pid
    return int(microseconds) / 1e6 if is_watched else 0


def _notify(address: str, message: bytes) -> None:
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as sender:
            sender.sendto(message, "\0" + address[1:] if address.startswith("@") else address)
    except OSError as error:
        log.warning("cannot tell systemd %s at %s: %s", message.decode(), address, error)


async def keep_systemd_informed(environment: Mapping[str, str]) -> None:
    """Report READY, then ping systemd's watchdog until cancelled. Outside systemd it only waits."""
    if address := environment.get("NOTIFY_SOCKET"):
        await asyncio.sleep(_READY_DELAY_S)
        _notify(address, b"READY=1")
        while timeout_s := _timeout_s(environment):
            _notify(address, b"WATCHDOG=1")
            await asyncio.sleep(timeout_s / _PINGS_PER_TIMEOUT)
    await asyncio.Event().wait()
